import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { firstLoginCommands, printInitialised } from "../first-start.js";
import { commandLine, operatorAction } from "../invocation.js";
import { print } from "../terminal/output.js";

async function init(
  { folder, environment, caller }: Operator,
  { bare = false, baseline = false, hints = true },
): Promise<void> {
  const { initialise } = await import("../../admin/initialise.js");
  const made = await initialise(folder, environment, caller, { bare, baseline: baseline || !bare });
  printInitialised(made);
  if (!hints || made.realm === undefined) return;
  print("Start the daemon:", "", `  ${commandLine(folder, "serve")}`, "");
  print("Then, in another terminal, add a user and test the login:", "", ...firstLoginCommands(folder));
}

export function define(command: Command): void {
  command
    .option("--bare", "make no realm, admin or RADIUS client, and leave out the safe baseline")
    .option("--baseline", "with --bare: still give a new installation the safe baseline")
    .option("--no-hints", "do not say what to type next")
    .addHelpText("after", "\nWhat exists is kept, so it is safe to run again.")
    .action(operatorAction(init));
}
