import { open, rm } from "node:fs/promises";
import { type Command, Option } from "commander";
import type { OperationInput, Operator } from "../../admin/operator.js";
import { errorCode, errorMessage, Fault } from "../../engine/base/fault.js";
import { readFileUpTo } from "../../engine/base/text-file.js";
import { MAX_SEED_FILE_BYTES, SecretNeeded } from "../../engine/tokens/index.js";
import { exportSeeds } from "../../engine/tokens/operations/import/export-seeds.js";
import { listGpgKeys, makeGpgKey } from "../../engine/tokens/operations/import/gpg-key.js";
import { importSeeds, type SeedImportReport } from "../../engine/tokens/operations/import/import-seeds.js";
import { commaList, withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { type JsonFlags, jsonOption } from "../terminal/listing.js";
import { counted, jsonLines, print } from "../terminal/output.js";
import { progressBar, withProgress } from "../terminal/progress.js";
import { readSecret, SecretInput } from "../terminal/secrets.js";

const FLAGS = {
  type: "--format",
  otpkey: "the key",
  otplen: "the digits",
  hashlib: "the hash",
  timeStep: "the time step",
};
const SECRET_NAMES = { psk: "pre-shared key of the file", password: "password of the file" };

interface ImportFlags extends JsonFlags {
  readonly format?: string;
  readonly realm?: string[];
  readonly hash?: string;
  readonly mac: boolean;
  readonly owners: boolean;
  readonly ownerDomain?: string;
  readonly dryRun?: boolean;
  readonly secretStdin?: boolean;
}

function reportLines(
  { format, counts, assigned, replaced, skipped, warnings }: SeedImportReport,
  isDryRun = false,
): string[] {
  const more = (count: number, listed: readonly unknown[]): string[] =>
    count > listed.length ? [`… and ${count - listed.length} more`] : [];
  const summary = Object.entries({ ...counts, assigned }).flatMap(([kind, count]) =>
    count > 0 ? [`${count} ${kind}`] : [],
  );
  return [
    ...skipped.map(({ place, why }) => `Skipped ${place}: ${why}`),
    ...more(counts.skipped, skipped),
    ...replaced.map((serial) => `${isDryRun ? "Would replace" : "Replaced"} the key of ${serial}`),
    ...more(counts.replaced, replaced),
    ...warnings.map((warning) => `Warning: ${warning}`),
    `${isDryRun ? "Would import" : "Imported"} as ${format}: ${summary.join(", ")}.`,
  ];
}

async function importFile(operator: Operator, path: string, flags: ImportFlags): Promise<void> {
  const input: OperationInput<typeof importSeeds> = {
    file: readFileUpTo(path, MAX_SEED_FILE_BYTES),
    type: flags.format,
    tokenrealms: flags.realm,
    aladdin_hashlib: flags.hash,
    without_mac: !flags.mac,
    without_owners: !flags.owners,
    owner_domain: flags.ownerDomain,
    dry_run: flags.dryRun,
  };
  const secrets = new SecretInput();
  const attempt = (): Promise<SeedImportReport> =>
    withProgress((show) => {
      const onProgress = (done: number, total?: number): void =>
        show(total === undefined ? `Read ${done} entries` : progressBar(done, total));
      return operator.perform(importSeeds, { ...input, onProgress });
    }).catch(async (error: unknown) => {
      if (!(error instanceof SecretNeeded) || input[error.secret] !== undefined) throw error;
      input[error.secret] = await secrets.read({
        name: SECRET_NAMES[error.secret],
        flag: "--secret-stdin",
        fromStdin: flags.secretStdin,
      });
      return attempt();
    });
  const report = await withFlagNames(FLAGS, attempt());
  print(
    ...(flags.json
      ? jsonLines({ ...report, dry_run: flags.dryRun ?? false })
      : reportLines(report, flags.dryRun)),
  );
}

async function exportFile(
  operator: Operator,
  path: string,
  serial: string | undefined,
  { passwordStdin, ...filter }: { type?: string; realm?: string; passwordStdin?: boolean },
): Promise<void> {
  await operator.open();
  const password = await readSecret({
    name: "password for the file",
    flag: "--password-stdin",
    fromStdin: passwordStdin,
    isNew: true,
  });
  const file = await open(path, "wx", 0o600).catch((cause: unknown) => {
    throw new Fault(
      "invalid_input",
      `cannot write ${path}: ${errorCode(cause) === "EEXIST" ? "it exists already" : errorMessage(cause)}`,
      { cause },
    );
  });
  try {
    const { exported, leftOut } = await withProgress((show) => {
      const write = (text: string): Promise<void> => (show(`Writing ${path}`), file.appendFile(text));
      return operator.perform(exportSeeds, { ...filter, serial, password, write });
    });
    await file.sync();
    print(`Exported ${counted(exported, "token")} to ${path}.`);
    if (leftOut > 0) print(`Left out ${leftOut}: of a type that PSKC lacks, revoked, or not fully enrolled.`);
  } catch (error) {
    await rm(path);
    throw error;
  } finally {
    await file.close();
  }
}

async function gpgKey(operator: Operator): Promise<void> {
  await operator.perform(makeGpgKey, {});
  for (const { armor } of await operator.perform(listGpgKeys, {})) print(...armor.trimEnd().split("\n"));
}

export function defineSeeds(token: Command): void {
  token
    .command("import <file>")
    .description("import a vendor's seed file, all or nothing")
    .option(
      "--format <name>",
      "the format, if it is not recognised: oathcsv, entracsv, yubikeycsv, aladdin-xml, pskc or otpauth",
    )
    .option("--realm <realms>", "put the new tokens into these realms", commaList)
    .addOption(
      new Option("--hash <name>", "use this hash algorithm, whatever the file says").choices([
        "sha1",
        "sha256",
        "sha512",
      ]),
    )
    .option("--secret-stdin", "read the file's password or pre-shared key from standard input")
    .option("--no-mac", "accept a PSKC file whose encrypted keys have no MAC")
    .option("--no-owners", "import the tokens as spares, though the file names their owners")
    .option("--owner-domain <domain>", "look for the owner ann@DOMAIN as ann")
    .option("--dry-run", "only say what would change")
    .addOption(jsonOption())
    .action(operatorAction(importFile));
  token
    .command("export <file> [serial]")
    .description("write keys and counters to an encrypted PSKC file; * is a wildcard")
    .option("--type <type>", "only tokens of this type")
    .option("--realm <realm>", "only tokens of this realm")
    .option("--password-stdin", "read the file's password from standard input")
    .action(operatorAction(exportFile));
  token
    .command("gpg-key")
    .description("print the public key for which vendors can encrypt seed files")
    .action(operatorAction(gpgKey));
}
