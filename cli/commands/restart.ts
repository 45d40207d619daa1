import type { Command } from "commander";
import { restartDaemon } from "../../admin/daemon-commands.js";
import type { Operator } from "../../admin/operator.js";
import { operatorAction } from "../invocation.js";
import { print } from "../terminal/output.js";

async function restart(operator: Operator): Promise<void> {
  await restartDaemon(operator);
  print("The daemon has restarted.");
}

export function define(command: Command): void {
  command
    .addHelpText(
      "after",
      "\nThe process keeps running. If the new configuration cannot start, the old one stays in use.",
    )
    .action(operatorAction(restart));
}
