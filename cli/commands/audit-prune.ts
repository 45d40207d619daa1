import type { Command } from "commander";
import type { PruneLimits } from "../../admin/audit/prune.js";
import type { Operator } from "../../admin/operator.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { counted, print, warn } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export const LIMIT_FLAGS = { highwatermark: "--highwatermark", lowwatermark: "--lowwatermark", age: "--age" };

async function prune(
  operator: Operator,
  { dryRun, ...limits }: PruneLimits & { dryRun?: boolean },
): Promise<void> {
  const { pruneAuditLog } = await import("../../admin/audit/prune.js");
  const pruning = withProgress((show) =>
    pruneAuditLog(operator, limits, {
      dryRun,
      onProgress: ({ removed }) => show(`${counted(removed, "row")} so far`),
    }),
  );
  const { removed, suspect, warnings } = await withFlagNames(LIMIT_FLAGS, pruning);
  warn(warnings);
  print(`${dryRun ? "Would remove" : "Removed"} ${counted(removed, "row")}.`);
  if (suspect > 0) {
    throw new CommandFailed(
      `kept ${counted(suspect, "row")} that cannot be verified`,
      "run 'watchword audit verify'",
    );
  }
}

export const withLimitOptions = (command: Command): Command =>
  command
    .option("--highwatermark <rows>", "prune only if there are more rows than this")
    .option("--lowwatermark <rows>", "with --highwatermark: keep this many of the newest rows")
    .option("--age <days>", "remove the rows that are older than this")
    .option("--rules <file>", "remove rows by the rules in this YAML file");

export function definePrune(command: Command): void {
  withLimitOptions(command)
    .description("remove old rows; the remaining log can still be verified")
    .option("--dry-run", "only count them")
    .action(operatorAction(prune));
}
