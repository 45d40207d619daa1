// The figures that are found out when Prometheus asks.
import { setTimeout as sleep } from "node:timers/promises";
import { Counter, Gauge, type Registry } from "prom-client";
import { SECOND } from "../../engine/base/duration.js";
import type { Clock } from "../../engine/base/environment.js";
import type { Engine } from "../../engine/engine.js";
import { firstOutage } from "../../engine/login/index.js";
import type { DropCount } from "../../radius/server/drops.js";
import type { Config } from "../config/config.js";
import { registerForwardGauges } from "./audit-forward.js";
import type { WorkersStatus } from "../workers/status.js";
import { type Expiries, listExpiries } from "./certificates.js";
import { lastBackupTime } from "./last-backup.js";
import { registerRolloutGauges } from "./rollouts.js";

/** Prometheus waits for ten seconds. */
const PROBE_TIMEOUT_MS = 5 * SECOND;
/** User stores, backups and roll-outs are probed at most this often, however often Prometheus asks. */
const PROBE_INTERVAL_MS = 10 * SECOND;

export interface MetricSources {
  readonly engine: Engine;
  readonly now: Clock;
  readonly config: () => Config;
  readonly drops: () => readonly DropCount[];
  readonly clients: () => number;
  readonly expiries: () => Expiries;
  readonly workers: () => WorkersStatus;
  readonly droppedLogLines: () => number;
}

function withProbeTimeout<Value>(work: Promise<Value>): Promise<Value | undefined> {
  return Promise.race([work.catch(() => undefined), sleep(PROBE_TIMEOUT_MS, undefined, { ref: false })]);
}

const probeToGauge = async (check: Promise<unknown>): Promise<number> =>
  (await withProbeTimeout(check.then(() => 1))) ?? 0;

/** Gives the function that brings them up to date. */
export function registerHealthGauges(
  registry: Registry,
  { engine, now, config, drops, clients, expiries, workers, droppedLogLines }: MetricSources,
  toClientLabel: (client: string) => string,
): () => Promise<void> {
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `watchword_${name}`, help, labelNames, registers: [registry] });
  const up = gauge("up", "Whether a login could be decided and stored, as /healthz says.");
  const database = gauge("database_up", "Whether the database answers and takes writes.");
  const clientCount = gauge("radius_clients", "How many RADIUS clients are in force.");
  const keys = gauge("keys_ready", "Whether the keys are unlocked and their HSM answers.");
  const resolvers = gauge("resolver_up", "Whether a user store answers.", "resolver");
  const backup = gauge("last_backup_timestamp_seconds", "When the newest backup was made, or 0.");
  const lockedUsers = gauge(
    "locked_users",
    "How many users must wait after failures, or have a locked token.",
  );
  const heldLogins = gauge("held_logins", "How many logins wait for a phone on this node.");
  const blockedSources = gauge("blocked_sources", "How many addresses are blocked.");
  const expiry = gauge(
    "certificate_expiry_timestamp_seconds",
    "When a certificate that is served expires.",
    "service",
  );
  const dropped = new Counter({
    name: "watchword_radius_drops_total",
    help: "Packets that got no reply, by cause and client.",
    labelNames: ["cause", "client"],
    registers: [registry],
  });
  const wantedWorkers = gauge("workers", "How many workers are to decide RADIUS logins.");
  const servingWorkers = gauge("workers_serving", "How many of them do.");
  const workerFailures = new Counter({
    name: "watchword_worker_failures_total",
    help: "Workers that have ended unasked.",
    registers: [registry],
  });
  const lostLines = new Counter({
    name: "watchword_log_lines_dropped_total",
    help: "Lines of the log that could not be written.",
    registers: [registry],
  });

  async function checkResolvers(): Promise<void> {
    // Without the database their names are unknown, and the last results stay.
    const probes = await withProbeTimeout(engine.health.resolvers());
    if (!probes) return;
    const results = await Promise.all(
      [...probes].map(async ([name, probe]) => [name, await probeToGauge(probe())] as const),
    );
    resolvers.reset();
    for (const [resolver, isUp] of results) resolvers.set({ resolver }, isUp);
  }

  async function checkBackup(): Promise<void> {
    const made = await withProbeTimeout(lastBackupTime(config(), engine).then((time) => time ?? 0));
    if (made !== undefined) backup.set(made / SECOND);
  }

  async function countLocks(): Promise<void> {
    const counts = await withProbeTimeout(engine.health.locks());
    if (!counts) return;
    lockedUsers.set(counts.users);
    blockedSources.set(counts.sources);
  }

  const countRollouts = registerRolloutGauges(registry, engine);
  const measureFeed = registerForwardGauges(registry, engine.auditFeed, config);
  let latest: { readonly at: number; readonly done: Promise<unknown> } | undefined;
  return async () => {
    if (!latest || Math.abs(now() - latest.at) >= PROBE_INTERVAL_MS) {
      latest = {
        at: now(),
        done: Promise.all([checkResolvers(), withProbeTimeout(countRollouts()), checkBackup(), countLocks()]),
      };
    }
    const [health] = await Promise.all([engine.health.check(), latest.done, withProbeTimeout(measureFeed())]);
    up.set(Number(!firstOutage(health)));
    database.set(Number(!health.database));
    keys.set(Number(!health.keys));
    clientCount.set(clients());
    heldLogins.set(engine.heldLogins.size);
    expiry.reset();
    for (const [service, time] of listExpiries(expiries())) expiry.set({ service }, time / SECOND);
    const { wanted, serving, failures } = workers();
    wantedWorkers.set(wanted);
    servingWorkers.set(serving);
    workerFailures.reset();
    workerFailures.inc(failures);
    lostLines.reset();
    lostLines.inc(droppedLogLines());
    dropped.reset();
    for (const { cause, client, count } of drops()) {
      dropped.inc({ cause, client: client === undefined ? "(unknown)" : toClientLabel(client) }, count);
    }
  };
}
