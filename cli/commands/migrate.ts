import type { Command } from "commander";
import type { MigrationOptions } from "../../admin/migrate/migrate.js";
import type { Operator } from "../../admin/operator.js";
import { collectRepeated } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { jsonOption } from "../terminal/listing.js";
import { counted, jsonLines, print, warn } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";
import { readSecret } from "../terminal/secrets.js";

interface Flags extends Pick<
  MigrationOptions,
  "root" | "clients" | "pluginIni" | "dryRun" | "audit" | "accept"
> {
  readonly passphraseStdin?: boolean;
  readonly json?: boolean;
}

async function run(
  operator: Operator,
  piCfg: string,
  { passphraseStdin, json, ...flags }: Flags,
): Promise<void> {
  const { migrate } = await import("../../admin/migrate/migrate.js");
  const { reportLines } = await import("../../admin/migrate/report-text.js");
  const askPassphrase = (): Promise<string> =>
    readSecret({
      name: "passphrase of privacyIDEA's enckey",
      flag: "--passphrase-stdin",
      fromStdin: passphraseStdin,
    });
  const { report, isStored } = await withProgress((show) =>
    migrate(operator, { ...flags, piCfg, askPassphrase, show }),
  );
  const { tallies, notes, decisions } = report;
  if (json) {
    const asked = decisions.map(({ isAccepted, ...decision }) => ({ ...decision, accepted: isAccepted }));
    print(...jsonLines({ stored: isStored, counts: Object.fromEntries(tallies), notes, decisions: asked }));
  } else {
    print(...reportLines(report));
  }
  const unusedIds = flags.accept?.filter((id) => !decisions.some((each) => each.id === id)) ?? [];
  warn(unusedIds.map((id) => `--accept ${id} answers nothing`));
  const open = new Set(decisions.filter(({ isAccepted }) => !isAccepted).map(({ id }) => id));
  if (open.size > 0)
    throw new CommandFailed(`nothing was changed, because of ${counted(open.size, "open decision")}`);
  if (!json) print("", isStored ? "The migration is done." : "This was a dry run: nothing was changed.");
}

export function define(command: Command): void {
  command
    .argument("<pi.cfg>", "privacyIDEA's configuration, usually /etc/privacyidea/pi.cfg")
    .option("--root <folder>", "look for privacyIDEA's absolute paths under this folder")
    .option("--passphrase-stdin", "read the enckey's passphrase from standard input")
    .option("--clients <file>", "FreeRADIUS's clients.conf, if it is not in a usual place")
    .option("--plugin-ini <file>", "rlm_perl.ini, likewise")
    .option("--audit", "bring the audit log too")
    .option("--accept <id>", "accept this open decision of the report; may be repeated", collectRepeated)
    .option("--dry-run", "only report")
    .addOption(jsonOption())
    .addHelpText("after", "\nIt never writes to privacyIDEA. Run it again to pick up what has changed there.")
    .action(operatorAction(run));
}
