import { MINUTE } from "../../engine/base/duration.js";
import { readFeedStatus } from "../audit/feed.js";
import type { Operator } from "../operator.js";
import { type Diagnostic, warning } from "./diagnostic.js";

const TRANSPORT_RISKS = {
  udp: "UDP loses audit rows without notice, and anyone on the network path can read them",
  tcp: "anyone on the network path can read and change the audit rows that are forwarded",
};
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

function checkTransport({ config: { auditForward } }: Operator): Diagnostic[] {
  if (!auditForward || auditForward.transport === "tls") return [];
  if (auditForward.transport === "tcp" && LOOPBACK.test(auditForward.host)) return [];
  return [warning(TRANSPORT_RISKS[auditForward.transport], "use tls:// in audit.forward.url")];
}

export async function checkAuditFeed(operator: Operator): Promise<Diagnostic[]> {
  const feed = await readFeedStatus(operator);
  if (!feed) return [];
  const { url, problem, isBehind, lagRows, lagMs } = feed;
  const found = checkTransport(operator);
  if (url === undefined) {
    found.push(
      warning(
        "another node has forwarded the audit log within the last hour, and this one could not take over",
        "give every node the same [audit.forward]",
      ),
    );
  }
  if (problem !== undefined) {
    found.push(
      warning(
        `the audit log cannot be forwarded: ${problem}; rows that wait: ${lagRows}`,
        "check the collector and [audit.forward]; the rows are sent once it answers",
      ),
    );
  } else if (isBehind) {
    found.push(
      warning(
        `the audit feed is ${Math.floor(lagMs / MINUTE)} min behind; rows that wait: ${lagRows}`,
        "see that the daemon runs, and that 'watchword status' shows fewer rows each time",
      ),
    );
  }
  return found;
}
