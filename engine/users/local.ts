import { z } from "#zod";
import { Fault } from "../base/fault.js";
import type { Secret } from "../base/secret.js";
import { decryptOldHash, Hasher, isInheritedHash } from "../crypto/index.js";
import type { PasswordHashes } from "./hashes/password-hashes.js";
import type {
  Account,
  AccountChange,
  AccountEditor,
  AccountSearch,
  ResolverType,
  UserAttributes,
  UserSource,
  UserSourceContext,
} from "./source.js";
import { type LocalUser, LocalUserStore } from "./store/local-users.js";
import { matchesSearch } from "./wildcard.js";

export const normalizeLogin = (login: string): string => login.normalize("NFC").toLowerCase();
export const localUserAssociatedData = (id: string): string => `local user ${id}`;

function toAccount({ id, login, attributes }: LocalUser): Account {
  return { id, login, attributes: JSON.parse(attributes) as UserAttributes };
}

function serializeAttributes(attributes: UserAttributes): string {
  return JSON.stringify(
    Object.fromEntries(Object.entries(attributes).filter(([, value]) => value.length > 0)),
  );
}

/** Users in Watchword's own database. Ids are random, so a new user never inherits an old one's tokens. */
class LocalUsers implements UserSource, AccountEditor {
  readonly ignoresCase = true;
  readonly editor: AccountEditor = this;
  readonly #context: UserSourceContext;
  readonly #store: LocalUserStore;
  readonly #hasher: Hasher;
  #oldHashes: Promise<PasswordHashes> | undefined;

  constructor(context: UserSourceContext) {
    this.#context = context;
    this.#store = new LocalUserStore(context.database, context.resolver);
    this.#hasher = new Hasher(context.keys, context.random);
  }

  async findByLogin(login: string): Promise<Account | undefined> {
    const row = await this.#store.findByLogin(normalizeLogin(login));
    return row && toAccount(row);
  }

  async findById(id: string): Promise<Account | undefined> {
    const row = await this.#store.findById(id);
    return row && toAccount(row);
  }

  async search({ where, limit }: AccountSearch): Promise<Account[]> {
    const found: Account[] = [];
    for (let after: string | undefined = ""; after !== undefined && found.length < limit;) {
      const rows: LocalUser[] = await this.#store.readPage(after);
      found.push(...rows.map(toAccount).filter((account) => matchesSearch(account, where)));
      after = rows.at(-1)?.folded_login;
    }
    return found.slice(0, limit);
  }

  async checkPassword({ id }: Account, password: Secret): Promise<boolean> {
    const hash = (await this.#store.findById(id))?.password_hash ?? "";
    if (hash === "" || password.reveal() === "") return false;
    if (!(await this.#verify(hash, password, localUserAssociatedData(id)))) return false;
    const renewed = await this.#hasher.rehash(hash, "argon2id", password, localUserAssociatedData(id));
    if (renewed) await this.#store.replaceHash(id, hash, renewed);
    return true;
  }

  async test(): Promise<string> {
    const count = await this.#store.count();
    return `found ${count} ${count === 1 ? "user" : "users"}`;
  }

  async create(login: string, { attributes, password }: AccountChange): Promise<Account> {
    const id = this.#context.random(16).toString("hex");
    const row: LocalUser = {
      id,
      resolver: this.#context.resolver,
      login,
      folded_login: normalizeLogin(login),
      password_hash: await this.#hash(id, password),
      attributes: serializeAttributes(attributes),
    };
    if (await this.#store.insert(row)) return toAccount(row);
    throw new Fault("already_exists", `the user '${login}' exists already`);
  }

  async update(account: Account, { attributes, password }: AccountChange): Promise<void> {
    // The caller's copy may have custom attributes laid over it.
    const stored = await this.findById(account.id);
    const changes = {
      attributes: serializeAttributes({ ...stored?.attributes, ...attributes }),
      password_hash: password && (await this.#hash(account.id, password)),
    };
    await this.#store.update(account.id, changes);
  }

  async remove({ id }: Account): Promise<void> {
    await this.#store.delete(id);
  }

  async close(): Promise<void> {
    await (await this.#oldHashes)?.close();
  }

  /** A migrated user has the hash that privacyIDEA's user table held. */
  async #verify(stored: string, password: Secret, associatedData: string): Promise<boolean> {
    if (!isInheritedHash(stored)) return this.#hasher.verify(stored, password, associatedData);
    const { hash } = await decryptOldHash(this.#context.keys, stored, associatedData);
    this.#oldHashes ??= import("./hashes/password-hashes.js").then(
      ({ PasswordHashes }) => new PasswordHashes(),
    );
    return (await this.#oldHashes).matches(password, hash, associatedData);
  }

  async #hash(id: string, password: Secret | undefined): Promise<string> {
    return password?.reveal() ? this.#hasher.hash("argon2id", password, localUserAssociatedData(id)) : "";
  }
}

export const localResolver: ResolverType = {
  name: "localresolver",
  settings: z.strictObject({}),
  secretSettings: [],
  groupSource: () => "attribute",
  open: (_settings, context) => Promise.resolve(new LocalUsers(context)),
};
