import { compileFunction } from "node:vm";
import Sqlite from "better-sqlite3";
import { BoundedCache } from "../../base/bounded-cache.js";
import type { SqlValue } from "../database.js";

/** How long a writer waits for another process, such as a command, to finish its transaction. */
const BUSY_TIMEOUT_MS = 10_000;
const MAX_PREPARED = 256;
/** A quarter of the driver's default. The rest would fill up with audit rows, and the system caches the file too. */
const CACHE_KIB = 4000;

type RowBuilder = (values: readonly SqlValue[]) => unknown;

interface Prepared {
  readonly statement: Sqlite.Statement<SqlValue[]>;
  readonly columns: readonly string[];
  readonly toRow: RowBuilder;
  /** Made when `lookUp` first needs it. */
  collecting?: Sqlite.Statement<SqlValue[], number>;
}

/**
 * Gives `(values) => ({ "id": values[0], … })`, as other drivers do. The row objects of this one cost more than the
 * query, and so does a loop over the columns. The names come from our own SQL, and are quoted all the same.
 */
function compileRowBuilder(columns: readonly string[]): RowBuilder {
  const fields = columns.map((name, index) => `${JSON.stringify(name)}: values[${index}]`);
  return compileFunction(`return { ${fields.join()} };`, ["values"]) as RowBuilder;
}

const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A synchronous connection that prepares each statement once. */
export class SqliteConnection {
  readonly #sqlite: Sqlite.Database;
  readonly #prepared = new BoundedCache<string, Prepared>(MAX_PREPARED);
  #collected: SqlValue[][] = [];

  constructor(file: string, access: "read" | "write") {
    this.#sqlite = new Sqlite(file, { fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
    if (access === "write") this.#sqlite.pragma("journal_mode = WAL");
    else this.#sqlite.pragma("query_only = ON");
    this.#sqlite.pragma("synchronous = FULL");
    this.#sqlite.pragma("foreign_keys = ON");
    this.#sqlite.pragma("journal_size_limit = 67108864");
    this.#sqlite.pragma(`cache_size = -${CACHE_KIB}`);
    const collect = (...values: unknown[]): number => this.#collected.push(values as SqlValue[]) - 1;
    this.#sqlite.function("collect_row", { varargs: true, directOnly: true }, collect);
  }

  get inTransaction(): boolean {
    return this.#sqlite.inTransaction;
  }

  all(sql: string, parameters: readonly SqlValue[]): unknown[] {
    const { statement, toRow } = this.#prepare(sql);
    return (statement.all(...parameters) as SqlValue[][]).map(toRow);
  }

  /**
   * Like `all`, for a login's short reads. Before Node 22, the driver fills a row column by column, which costs as much
   * again as the query. As the arguments of an SQL function, the same values cost a quarter of that.
   */
  lookUp(sql: string, parameters: readonly SqlValue[]): unknown[] {
    const prepared = this.#prepare(sql);
    prepared.collecting ??= this.#sqlite
      .prepare<SqlValue[], number>(
        `select collect_row(${prepared.columns.map(quoteName).join()}) from (${sql})`,
      )
      .pluck();
    const collected: SqlValue[][] = (this.#collected = []);
    // SQLite may call the function before it sorts, so the rows are ordered by its results.
    return prepared.collecting
      .all(...parameters)
      .map((position) => prepared.toRow(collected[position] ?? []));
  }

  run(sql: string, parameters: readonly SqlValue[] = []): number {
    return this.#prepare(sql).statement.run(...parameters).changes;
  }

  close(): void {
    this.#sqlite.close();
  }

  #prepare(sql: string): Prepared {
    const known = this.#prepared.get(sql);
    if (known) return known;
    const statement = this.#sqlite.prepare<SqlValue[]>(sql);
    const columns = statement.reader
      ? statement
          .raw()
          .columns()
          .map(({ name }) => name)
      : [];
    const prepared = { statement, columns, toRow: compileRowBuilder(columns), collecting: undefined };
    this.#prepared.set(sql, prepared);
    return prepared;
  }
}
