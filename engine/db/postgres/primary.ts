import { setTimeout as sleep } from "node:timers/promises";
import { errorMessage, Outage } from "../../base/fault.js";
import { findRoute, type PostgresTarget, type Route } from "./connect.js";
import type { PostgresHost } from "./url.js";

/** How long the other hosts may still answer once one has said that it is the primary. */
const GRACE_MS = 500;

async function probeHost(target: PostgresTarget, host: PostgresHost): Promise<Route> {
  try {
    const route = await findRoute(target, host);
    if (route.timeline === undefined) throw new Error("it is read-only");
    return route;
  } catch (cause) {
    throw new Error(`${host.name}: ${errorMessage(cause)}`, { cause });
  }
}

/** The host that takes writes. A former primary that is back, and still thinks itself one, loses to its successor. */
export async function findPrimary(target: PostgresTarget): Promise<Route> {
  const candidates: Route[] = [];
  const probes = target.hosts.map(async (host) => candidates.push(await probeHost(target, host)));
  try {
    await Promise.any(probes);
  } catch (cause) {
    const problems = (cause as AggregateError).errors.map(errorMessage).join("; ");
    throw new Outage("database", `PostgreSQL: no host is the primary (${problems})`);
  }
  await Promise.race([Promise.allSettled(probes), sleep(GRACE_MS)]);
  const newest = Math.max(...candidates.map(({ timeline }) => timeline ?? 0));
  const [primary, rival] = candidates.filter(({ timeline }) => timeline === newest);
  if (primary && !rival) return primary;
  // Nodes that chose differently would each accept the same code.
  throw new Outage(
    "database",
    `PostgreSQL: both ${primary?.host.name ?? ""} and ${rival?.host.name ?? ""} take writes`,
  );
}
