// What the old janitor printed for other programs to read.
import { randomBytes } from "node:crypto";
import type { Operator } from "../../admin/operator.js";
import { Janitor, type JanitorInput } from "../../admin/tokens/janitor.js";
import { Secret } from "../../engine/base/secret.js";
import { exportSeeds } from "../../engine/tokens/operations/import/export-seeds.js";
import { csvLine } from "../../http/server/csv.js";
import { CommandFailed } from "../terminal/errors.js";
import { counted, print, printToStderr, warn } from "../terminal/output.js";

const KEY_BYTES = 16;
const COLUMNS = ["serial", "type", "user", "realms", "owner", "last_used", "description", "result"] as const;

/** An item of `janitor tokens --json`. */
type FoundToken = Readonly<Record<Exclude<(typeof COLUMNS)[number], "realms">, string | null>> & {
  readonly realms: readonly string[];
};

const printRow = (cells: Parameters<typeof csvLine>[0]): void => print(csvLine(cells).trimEnd());

export function printCsv(json: string): void {
  printRow(COLUMNS);
  for (const token of JSON.parse(json) as FoundToken[])
    printRow(COLUMNS.map((column) => (column === "realms" ? token.realms.join() : token[column])));
}

/** Tokens without a known owner are counted under an empty name. */
export function printSums(json: string): void {
  const sums = new Map<string, { cells: string[]; count: number }>();
  for (const { user, realms } of JSON.parse(json) as FoundToken[]) {
    const cells = [user ?? "", realms.join()];
    const key = JSON.stringify(cells);
    sums.set(key, { cells, count: (sums.get(key)?.count ?? 0) + 1 });
  }
  printRow(["user", "realms", "tokens"]);
  for (const { cells, count } of sums.values()) printRow([...cells, count]);
}

/** Unlike a list, an export that is cut short must fail. */
const writeOut = (text: string): Promise<void> =>
  new Promise((resolve, reject) =>
    process.stdout.write(text, (error) => (error ? reject(error) : resolve())),
  );

/** PSKC to standard output, and the key that `loadtokens` will want to standard error. */
export async function exportFound(operator: Operator, filters: JanitorInput): Promise<void> {
  const janitor = new Janitor(operator, filters);
  const serials = new Set<string>();
  for await (const { serial } of janitor.sweep()) serials.add(serial);
  warn([...janitor.problems]);
  if (janitor.undecided > 0)
    throw new CommandFailed("nothing was exported, because the owners could not be looked up");
  const key = randomBytes(KEY_BYTES);
  const { exported, leftOut } = await operator.perform(exportSeeds, {
    serials,
    key: new Secret(key),
    write: writeOut,
  });
  if (leftOut > 0) warn([`left out ${leftOut}: of a type that PSKC lacks, revoked, or not fully enrolled`]);
  printToStderr(`Exported ${counted(exported, "token")} under the key ${key.toString("hex")}`);
}
