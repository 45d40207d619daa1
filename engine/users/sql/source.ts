import type { Environment } from "../../base/environment.js";
import { printable, userStoreOutage } from "../../base/network-problem.js";
import type { Secret } from "../../base/secret.js";
import { PasswordHashes } from "../hashes/password-hashes.js";
import type { Account, AccountEditor, AccountSearch, UserSource } from "../source.js";
import { findBySpelling, listSpellings } from "../spellings.js";
import { sqlOutageProblem, UserDatabase } from "./database.js";
import type { UserDbDriver, UserDbStatement } from "./driver.js";
import { SqlEditor } from "./editor.js";
import type { SqlSettings } from "./settings.js";
import { UserTableStatements } from "./statements.js";
import { type UserRow, UserTable } from "./table.js";

export class SqlSource implements UserSource {
  readonly ignoresCase: boolean;
  readonly editor?: AccountEditor;
  readonly #columns: SqlSettings["Map"];
  readonly #database: UserDatabase;
  readonly #statements: UserTableStatements;
  readonly #table: UserTable;
  readonly #hashes = new PasswordHashes();

  constructor(driver: UserDbDriver, settings: SqlSettings, { random }: Environment) {
    this.ignoresCase = driver.ignoresCase;
    this.#columns = settings.Map;
    this.#database = new UserDatabase(driver, settings);
    this.#statements = new UserTableStatements(driver, settings);
    this.#table = new UserTable(this.#statements, settings);
    if (!settings.Editable) return;
    this.editor = new SqlEditor({
      database: this.#database,
      table: this.#table,
      statements: this.#statements,
      settings,
      hash: (password) => this.#hashes.create(password, settings.Password_Hash_Type, random),
    });
  }

  async findByLogin(login: string): Promise<Account | undefined> {
    return (await this.#bySpelling(login, (spelling) => this.#find("login", spelling)))?.account;
  }

  async findById(id: string): Promise<Account | undefined> {
    return (await this.#findById(id))?.account;
  }

  async search(search: AccountSearch): Promise<Account[]> {
    const list = (where: AccountSearch["where"]) =>
      this.#database.read((query) => this.#table.search(query, { ...search, where }));
    const { username } = search.where;
    if (username === undefined) return list(search.where);
    const found = await this.#bySpelling(username, async (spelling) => {
      const accounts = await list({ ...search.where, username: spelling });
      return accounts.length > 0 ? accounts : undefined;
    });
    return found ?? [];
  }

  async checkPassword({ id, login }: Account, password: Secret): Promise<boolean> {
    if (password.reveal() === "") return false;
    if (!this.#columns.password)
      throw userStoreOutage("passwords cannot be checked: Map names no column for them");
    const row = await this.#findById(id);
    const location = printable(`${this.#table.name}, user '${login}'`);
    return row?.account.login === login && this.#hashes.matches(password, row.hash, location);
  }

  async test(): Promise<string> {
    const count = await this.#database.read((query) => this.#table.count(query));
    return `found ${count} ${count === 1 ? "user" : "users"}`;
  }

  async close(): Promise<void> {
    await Promise.all([this.#database.close(), this.#hashes.close()]);
  }

  /** A Latin-1 database refuses a combining accent, and so holds no such name. If it refuses every spelling, that is an outage. */
  async #bySpelling<Found>(
    login: string,
    find: (spelling: string) => Promise<Found | undefined>,
  ): Promise<Found | undefined> {
    let left = listSpellings(login).length;
    return findBySpelling(login, (spelling) =>
      find(spelling).catch((error: unknown) => {
        if (sqlOutageProblem(error) !== "value does not fit" || --left === 0) throw error;
        return undefined;
      }),
    );
  }

  /** The database may find 1 for "01", and "abc" for "ABC ". Tokens belong to the exact id. */
  async #findById(id: string): Promise<UserRow | undefined> {
    const row = await this.#find("id", id);
    return row?.account.id === id ? row : undefined;
  }

  async #find(key: "id" | "login", value: string): Promise<UserRow | undefined> {
    if (value === "" || /[\0\p{Surrogate}]/u.test(value)) return undefined;
    const column = this.#columns[key];
    const find = (condition: UserDbStatement) =>
      this.#database.read((query) => this.#table.find(query, key, condition));
    try {
      return await find(this.#statements.equals(column, value));
    } catch (error) {
      if (sqlOutageProblem(error) !== "value does not fit") throw error;
      // Letters for a numeric column, say. Comparing as text then finds nobody, whereas a faulty Where fails again.
      return find(this.#statements.equalsAsText(column, value));
    }
  }
}
