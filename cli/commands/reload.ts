import type { Command } from "commander";
import { reloadDaemon } from "../../admin/daemon-commands.js";
import type { Operator } from "../../admin/operator.js";
import { operatorAction } from "../invocation.js";
import { print, warn } from "../terminal/output.js";

async function reload(operator: Operator): Promise<void> {
  const { needsRestart } = await reloadDaemon(operator);
  print("The daemon has reloaded.");
  if (needsRestart) warn(["some of the changes apply only after 'watchword restart'"]);
}

export function define(command: Command): void {
  command.action(operatorAction(reload));
}
