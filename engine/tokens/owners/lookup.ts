// Asks the user stores whether a token's owner is still the account that logs in under the owner's name.
import { Outage } from "../../base/fault.js";
import type { Definitions } from "../../config/index.js";
import {
  type Account,
  accountToUser,
  personKey,
  type Realms,
  type User,
  type UserSource,
} from "../../users/index.js";
import type { OwnedToken } from "../store/token-owners.js";
import type { TokenOwner } from "../store/tokens.js";

/** Few, so that logins still get connections to the user store. */
const LOOKUPS_AT_ONCE = 4;
const MAX_ACCOUNTS_PER_ADDRESS = 10;

/** Goes before an id that a change of settings gave to someone else, so that no account has it. */
export const FORMER_ID = "former:";

/** A `Configuration`, or the part of one that a change would bring about. */
export interface UserStores {
  readonly definitions: Pick<Definitions, "resolver">;
  readonly realms: Realms;
}

export interface Binding {
  /** `disputed`: the owner's id has another name, and the owner's name has another id. */
  readonly state: "bound" | "unbound" | "disputed";
  /** The owner's login name, where it is known. */
  readonly name?: string;
  /** The account that has the owner's id, if the token is not bound. */
  readonly holder?: Account;
  /** The one account that rebinding would give the token to. */
  readonly target?: User;
}

export async function mapInBatches<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let at = 0; at < items.length; at += LOOKUPS_AT_ONCE)
    results.push(...(await Promise.all(items.slice(at, at + LOOKUPS_AT_ONCE).map((item) => work(item)))));
  return results;
}

/** For one piece of work. A store that is down is asked once, and not once for each token. */
export class OwnerLookup {
  readonly #stores: UserStores;
  readonly #outages = new Map<string, Outage>();

  constructor(stores: UserStores) {
    this.#stores = stores;
  }

  realmsHolding(resolver: string): string[] {
    const { realms } = this.#stores;
    return realms.names.filter((realm) => realms.listResolvers(realm).some(({ name }) => name === resolver));
  }

  /** Whether none of the token's realms has its owner's resolver, so that it works nowhere. */
  isOutsideRealms({ owner, realms }: OwnedToken): boolean {
    return !this.realmsHolding(owner.resolver).some((realm) => realms.includes(realm));
  }

  async findById({ resolver, id }: TokenOwner, mayBeStale = false): Promise<Account | undefined> {
    if (id.startsWith(FORMER_ID)) return undefined;
    return this.#ask(resolver, (source) => source.findById(id, { mayBeStale }));
  }

  findByLogin(resolver: string, login: string): Promise<Account | undefined> {
    return this.#ask(resolver, async (source) => source.findByLogin(login));
  }

  /** The accounts that have one of the person's mail addresses. Another name and id may still be the same person. */
  async findByMail(resolver: string, { login, attributes }: Account): Promise<Account[]> {
    const known = [login, attributes.email ?? []].flat();
    const found: Account[] = [];
    for (const email of new Set(known.filter((text) => text.includes("@") && !text.includes("*")))) {
      const search = { where: { email }, limit: MAX_ACCOUNTS_PER_ADDRESS };
      const accounts = await this.#ask(resolver, (source) =>
        source.hasSlowSearch ? Promise.resolve([]) : source.search(search),
      );
      found.push(...(accounts ?? []));
    }
    return found;
  }

  /** Throws an `Outage` if a store that might know cannot answer. */
  async trace(token: OwnedToken, knownName = token.ownerName): Promise<Binding> {
    const { owner } = token;
    const areOwner = (users: readonly User[]): boolean =>
      users.length > 0 && users.every((user) => personKey(user) === personKey(owner));
    let name = knownName === "" ? undefined : knownName;
    let users = name === undefined ? [] : await this.#findInRealms(token, name);
    if (areOwner(users)) return { state: "bound", name };

    const holder = await this.findById(owner);
    if (holder && holder.login !== name && users.length === 0) {
      name = holder.login;
      users = await this.#findInRealms(token, name);
      if (areOwner(users)) return { state: "bound", name };
    }
    const [otherRealm] = this.realmsHolding(owner.resolver);
    if (holder && users.length === 0 && otherRealm !== undefined && this.isOutsideRealms(token))
      users = [accountToUser(holder, otherRealm, owner.resolver)];
    const isOneAccount = new Set(users.map(personKey)).size === 1;
    const target = isOneAccount ? (users.find(({ realm }) => realm === owner.realm) ?? users[0]) : undefined;
    return { state: holder && holder.login !== name ? "disputed" : "unbound", name, holder, target };
  }

  async #findInRealms({ realms }: OwnedToken, login: string): Promise<User[]> {
    const users: User[] = [];
    for (const realm of realms) {
      const user = await this.#unlessDown(`realm ${realm}`, () => this.#stores.realms.find({ login, realm }));
      if (user) users.push(user);
    }
    return users;
  }

  /** A resolver that is in no realm may have been switched off for good, so there an outage means "not found". */
  async #ask<Answer>(
    resolver: string,
    question: (source: UserSource) => Promise<Answer>,
  ): Promise<Answer | undefined> {
    const { definitions, realms } = this.#stores;
    if (!definitions.resolver.has(resolver)) return undefined;
    try {
      return await this.#unlessDown(`resolver ${resolver}`, () => realms.resolver(resolver).ask(question));
    } catch (error) {
      if (error instanceof Outage && this.realmsHolding(resolver).length === 0) return undefined;
      throw error;
    }
  }

  async #unlessDown<Answer>(store: string, ask: () => Promise<Answer>): Promise<Answer> {
    const earlier = this.#outages.get(store);
    if (earlier) throw earlier;
    try {
      return await ask();
    } catch (error) {
      if (error instanceof Outage) this.#outages.set(store, error);
      throw error;
    }
  }
}
