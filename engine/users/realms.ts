import { andThen, type Awaitable, findInTurn } from "../base/awaitable.js";
import { Outage } from "../base/fault.js";
import type { Secret } from "../base/secret.js";
import type { Definitions } from "../config/index.js";
import type { CustomAttributes } from "./custom-attributes.js";
import type { Resolver } from "./resolver.js";
import type { Account, PasswordAnswer } from "./source.js";
import type { UserCache } from "./user-cache.js";
import type { User } from "./user.js";

export const MAX_LOGIN_LENGTH = 256;
const UNSET_PRIORITY = 1000;

/** A name as typed, with its realm taken off. The realm is in lower case, and need not exist. */
export interface UserName {
  readonly login: string;
  readonly realm: string;
  readonly resolver?: string;
  /** Set if the realm that was taken off could also be the domain of a mail address. */
  readonly asMailAddress?: {
    readonly login: string;
    /** Where to look for it, in order. */
    readonly realms: readonly string[];
  };
}

/** A user, and how the typed name was split to find them. */
export interface Match {
  readonly user: User;
  readonly name: UserName;
}

const isLikeDomain = (realm: string): boolean => realm.includes(".");

export function isPossibleLogin(login: string): boolean {
  return login !== "" && login.length <= MAX_LOGIN_LENGTH && !/[\p{Cc}\p{Surrogate}]/u.test(login);
}

export function accountToUser(
  { id, login, attributes, status }: Account,
  realm: string,
  resolver: string,
): User {
  return { id, login, attributes, status, realm, resolver };
}

/** Turns names into users. */
export class Realms {
  /** Empty when there is none. */
  readonly defaultName: string;
  readonly #members = new Map<string, readonly Resolver[]>();
  readonly #resolvers: ReadonlyMap<string, Resolver>;
  readonly #cache: UserCache;
  readonly #splitNames: boolean;
  readonly #custom: CustomAttributes | undefined;

