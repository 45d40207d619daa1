import { decodeUtf8OrLegacy } from "../../text-file.js";
import { isLocked, recognise } from "../hashes/formats.js";
import type { Account, AccountSearch } from "../source.js";
import type { Query } from "./database.js";
import type { Cell, Sql } from "./driver.js";
import { storeOutage } from "../problems.js";
import type { SqlSettings } from "./settings.js";
import type { Statements } from "./statements.js";

export interface UserRow {
  readonly account: Account;
  readonly hash: string;
}

/** Guards against a hash column that was mapped under another name. Untagged hashes look like any text. */
const isTaggedHash = (value: string): boolean =>
  /[${]/.test(value) && (isLocked(value) || !!recognise(value));

/** Reads users from the table's rows. */
export class UserTable {
  readonly name: string;
  readonly #statements: Statements;
  readonly #settings: SqlSettings;
  readonly #columns: readonly string[];

  constructor(statements: Statements, settings: SqlSettings) {
    const { byField, password } = settings.Map;
    this.name = `table ${settings.Table.join(".")}`;
    this.#statements = statements;
    this.#settings = settings;
    this.#columns = [...byField.values(), ...(password ? [password] : [])];
  }

  /** The one row that meets `condition`, if its id and its login are its alone. */
  async find(query: Query, key: "id" | "login", condition: Sql): Promise<UserRow | undefined> {
    const [row, second] = await this.#rows(query, [condition], 2);
    if (!row) return undefined;
    const { id, login } = row.account;
    const whose = key === "id" ? `the id '${id}'` : `the login '${login}'`;
    if (second) throw storeOutage(`${this.name} has more than one row for ${whose}`);
    if (id === "" || login === "")
      throw storeOutage(`${this.name} lacks a userid or a username for ${whose}`);

    const column = this.#settings.Map.id;
    if (key === "id" || column === this.#settings.Map.login) return row;
    const owners = await query(this.#statements.select([column], [this.#statements.equals(column, id)], 2));
    if (owners.length === 1) return row;
    const problem = owners.length > 1 ? "is also another row's" : "is neither text nor a whole number";
    throw storeOutage(`${this.name}: the userid of ${whose} ${problem}`);
  }

  async search(query: Query, { where, limit }: AccountSearch): Promise<Account[]> {
    const most = Math.max(0, Math.floor(Math.min(limit, this.#settings.Limit)));
    const rows = await this.#rows(query, this.#statements.matching(where), most, this.#settings.Map.login);
    return rows.map(({ account }) => account).filter(({ id, login }) => id !== "" && login !== "");
  }

  async count(query: Query): Promise<number> {
    // Reading no row is enough to show a missing column.
    await this.#rows(query, [], 0);
    return Number((await query(this.#statements.count()))[0]?.[0]);
  }

  async #rows(query: Query, conditions: readonly Sql[], limit: number, orderBy?: string): Promise<UserRow[]> {
    const rows = await query(this.#statements.select(this.#columns, conditions, limit, orderBy));
    return rows.map((cells) => this.#userOf(cells.map((cell) => this.#textOf(cell))));
  }

  #userOf(values: readonly string[]): UserRow {
    const fields = [...this.#settings.Map.byField.keys()];
    const pairs = fields.map((field, index) => [field, values[index] ?? ""] as const);
    const shown = pairs.filter(([, value]) => value !== "" && !isTaggedHash(value));
    const { userid: id = "", username: login = "", ...attributes } = Object.fromEntries(shown);
    const hash = values[fields.length]?.trim() ?? "";
    return { hash, account: { id, login, attributes, ...(isLocked(hash) && { status: "disabled" }) } };
  }

  #textOf(cell: Cell): string {
    if (!(cell instanceof Uint8Array)) return String(cell ?? "");
    const [bytes, encoding] = [Buffer.from(cell), this.#settings.Encoding];
    if (encoding === undefined) return decodeUtf8OrLegacy(bytes);
    return bytes.toString(encoding.startsWith("utf") ? "utf8" : "latin1");
  }
}
