import type { Awaitable } from "../base/awaitable.js";
import { BoundedCache } from "../base/bounded-cache.js";
import type { Clock } from "../base/environment.js";
import { Outage } from "../base/fault.js";
import type { Resolver } from "./resolver.js";
import type { Account } from "./source.js";

const MAX_CACHED_USERS = 100_000;

/** Caches the account of a login name for `UserCacheExpiration`. It never caches that a name is unknown. */
export class UserCache {
  readonly #accounts = new BoundedCache<string, Account>(MAX_CACHED_USERS);
  readonly #lifetimeMs: number;
  readonly #now: Clock;

  constructor(lifetimeMs: number, now: Clock) {
    this.#lifetimeMs = lifetimeMs;
    this.#now = now;
  }

  find(resolver: Resolver, login: string, skipsGroups = false): Awaitable<Account | undefined> {
    if (this.#lifetimeMs === 0) return resolver.ask((source) => source.findByLogin(login, skipsGroups));
    // Always with the groups, since the next to ask may need them.
    const ask = (): Awaitable<Account | undefined> => resolver.ask((source) => source.findByLogin(login));
    return this.#findCached(`${resolver.name}/${login}`, ask);
  }

  async #findCached(key: string, ask: () => Awaitable<Account | undefined>): Promise<Account | undefined> {
    const cached = this.#accounts.get(key, this.#now());
    // Disabling an account must take effect at once, so one that has a status is served from here only in an outage.
    if (cached && cached.status === undefined) return cached;
    try {
      const account = await ask();
      if (account) this.#accounts.set(key, account, this.#now() + this.#lifetimeMs);
      else this.#accounts.delete(key);
      return account;
    } catch (error) {
      if (cached && error instanceof Outage) return cached;
      throw error;
    }
  }
}
