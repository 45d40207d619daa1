// The `client` commands that are about several nodes.
import { text } from "node:stream/consumers";
import type { Command } from "commander";
import { isExpectedError } from "../../admin/expected.js";
import {
  compareNodes,
  describeGaps,
  describeNode,
  type NodeStanding,
  syncClients,
} from "../../admin/nodes/clients.js";
import type { Operator } from "../../admin/operator.js";
import { answerWriteRequest } from "../../daemon/clients/write.js";
import { operatorAction, resolveFolder } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";

function printSame(nodes: readonly NodeStanding[]): void {
  const same = nodes.filter(({ state }) => state === "same").map(describeNode);
  if (same.length > 0) print(`These nodes have the same clients now: ${same.join(", ")}.`);
}

/** After a change, whose warnings name the other nodes, or say why none could be asked. */
export async function printNodesInStep(operator: Operator, warnings: readonly string[]): Promise<void> {
  warn(warnings);
  await compareNodes(operator).then(printSame, (error: unknown) => {
    if (!isExpectedError(error)) throw error;
  });
}

async function sync(operator: Operator, flags: ConfirmFlags & { overwrite?: boolean }): Promise<void> {
  const { overwrite = false } = flags;
  if (overwrite) await confirm("Replace the clients on all other nodes, even where they were edited?", flags);
  const nodes = await syncClients(operator, overwrite);
  warn(describeGaps(operator, nodes));
  if (nodes.length === 0) print("There is no other node.");
  printSame(nodes);
  if (nodes.some(({ state }) => state === "differs" || state === "waiting"))
    throw new CommandFailed("not all nodes have the same clients");
}

/** It opens neither the database nor the keys, which its systemd unit hides from it. */
async function receive(this: Command): Promise<void> {
  print(await answerWriteRequest(resolveFolder(this), await text(process.stdin)));
}

export function defineSharing(client: Command): void {
  client
    .command("sync")
    .description("give this node's clients.conf to the other nodes, after an edit by hand")
    .option("--overwrite", "also replace what was edited on the other nodes")
    .addOption(yesOption())
    .action(operatorAction(sync));
  client
    .command("receive")
    .description("store clients from another node; only systemd runs this")
    .action(receive);
}
