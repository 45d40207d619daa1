// privacyidea-token-janitor and privacyidea-get-unused-tokens.
import type { Command } from "commander";
import { UsageError } from "../terminal/errors.js";
import { flag, notOffered, running, type Translation } from "./translation.js";

/** The old flags that have a value, with ours. */
const FIND_FLAGS = {
  "--last_auth": "--unused",
  "--assigned": "--assigned",
  "--active": "--active",
  "--tokentype": "--type",
  "--serial": "--serial",
  "--description": "--description",
  "--tokeninfo-key": "--info-key",
  "--tokeninfo-value": "--info-value",
  "--tokeninfo-value-greater-than": "--info-above",
  "--tokeninfo-value-less-than": "--info-below",
  "--tokeninfo-value-after": "--info-after",
  "--tokeninfo-value-before": "--info-before",
  "--set-description": "--set-description",
};

function find(given: Readonly<Partial<Record<string, string>>>, { options }: Command): Translation {
  const { action = "list", orphaned, setTokeninfoKey: key, setTokeninfoValue: value = "", csv, sum } = given;
  if (action === "export") throw notOffered("--action export", "run 'watchword token export'");
  if (csv ?? sum) throw notOffered(csv ? "--csv" : "--sum", "run 'watchword janitor tokens --json'");
  // Leaving a filter out would act on more tokens than were meant.
  if (orphaned !== undefined && !/^(1|true)$/i.test(orphaned))
    throw new UsageError("--orphaned takes only 1");
  const valueOf = (old: string): string | undefined =>
    given[options.find(({ long }) => long === old)?.attributeName() ?? ""];
  return {
    words: [
      ...["janitor", "tokens", "--yes", `--action=${action === "listuser" ? "list" : action}`],
      ...Object.entries(FIND_FLAGS).flatMap(([old, ours]) => flag(ours, valueOf(old))),
      ...flag("--owner", orphaned && "orphaned"),
      ...flag("--set-info", key && `${key}=${value}`),
    ],
  };
}

export function defineTokenJanitor(program: Command): void {
  const finding = program.command("find").option("--csv").option("--sum").action(running(find));
  for (const name of [
    ...Object.keys(FIND_FLAGS),
    "--action",
    "--orphaned",
    "--set-tokeninfo-key",
    "--set-tokeninfo-value",
  ]) {
    finding.option(`${name} <value>`);
  }
  program
    .command("loadtokens")
    .requiredOption("--pskc <file>")
    .option("--preshared_key_hex <key>")
    .action(
      running(({ pskc, preshared_key_hex: key }: { pskc: string; preshared_key_hex?: string }) => ({
        words: ["token", "import", "--format=pskc", "--secret-stdin", "--", pskc],
        input: key === undefined ? undefined : [key],
      })),
    );
}

export function defineUnusedTokens(program: Command): void {
  for (const action of ["list", "disable", "delete", "mark"]) {
    const command = program.command(`${action} <age>`).action(
      running((age: string, { description, tokeninfo }: { description?: string; tokeninfo?: string }) => ({
        words: [
          "janitor",
          "unused",
          "--yes",
          `--action=${action}`,
          ...flag("--set-description", description),
          ...flag("--set-info", tokeninfo),
          "--",
          age,
        ],
      })),
    );
    if (action === "mark") command.option("-d, --description <text>").option("-t, --tokeninfo <key=value>");
  }
}
