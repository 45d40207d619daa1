import { z } from "#zod";
import { Fault } from "../fault.js";
import { Hasher } from "../keys/hashing.js";
import { isInherited, openOldHash } from "../keys/inherited-hash.js";
import type { Secret } from "../secret.js";
import type { Query } from "../store/database.js";
import type { LocalUserRow } from "../store/schema.js";
import { build, statement } from "../store/sql.js";
import type { PasswordHashes } from "./hashes/password-hashes.js";
import type {
  Account,
  AccountChange,
  AccountEditor,
  AccountSearch,
  Attributes,
  ResolverType,
  SourceContext,
  UserSource,
} from "./source.js";
import { matchesSearch } from "./wildcard.js";

const ROWS_PER_READ = 1000;
const BY_LOGIN = "select * from local_user where resolver = ? and folded_login = ?";
const BY_ID = "select * from local_user where resolver = ? and id = ?";

export const foldedLogin = (login: string): string => login.normalize("NFC").toLowerCase();
export const localUserPlace = (id: string): string => `local user ${id}`;

function accountOf({ id, login, attributes }: LocalUserRow): Account {
  return { id, login, attributes: JSON.parse(attributes) as Attributes };
}

function withoutEmpty(attributes: Attributes): string {
  return JSON.stringify(
    Object.fromEntries(Object.entries(attributes).filter(([, value]) => value.length > 0)),
  );
}

/** Users in Watchword's own database. Ids are random, so a new user never inherits an old one's tokens. */
class LocalUsers implements UserSource, AccountEditor {
  readonly ignoresCase = true;
  readonly editor: AccountEditor = this;
  readonly #context: SourceContext;
  readonly #hasher: Hasher;
  #oldHashes: Promise<PasswordHashes> | undefined;

  constructor(context: SourceContext) {
    this.#context = context;
    this.#hasher = new Hasher(context.keys, context.random);
  }

  async findByLogin(login: string): Promise<Account | undefined> {
    const row = await this.#row(BY_LOGIN, foldedLogin(login));
    return row && accountOf(row);
  }

  async findById(id: string): Promise<Account | undefined> {
    const row = await this.#row(BY_ID, id);
    return row && accountOf(row);
  }

  async search({ where, limit }: AccountSearch): Promise<Account[]> {
    const { database, resolver } = this.#context;
    const ours = build.selectFrom("local_user").selectAll().where("resolver", "=", resolver);
    const found: Account[] = [];
    for (let after: string | undefined = ""; after !== undefined && found.length < limit;) {
      const rows: LocalUserRow[] = await database.background.all(
        ours.where("folded_login", ">", after).orderBy("folded_login").limit(ROWS_PER_READ),
      );
      found.push(...rows.map(accountOf).filter((account) => matchesSearch(account, where)));
      after = rows.at(-1)?.folded_login;
    }
    return found.slice(0, limit);
  }

  async checkPassword({ id }: Account, password: Secret): Promise<boolean> {
    const hash = (await this.#row(BY_ID, id))?.password_hash ?? "";
    if (hash === "" || password.reveal() === "") return false;
    if (!(await this.#verify(hash, password, localUserPlace(id)))) return false;
    const renewed = await this.#hasher.renewed(hash, "argon2id", password, localUserPlace(id));
    if (renewed) {
      const unchanged = build
        .updateTable("local_user")
        .where("id", "=", id)
        .where("password_hash", "=", hash);
      await this.#write(unchanged.set({ password_hash: renewed }));
    }
    return true;
  }

  async test(): Promise<string> {
    const { database, resolver } = this.#context;
    const count = "select count(*) as users from local_user where resolver = ?";
    const [row] = await database.background.all(statement<{ users: number }>(count, resolver));
    return `found ${row?.users ?? 0} ${row?.users === 1 ? "user" : "users"}`;
  }

  async create(login: string, { attributes, password }: AccountChange): Promise<Account> {
    const id = this.#context.random(16).toString("hex");
    const row: LocalUserRow = {
      id,
      resolver: this.#context.resolver,
      login,
      folded_login: foldedLogin(login),
      password_hash: await this.#hash(id, password),
      attributes: withoutEmpty(attributes),
    };
    const insert = build.insertInto("local_user").values(row);
    if (await this.#write(insert.onConflict((conflict) => conflict.doNothing()))) return accountOf(row);
    throw new Fault("already_exists", `the user '${login}' exists already`);
  }

  async update(account: Account, { attributes, password }: AccountChange): Promise<void> {
    const changes = {
      attributes: withoutEmpty({ ...account.attributes, ...attributes }),
      password_hash: password && (await this.#hash(account.id, password)),
    };
    await this.#write(build.updateTable("local_user").set(changes).where("id", "=", account.id));
  }

  async remove({ id }: Account): Promise<void> {
    await this.#write(build.deleteFrom("local_user").where("id", "=", id));
  }

  async close(): Promise<void> {
    await (await this.#oldHashes)?.close();
  }

  /** A migrated user has the hash that privacyIDEA's user table held. */
  async #verify(stored: string, password: Secret, place: string): Promise<boolean> {
    if (!isInherited(stored)) return this.#hasher.verify(stored, password, place);
    const { hash } = await openOldHash(this.#context.keys, stored, place);
    this.#oldHashes ??= import("./hashes/password-hashes.js").then(
      ({ PasswordHashes }) => new PasswordHashes(),
    );
    return (await this.#oldHashes).matches(password, hash, place);
  }

  async #row(sql: string, value: string): Promise<LocalUserRow | undefined> {
    const [row] = await this.#context.database.all(
      statement<LocalUserRow>(sql, this.#context.resolver, value),
    );
    return row;
  }

  async #write(query: Query): Promise<boolean> {
    const [changes] = await this.#context.database.transaction((transaction) => transaction.run([query]));
    return changes === 1;
  }

  async #hash(id: string, password: Secret | undefined): Promise<string> {
    return password?.reveal() ? this.#hasher.hash("argon2id", password, localUserPlace(id)) : "";
  }
}

export const localResolver: ResolverType = {
  name: "localresolver",
  settings: z.strictObject({}),
  secretSettings: [],
  open: (_settings, context) => Promise.resolve(new LocalUsers(context)),
};
