import type { Command } from "commander";
import type { Operator } from "../../daemon/operator.js";
import { Fault } from "../../engine/fault.js";
import { operating } from "../invocation.js";
import { counted, print } from "../terminal/output.js";

async function verify({ config, environment }: Operator, flags: { publicKey?: string }): Promise<void> {
  const { verifyAuditLog } = await import("../../engine/engine.js");
  const { rows, heads, problems } = await verifyAuditLog(config.storage, environment, flags.publicKey);
  if (problems.length > 0) {
    print(...problems);
    throw new Fault("invalid_input", "the audit log is not intact");
  }
  print(`The audit log is intact: ${counted(rows, "row")}.`);
  for (const { node, seq, hash } of heads) print(`The chain of node ${node} ends at ${seq} ${hash}`.trim());
}

export function define(audit: Command): void {
  audit
    .command("verify")
    .description("check that no row was changed, removed or inserted")
    .option("--public-key <file>", "check with this key instead of the installation's own")
    .action(operating(verify));
}
