import type { Command } from "commander";
import { harden, type HardenOptions } from "../../admin/baseline.js";
import type { Operator } from "../../admin/operator.js";
import { operatorAction } from "../invocation.js";
import { print, warn } from "../terminal/output.js";

async function run(operator: Operator, options: HardenOptions): Promise<void> {
  const { changes, open, warnings } = await harden(operator, options);
  const list = (title: string, items: readonly string[]): string[] =>
    items.length === 0 ? [] : [title, ...items.map((item) => `  ${item}`)];
  if (changes.length === 0)
    print(open.length === 0 ? "The baseline is in force. Nothing to change." : "Nothing to change.");
  else print(...list(options.dryRun ? "Without --dry-run, this would:" : "Done:", changes));
  if (open.length > 0) print(...list("These risks remain, because an admin has chosen so:", open));
  warn(warnings);
}

export function define(command: Command): void {
  command
    .option("--dry-run", "show what would change, and change nothing")
    .option(
      "--public-url <url>",
      "where users reach the pages, for mailed links (default: the address in use)",
    )
    .addHelpText(
      "after",
      "\nIt adds ordinary policies and settings, and keeps all that an admin has set. It never changes what users type.",
    )
    .action(operatorAction(run));
}
