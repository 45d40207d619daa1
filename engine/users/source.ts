import type { z } from "#zod";
import type { Awaitable } from "../base/awaitable.js";
import type { Environment } from "../base/environment.js";
import type { Secret } from "../base/secret.js";
import type { SecurityModule } from "../crypto/index.js";
import type { Database } from "../db/index.js";

/** By field name: givenname, surname, email, mobile, phone, groups, and whatever else is mapped. Never a hash. */
export type UserAttributes = Readonly<Record<string, string | readonly string[]>>;

export type AccountStatus = "active" | "disabled" | "expired" | "locked";

/** Why a user store refuses a password that it knows to be right. */
export type PasswordRestriction =
  "password_expired" | "password_must_change" | "outside_logon_hours" | "workstation_not_allowed";

/** Only `true` admits anyone. */
export type PasswordAnswer = boolean | PasswordRestriction;

/** A person as one user store knows them. */
export interface Account {
  /** Tokens belong to this id, so it must outlive a change of name and never be shared. */
  readonly id: string;
  /** The store's own spelling of the name, whichever spelling or login attribute found it. */
  readonly login: string;
  readonly attributes: UserAttributes;
  /** Left out where the store keeps no such state. */
  readonly status?: AccountStatus;
}

export interface AccountSearch {
  /** By field name, `username` and `userid` included. `*` is the only wildcard, and case is ignored. */
  readonly where: Readonly<Record<string, string>>;
  readonly limit: number;
  /** For work that must miss nobody: the resolver's own limit on lists does not apply. */
  readonly ignoresListLimit?: boolean;
}

/** An attribute set to "" or to an empty list is removed; one left out is kept. */
export interface AccountChange {
  readonly attributes: UserAttributes;
  readonly password?: Secret;
}

/** A rule by which a user store locks an account after wrong passwords. */
export interface DirectoryLockout {
  /** Where an admin finds it, such as a DN. */
  readonly where: string;
  readonly threshold: number;
  /** Undefined if wrong passwords are never forgotten. */
  readonly windowMs?: number;
}

export interface AccountEditor {
  create(login: string, change: AccountChange): Promise<Account>;
  update(account: Account, change: AccountChange): Promise<void>;
  remove(account: Account): Promise<void>;
}

/**
 * One user store. `undefined` and `false` mean that the store answered no. A store that cannot answer, or
 * whose answer is ambiguous, throws an `Outage` whose message tells an admin what is wrong.
 */
export interface UserSource {
  /** Whether `Alice` and `alice` are the same login here. Policies then match names alike. */
  readonly ignoresCase: boolean;
  /** Present when the store may be written to. */
  readonly editor?: AccountEditor;
  /** With `skipsGroups`, a store that has to look groups up leaves them out, as its `search` does. */
  findByLogin(login: string, skipsGroups?: boolean): Awaitable<Account | undefined>;
  /** `mayBeStale` allows an answer from a cache. It is for lists, never for a login. */
  findById(id: string, options?: { readonly mayBeStale: boolean }): Promise<Account | undefined>;
  search(search: AccountSearch): Promise<Account[]>;
  /** A search by anything but the name downloads every account, so no login may wait for one. */
  readonly hasSlowSearch?: boolean;
  /** Costs the account one failed attempt at most, and refuses an empty password without asking. */
  checkPassword(account: Account, password: Secret): Promise<PasswordAnswer>;
  /** As far as the store lets us read them. */
  readLockouts?(): Promise<DirectoryLockout[]>;
  /** Resolves to a sentence on what was found, such as "found 12 users". */
  test(): Promise<string>;
  close(): Promise<void>;
}

export interface UserSourceContext extends Environment {
  readonly resolver: string;
  /** Watchword's own database and keys, for the users that it keeps itself. */
  readonly database: Database;
  readonly keys: SecurityModule;
}

/**
 * Where a user's groups come from. With "attribute", an account without `groups` is in none. With "lookup", it
 * comes from a search, which leaves them out.
 */
export type GroupSource = "none" | "attribute" | "lookup";

/** As they are stored: all text, and without the secret ones. */
export type StoredSettings = Readonly<Partial<Record<string, string>>>;

/** A setting that works, but is unsafe. */
export interface StoreRisk {
  readonly problem: string;
  readonly remedy: string;
  /** It matters only if a policy has a condition on groups. */
  readonly needsGroupConditions?: true;
}

/** A kind of user store: one of these, and one line in `types.ts`. */
export interface ResolverType<Schema extends z.ZodObject = z.ZodObject> {
  /** As in privacyIDEA's API, such as "ldapresolver". */
  readonly name: string;
  /** Parses the stored settings, which are all text and never empty. Each field has a description. */
  readonly settings: Schema;
  /** Settings that are stored encrypted and never shown. */
  readonly secretSettings: readonly string[];
  /** Settings that decide who gets those secrets: where the server is, and how it is recognised. */
  readonly addressSettings?: readonly string[];
  /** Whether privacyIDEA's API answers a test with the number of users, or -1, and not with true or false. */
  readonly testCounts?: true;
  /** By the settings as they are stored. Left out, the store has no groups. */
  groupSource?(settings: StoredSettings): GroupSource;
  /** For `doctor`. */
  listRisks?(settings: StoredSettings): StoreRisk[];
  /** Whether such a store may lock an account after wrong passwords. */
  readonly locksAccounts?: true;
  /** Loads the driver, and connects no earlier than the first request. */
  open(settings: z.output<Schema>, context: UserSourceContext): Promise<UserSource>;
}
