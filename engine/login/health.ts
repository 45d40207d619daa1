import { findAuditPage } from "../audit/index.js";
import { SECOND } from "../base/duration.js";
import { type Backend, errorMessage, Outage } from "../base/fault.js";
import { readRevision } from "../config/index.js";
import { type Durability, readDurability } from "../db/index.js";
import type { Services } from "./attempt.js";
import { countLocks, type LockCounts } from "./lockout/locks.js";

/** Asked for as a login would ask, so that a probe opens no connection of its own and binds no more often. */
const PROBED_NAME = "watchword-health-check";
/** After a probe has written to disk, none writes again for this long. */
const WRITE_VALID_MS = 2 * SECOND;
/** Few devices wait longer for the answer to a login. */
const PROBE_TIMEOUT_MS = 5 * SECOND;

/** What keeps this node from deciding and storing any login. A part that works is undefined. */
export interface HealthReport {
  readonly database: Outage | undefined;
  readonly keys: Outage | undefined;
}

export const firstOutage = ({ database, keys }: HealthReport): Outage | undefined => database ?? keys;

/** Undefined if `probe` succeeds in time. */
function awaitProbe(backend: Backend, probe: Promise<void>): Promise<Outage | undefined> {
  return new Promise((resolve) => {
    const late = `no answer from the ${backend} within ${PROBE_TIMEOUT_MS / SECOND} seconds`;
    const timer = setTimeout(() => resolve(new Outage(backend, late)), PROBE_TIMEOUT_MS).unref();
    void probe
      .then(
        () => resolve(undefined),
        (cause: unknown) =>
          resolve(cause instanceof Outage ? cause : new Outage(backend, errorMessage(cause), { cause })),
      )
      .finally(() => clearTimeout(timer));
  });
}

/** Whether what logins depend on works. No probe leaves an audit row. */
export class HealthProbes {
  readonly #services: Services;
  #latest: HealthReport = { database: undefined, keys: undefined };
  #checking: Promise<HealthReport> | undefined;
  #writtenAt = -Infinity;

  constructor(services: Services) {
    this.#services = services;
  }

  /** The result of the last `check`, for callers that cannot wait. */
  get latest(): HealthReport {
    return this.#latest;
  }

  /** The one source of every sign of health. Never rejects. Callers share a check, so a hung one starts no more. */
  check(): Promise<HealthReport> {
    return (this.#checking ??= this.#check());
  }

  async #check(): Promise<HealthReport> {
    const probingDatabase = this.#probeDatabase();
    const database = await awaitProbe("database", probingDatabase);
    const probingKeys = this.#probeKeys();
    const keys = await awaitProbe("keys", probingKeys);
    void Promise.allSettled([probingDatabase, probingKeys]).then(() => (this.#checking = undefined));
    return (this.#latest = { database, keys });
  }

  async #probeKeys(): Promise<void> {
    await this.#services.keys.requireReady();
  }

  /** A failed login only prompts a probe, so no request can make a sound node look ill. */
  async #probeDatabase(): Promise<void> {
    const { database, audit, now } = this.#services;
    await readRevision(database);
    if (!audit.isFailing && Math.abs(now() - this.#writtenAt) < WRITE_VALID_MS) return;
    await audit.probe();
    this.#writtenAt = now();
  }

  /** Undefined on SQLite, where every such setting is Watchword's own. */
  async durability(): Promise<Durability | undefined> {
    const { database } = this.#services;
    return database.dialect === "postgres" ? readDurability(database) : undefined;
  }

  /** How many users are locked and addresses blocked, on all nodes. */
  async locks(): Promise<LockCounts> {
    const { database, configuration, now } = this.#services;
    return countLocks(database, await configuration.current(), now());
  }

  /** A probe for each resolver, by name. */
  async resolvers(): Promise<Map<string, () => Promise<unknown>>> {
    const { definitions, realms } = await this.#services.configuration.current();
    const createProbe = (name: string) => async () =>
      realms.resolver(name).ask((source) => source.findByLogin(PROBED_NAME));
    return new Map(Array.from(definitions.resolver.keys(), (name) => [name, createProbe(name)]));
  }

  /** When any node last recorded `action` as done. */
  async lastDone(action: string): Promise<number | undefined> {
    const { database } = this.#services;
    const filter = { text: { action }, success: true };
    const { rows } = await findAuditPage(database.background, database.dialect, filter, {
      page: 1,
      pageSize: 1,
      order: "desc",
    });
    return rows[0]?.time;
  }
}
