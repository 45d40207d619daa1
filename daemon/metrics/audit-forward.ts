import { Gauge, type Registry } from "prom-client";
import type { AuditFeed } from "../../engine/audit/index.js";
import { SECOND } from "../../engine/base/duration.js";
import type { Config } from "../config/config.js";

/** Gives the function that brings them up to date. They are absent without a collector, and the same on all nodes. */
export function registerForwardGauges(
  registry: Registry,
  feed: AuditFeed,
  config: () => Config,
): () => Promise<void> {
  const gauge = (name: string, help: string): Gauge =>
    new Gauge({ name: `watchword_audit_forward_${name}`, help, labelNames: ["url"], registers: [registry] });
  const up = gauge("up", "Whether the last attempt to forward the audit log worked.");
  const rows = gauge("lag_rows", "How many audit rows the collector is not yet known to have.");
  const seconds = gauge("lag_seconds", "The age of the oldest of those rows, or 0.");

  return async () => {
    const url = config().auditForward?.url;
    const state = url === undefined ? undefined : await feed.state();
    for (const each of [up, rows, seconds]) each.reset();
    if (!state) return;
    up.set({ url }, Number(state.problem === undefined));
    rows.set({ url }, state.lagRows);
    seconds.set({ url }, state.lagMs / SECOND);
  };
}
