import { isDeepStrictEqual } from "node:util";
import type { Awaitable } from "../base/awaitable.js";
import { SECOND } from "../base/duration.js";
import { type Definitions, readDefinitions, readRevision, SETTINGS, Settings } from "../config/index.js";
import { type Catalogue, PolicySet } from "../policy/index.js";
import {
  CustomAttributes,
  readResolversWithAttributes,
  Realms,
  Resolver,
  UserCache,
  type UserSourceContext,
} from "../users/index.js";

/** How long another process's change may go unseen. Less than a command takes, so a script's next login sees it. */
const RECHECK_MS = 50;

/** The definitions at one moment, compiled. A login or an operation uses the same one from start to end. */
export interface Configuration {
  readonly definitions: Definitions;
  readonly settings: Settings;
  readonly realms: Realms;
  readonly policies: PolicySet;
  /** The realms whose users are admins. */
  readonly adminRealms: readonly string[];
}

export class LiveConfiguration {
  readonly #context: Omit<UserSourceContext, "resolver">;
  readonly #catalogue: Catalogue;
  readonly #adminRealms: readonly string[];
  #resolvers = new Map<string, Resolver>();
  #loaded: { revision: number; configuration: Configuration } | undefined;
  #latest: Promise<Configuration> | undefined;
  #checkedAt = 0;
  #checking = false;

  constructor(
    context: Omit<UserSourceContext, "resolver">,
    catalogue: Catalogue,
    adminRealms: readonly string[],
  ) {
    this.#adminRealms = adminRealms;
    this.#catalogue = catalogue;
    this.#context = context;
  }

  /** Gives no promise if there is nothing to wait for. */
  current(): Awaitable<Configuration> {
    if (this.#checking && this.#latest) return this.#latest;
    return this.#loaded && this.#isFresh() ? this.#loaded.configuration : this.refresh();
  }

  /** Of the newest configuration that was loaded. */
  get revision(): number | undefined {
    return this.#loaded?.revision;
  }

  get loaded(): Configuration | undefined {
    return this.#loaded?.configuration;
  }

  /** Asks the database now. Checks run one after another, so an older state never replaces a newer one. */
  refresh(): Promise<Configuration> {
    const check = (): Promise<Configuration> => this.#check();
    const latest = (this.#latest?.then(check, check) ?? check()).finally(() => {
      if (this.#latest === latest) this.#checking = false;
    });
    this.#checking = true;
    return (this.#latest = latest);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#resolvers.values()].map((resolver) => resolver.close()));
  }

  #isFresh(): boolean {
    return Math.abs(this.#context.now() - this.#checkedAt) < RECHECK_MS;
  }

  async #check(): Promise<Configuration> {
    const { database, now } = this.#context;
    const startedAt = now();
    this.#checkedAt = -Infinity;
    const revision = await readRevision(database);
    if (this.#loaded?.revision !== revision) {
      this.#loaded = { revision, configuration: await this.#compile(await readDefinitions(database)) };
    }
    this.#checkedAt = startedAt;
    return this.#loaded.configuration;
  }

  async #compile(definitions: Definitions): Promise<Configuration> {
    const settings = new Settings(definitions.setting);
    const policies = await PolicySet.compile(
      this.#catalogue,
      definitions.policy,
      this.#loaded?.configuration.policies,
    );
    const cache = new UserCache(settings.get(SETTINGS.userCacheSeconds) * SECOND, this.#context.now);
    const { database } = this.#context;
    const custom = new CustomAttributes(database, await readResolversWithAttributes(database));
    this.#replaceResolvers(definitions.resolver);
    const splitsNames = settings.get(SETTINGS.splitAtSign);
    const realms = new Realms(definitions.realm, this.#resolvers, cache, splitsNames, custom);
    return { definitions, settings, realms, policies, adminRealms: this.#adminRealms };
  }

  /** An unchanged resolver keeps its connections. */
  #replaceResolvers(definitions: Definitions["resolver"]): void {
    const before = this.#resolvers;
    this.#resolvers = new Map();
    for (const [name, definition] of definitions) {
      const old = before.get(name);
      const unchanged = old && isDeepStrictEqual(old.definition, definition);
      this.#resolvers.set(
        name,
        unchanged ? old : new Resolver(definition, { ...this.#context, resolver: name }),
      );
    }
    for (const [name, old] of before) {
      if (this.#resolvers.get(name) !== old) void old.close();
    }
  }
}