  constructor(
    realms: Definitions["realm"],
    resolvers: ReadonlyMap<string, Resolver>,
    cache: UserCache,
    split: boolean,
    custom?: CustomAttributes,
  ) {
    this.#custom = custom;
    this.defaultName = [...realms.values()].find(({ isDefault }) => isDefault)?.name ?? "";
    this.#resolvers = resolvers;
    this.#cache = cache;
    this.#splitNames = split;
    for (const realm of realms.values()) {
      const ranked = realm.resolvers.toSorted(
        (a, b) => (a.priority ?? UNSET_PRIORITY) - (b.priority ?? UNSET_PRIORITY),
      );
      this.#members.set(
        realm.name,
        ranked.flatMap(({ name }) => resolvers.get(name) ?? []),
      );
    }
  }

  get names(): string[] {
    return [...this.#members.keys()];
  }

  has(realm: string): boolean {
    return this.#members.has(realm);
  }

  /** In the order in which they are asked. */
  listResolvers(realm: string): readonly Resolver[] {
    return this.#members.get(realm) ?? [];
  }

  resolver(name: string): Resolver {
    const resolver = this.#resolvers.get(name);
    if (!resolver) throw new Outage("directory", `the resolver ${name} no longer exists`);
    return resolver;
  }

  /** Reads `name@realm` and `realm\name`. Anything but a realm's name there stays part of the login. */
  parseName(typed: string, given: { readonly realm?: string; readonly resolver?: string } = {}): UserName {
    const whole = typed.trim();
    const { login, realm } = this.#split(whole);
    const chosen = (given.realm ?? realm).trim().toLowerCase();
    const name = { login, realm: chosen === "" ? this.defaultName : chosen, resolver: given.resolver };
    if (!isLikeDomain(realm) || !whole.endsWith(`@${realm}`)) return name;
    const realms = given.realm === undefined ? [...new Set([name.realm, this.defaultName])] : [name.realm];
    return { ...name, asMailAddress: { login: whole, realms } };
  }

  /** The name without its realm comes first. Only if no user has it is the whole tried as a mail address. */
  match(name: UserName, skipsGroups = false): Awaitable<Match | undefined> {
    const { asMailAddress: address, resolver } = name;
    if (!address) return this.#matchExactly(name, skipsGroups);
    const readings = [name, ...address.realms.map((realm) => ({ login: address.login, realm, resolver }))];
    return findInTurn(readings, (reading) => this.#matchExactly(reading, skipsGroups));
  }

  async find(name: UserName): Promise<User | undefined> {
    return (await this.match(name))?.user;
  }

  /** The user who logs in as `login@realm` today, and would lose that name to a new user `login` of this realm. */
  async findDisplaced(login: string, realm: string): Promise<User | undefined> {
    if (!this.#splitNames) return undefined;
    // A request that names this realm loses any other realm's name at the end of the login.
    for (const domain of this.names.filter((name) => name !== realm && isLikeDomain(name))) {
      const user = await this.#findExactly({ login: `${login}@${domain}`, realm });
      if (user) return user;
    }
    if (!isLikeDomain(realm)) return undefined;
    return this.find(this.parseName(login.toLowerCase().endsWith(`@${realm}`) ? login : `${login}@${realm}`));
  }

  /** Undefined if the account is gone, or its resolver has left the realm. */
  async findOwner({
    id,
    realm,
    resolver: name,
  }: Pick<User, "id" | "realm" | "resolver">): Promise<User | undefined> {
    const resolver = this.listResolvers(realm).find((member) => member.name === name);
    const account = await resolver?.ask((source) => source.findById(id));
    return account && this.#toUser(account, realm, name);
  }

  /** For users from a resolver's search. Those found by name or id have theirs already. */
  async withCustomAttributes<Found extends User>(users: Found[]): Promise<Found[]> {
    return (await this.#custom?.addToAll(users)) ?? users;
  }

  /** Every resolver of the user's realm that knows the name, the user's own included. */
  async findResolversWithUser(user: User): Promise<string[]> {
    const names: string[] = [];
    for (const resolver of this.listResolvers(user.realm)) {
      if (resolver.name === user.resolver || (await this.#cache.find(resolver, user.login))) {
        names.push(resolver.name);
      }
    }
    return names;
  }

  async checkPassword(user: User, password: Secret): Promise<PasswordAnswer> {
    if (password.reveal() === "") return false;
    return this.resolver(user.resolver).ask((source) => source.checkPassword(user, password));
  }

  #matchExactly(name: UserName, skipsGroups: boolean): Awaitable<Match | undefined> {
    return andThen(this.#findExactly(name, skipsGroups), (user) => user && { user, name });
  }

  /** The first resolver that knows the name wins. One that cannot answer stops the search: it might know. */
  #findExactly({ login, realm, resolver: only }: UserName, skipsGroups = false): Awaitable<User | undefined> {
    if (!isPossibleLogin(login)) return undefined;
    return findInTurn(this.listResolvers(realm), (resolver) => {
      if (only !== undefined && only !== resolver.name) return undefined;
      const found = this.#cache.find(resolver, login, skipsGroups);
      return andThen(found, (account) => account && this.#toUser(account, realm, resolver.name));
    });
  }

  #toUser(account: Account, realm: string, resolver: string): Awaitable<User> {
    const user = accountToUser(account, realm, resolver);
    return this.#custom?.addTo(user) ?? user;
  }

  #split(name: string): { login: string; realm: string } {
    const at = name.lastIndexOf("@");
    const backslash = name.indexOf("\\");
    if (this.#splitNames && at >= 0 && this.has(name.slice(at + 1).toLowerCase())) {
      return { login: name.slice(0, at).trim(), realm: name.slice(at + 1) };
    }
    if (this.#splitNames && backslash >= 0 && this.has(name.slice(0, backslash).toLowerCase())) {
      return { login: name.slice(backslash + 1).trim(), realm: name.slice(0, backslash) };
    }
    return { login: name, realm: "" };
  }
}
