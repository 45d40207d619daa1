import type { AccountSearch } from "../source.js";
import type { Driver, Parameter, Sql } from "./driver.js";
import type { SqlSettings } from "./settings.js";
import type { Condition } from "./where.js";

export const plain = (text: string): Sql => ({ text, parameters: [] });

/** Every `?` of the text stands for the one value. */
const about = (text: string, value: string): Sql => ({
  text,
  parameters: text.split("?").slice(1).fill(value),
});

const joined = (parts: readonly Sql[], separator = " "): Sql => ({
  text: parts.map(({ text }) => text).join(separator),
  parameters: parts.flatMap(({ parameters }) => parameters),
});

// "!" escapes, because a backslash means different things in the databases' string literals.
const likePattern = (wildcard: string): string => wildcard.replace(/[!%_]/g, "!$&").replace(/\*+/g, "%");

/** The SQL for one user table. Names are checked by the settings and quoted here; values are parameters. */
export class Statements {
  readonly #driver: Driver;
  readonly #settings: SqlSettings;
  readonly #table: string;

  constructor(driver: Driver, settings: SqlSettings) {
    this.#driver = driver;
    this.#settings = settings;
    this.#table = settings.Table.map((part) => driver.quote(part)).join(".");
  }

  equals(column: string, value: string): Sql {
    return about(this.#driver.equals(this.#driver.quote(column)), value);
  }

  equalsAsText(column: string, value: string): Sql {
    return about(`${this.#text(column)} = ?`, value);
  }

  /** A field that is not mapped counts as empty. */
  matching(where: AccountSearch["where"]): Sql[] {
    const driver = this.#driver;
    return Object.entries(where).flatMap(([field, wildcard]) => {
      const [column, pattern] = [this.#settings.Map.byField.get(field), likePattern(wildcard)];
      if (pattern === "%") return [];
      if (column === undefined || pattern.includes("\0")) return pattern === "" ? [] : [plain("1 = 0")];
      const value = driver.lowerCase(`coalesce(${this.#text(column)}, '')`);
      return [about(`${value} like ${driver.lowerCase("?")} escape '!'`, pattern)];
    });
  }

  select(columns: readonly string[], conditions: readonly Sql[], limit: number, orderBy?: string): Sql {
    const order = orderBy === undefined ? "" : `order by ${this.#driver.quote(orderBy)} `;
    const head = `select ${this.#list(columns)} from ${this.#table}`;
    return joined([plain(head), this.#where(conditions), plain(`${order}limit ${limit}`)]);
  }

  count(): Sql {
    return joined([plain(`select count(*) from ${this.#table}`), this.#where([])]);
  }

  insert(values: ReadonlyMap<string, Parameter>): Sql {
    const marks = [...values].map(() => "?").join(", ");
    const text = `insert into ${this.#table} (${this.#list([...values.keys()])}) values (${marks})`;
    return { text, parameters: [...values.values()] };
  }

  update(id: string, values: ReadonlyMap<string, Parameter>): Sql {
    const changes = [...values.keys()].map((column) => `${this.#driver.quote(column)} = ?`).join(", ");
    const head = { text: `update ${this.#table} set ${changes}`, parameters: [...values.values()] };
    return joined([head, this.#where([this.equals(this.#settings.Map.id, id)])]);
  }

  delete(id: string): Sql {
    return joined([
      plain(`delete from ${this.#table}`),
      this.#where([this.equals(this.#settings.Map.id, id)]),
    ]);
  }

  #where(conditions: readonly Sql[]): Sql {
    const always = this.#settings.Where.map((condition) => this.#condition(condition));
    return joined([plain("where 1 = 1"), ...conditions, ...always], " and ");
  }

  #condition({ column, operator, value }: Condition): Sql {
    if (operator === "like") return about(`${this.#text(column)} like ?`, value);
    // A number is compared as one, so that 1 equals 1.00 and a BIT that is set.
    if (operator === "=" && !/^-?\d+(?:\.\d+)?$/.test(value)) return this.equals(column, value);
    return about(this.#driver.compares(this.#driver.quote(column), operator), value);
  }

  #text(column: string): string {
    return this.#driver.asText(this.#driver.quote(column));
  }

  #list(columns: readonly string[]): string {
    return columns.map((column) => this.#driver.quote(column)).join(", ");
  }
}
