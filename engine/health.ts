import { findPage } from "./audit/page.js";
import type { Services } from "./services.js";
import { readRevision } from "./store/definitions.js";

/** Asked for as a login would ask, so that a probe opens no connection of its own and binds no more often. */
const PROBED_NAME = "watchword-health-check";

/** Whether what logins depend on answers. Each probe throws an `Outage` if not, and writes no audit row. */
export class Health {
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
  }

  async database(): Promise<void> {
    await readRevision(this.#services.database);
  }

  keys(): Promise<void> {
    return this.#services.keys.requireReady();
  }

  /** A probe for each resolver, by name. */
  async resolvers(): Promise<Map<string, () => Promise<unknown>>> {
    const { definitions, realms } = await this.#services.configuration.current();
    const probeOf = (name: string) => () =>
      realms.resolver(name).ask((source) => source.findByLogin(PROBED_NAME));
    return new Map(Array.from(definitions.resolver.keys(), (name) => [name, probeOf(name)]));
  }

  /** When any node last recorded `action` as done. */
  async lastDone(action: string): Promise<number | undefined> {
    const { database } = this.#services;
    const filter = { text: { action }, success: true };
    const { rows } = await findPage(database.background, database.dialect, filter, {
      page: 1,
      pageSize: 1,
      order: "desc",
    });
    return rows[0]?.time;
  }
}
