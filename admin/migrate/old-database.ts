// privacyIDEA's tables, the same on every database. Versions are told apart by their tables and columns.
import { errorMessage, Outage } from "../../engine/base/fault.js";
import { connect, type OldDbConnection } from "./connection.js";

const ROWS_PER_PAGE = 2000;

/** A column that is NULL or missing is empty. */
export class OldRow {
  readonly #values: Record<string, unknown>;

  constructor(values: Record<string, unknown>) {
    this.#values = values;
  }

  get id(): number {
    return this.number("id");
  }

  /** `Key`, `Value` and `Type` are capitalised, as in the tables. */
  text(column: string): string {
    return ((this.#values[column] ?? "") as string | number | Buffer).toString();
  }

  number(column: string, otherwise = 0): number {
    return this.text(column) === "" ? otherwise : Number(this.text(column));
  }

  flag(column: string): boolean {
    return isOn(this.text(column));
  }

  /** Undefined in place of empty text, for an operation's default to apply. */
  given(column: string): string | undefined {
    return this.text(column) || undefined;
  }

  list(column: string): string[] {
    return splitList(this.text(column));
  }
}

export const isOn = (text: string | undefined): boolean => /^(1|t|true)$/i.test(text ?? "");

const splitList = (text: string): string[] =>
  text
    .split(",")
    .map((item) => item.trim())
    .filter((item) => item !== "");

/** Gives the rows that have a number in `column`. */
export function groupRowsBy(rows: readonly OldRow[], column: string): (id: number) => OldRow[] {
  const groups = new Map<number, OldRow[]>();
  for (const row of rows) {
    const id = row.number(column);
    if (!groups.get(id)?.push(row)) groups.set(id, [row]);
  }
  return (id) => groups.get(id) ?? [];
}

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** An `Outage` ends the migration. A `Fault` would only leave out the item that was being read. */
const unreadable = (cause: unknown): Outage =>
  new Outage("upstream", `cannot read privacyIDEA's database: ${errorMessage(cause)}`, { cause });

export class OldDatabase {
  readonly #connection: OldDbConnection;
  readonly #columns = new Map<string, Set<string>>();

  static async open(...address: Parameters<typeof connect>): Promise<OldDatabase> {
    let database: OldDatabase | undefined;
    try {
      database = new OldDatabase(await connect(...address));
      for (const row of await database.#query(database.#connection.columnsQuery)) {
        const table = row.text("t");
        database.#columns.set(table, (database.#columns.get(table) ?? new Set()).add(row.text("c")));
      }
      return database;
    } catch (cause) {
      await database?.close();
      throw database ? cause : unreadable(cause);
    }
  }

  private constructor(connection: OldDbConnection) {
    this.#connection = connection;
  }

  get warning(): string | undefined {
    return this.#connection.warning;
  }

  get name(): string {
    return this.#connection.name;
  }

  has(table: string, column?: string): boolean {
    const columns = this.#columns.get(table);
    return columns !== undefined && (column === undefined || columns.has(column));
  }

  /** None if this version lacks the table. */
  rows(table: string, limit?: number): Promise<OldRow[]> {
    return this.#select(
      table,
      `${this.has(table, "id") ? "order by id" : ""} ${limit ? `limit ${limit}` : ""}`,
    );
  }

  async count(table: string): Promise<number> {
    const [row] = await this.#select(table, "", "count(*) as total");
    return row?.number("total") ?? 0;
  }

  /** In the order of their ids. `matching` is SQL, and never text from the old installation. */
  async *pages(
    table: string,
    { after = -1, matching = "1 = 1" }: { after?: number; matching?: string } = {},
  ): AsyncGenerator<OldRow[]> {
    for (;;) {
      const rows = await this.#select(
        table,
        `where id > ${after} and ${matching} order by id limit ${ROWS_PER_PAGE}`,
      );
      const last = rows.at(-1);
      if (!last) return;
      yield rows;
      after = last.id;
    }
  }

  /** The rows of `table` that refer by `column` to those of a page. */
  async readChildRows(
    page: readonly OldRow[],
    table: string,
    column: string,
  ): Promise<(id: number) => OldRow[]> {
    const range = `between ${page[0]?.id ?? 0} and ${page.at(-1)?.id ?? 0}`;
    const rows = await this.#select(table, `where ${quoted(column)} ${range}`);
    return groupRowsBy(
      rows.sort((a, b) => a.id - b.id),
      column,
    );
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  #select(table: string, rest: string, what = "*"): Promise<OldRow[]> {
    return this.has(table)
      ? this.#query(`select ${what} from ${quoted(table)} ${rest}`)
      : Promise.resolve([]);
  }

  async #query(sql: string): Promise<OldRow[]> {
    try {
      return (await this.#connection.query(sql)).map((values) => new OldRow(values));
    } catch (cause) {
      throw unreadable(cause);
    }
  }
}
