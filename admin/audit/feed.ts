import type { FeedState } from "../../engine/audit/index.js";
import { readAuditFeed } from "../../engine/audit/operations/feed.js";
import { MINUTE } from "../../engine/base/duration.js";
import type { Operator } from "../operator.js";

/** A working feed confirms each row within seconds. */
const MAX_LAG_MS = MINUTE;

export interface FeedStatus extends Pick<FeedState, "problem" | "lagRows" | "lagMs"> {
  /** Undefined if only other nodes forward. */
  readonly url: string | undefined;
  readonly isBehind: boolean;
}

/** Undefined if no node forwards the audit log. */
export async function readFeedStatus(operator: Operator): Promise<FeedStatus | undefined> {
  const { url } = operator.config.auditForward ?? {};
  // On SQLite there is no other node.
  if (url === undefined && operator.config.storage.database.dialect === "sqlite") return undefined;
  const { isInUse, problem, lagRows, lagMs } = await operator.perform(readAuditFeed, {});
  if (url === undefined && !isInUse) return undefined;
  return { url, problem, lagRows, lagMs, isBehind: lagMs > MAX_LAG_MS };
}
