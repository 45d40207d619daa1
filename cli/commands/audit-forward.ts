import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { moveAuditFeed } from "../../engine/audit/operations/feed.js";
import { operatorAction } from "../invocation.js";
import { counted, print, warn } from "../terminal/output.js";
import { parseTime } from "./audit-period.js";

async function moveFeed(operator: Operator, { from }: { from: number | "now" }): Promise<void> {
  const { before, after } = await operator.perform(moveAuditFeed, {
    from: from === "now" ? undefined : from,
  });
  print(`The feed now has ${counted(after, "row")} to send. Before, it had ${before}.`);
  if (!operator.config.auditForward) warn(["this node sends nothing until audit.forward.url is set"]);
}

export function defineForward(command: Command): void {
  command
    .description("make the syslog feed send rows again, or skip those that wait")
    .requiredOption("--from <time>", "the day or time from which to send, or 'now'", (text) =>
      text === "now" ? text : parseTime(text),
    )
    .action(operatorAction(moveFeed));
}
