import Sqlite from "better-sqlite3";
import { BoundedCache } from "../bounded-cache.js";
import type { SqlValue } from "./database.js";

/** How long a writer waits for another process, such as a command, to finish its transaction. */
const BUSY_TIMEOUT_MS = 10_000;
const MAX_PREPARED = 256;

/** A synchronous connection that prepares each statement once. */
export class SqliteConnection {
  readonly #sqlite: Sqlite.Database;
  readonly #prepared = new BoundedCache<string, Sqlite.Statement<[readonly SqlValue[]]>>(MAX_PREPARED);

  constructor(file: string, access: "read" | "write") {
    this.#sqlite = new Sqlite(file, { fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
    if (access === "write") this.#sqlite.pragma("journal_mode = WAL");
    else this.#sqlite.pragma("query_only = ON");
    this.#sqlite.pragma("synchronous = FULL");
    this.#sqlite.pragma("foreign_keys = ON");
    this.#sqlite.pragma("journal_size_limit = 67108864");
  }

  get inTransaction(): boolean {
    return this.#sqlite.inTransaction;
  }

  all(sql: string, parameters: readonly SqlValue[]): unknown[] {
    return this.#prepare(sql).all(parameters);
  }

  run(sql: string, parameters: readonly SqlValue[] = []): number {
    return this.#prepare(sql).run(parameters).changes;
  }

  close(): void {
    this.#sqlite.close();
  }

  #prepare(sql: string): Sqlite.Statement<[readonly SqlValue[]]> {
    let prepared = this.#prepared.get(sql);
    if (!prepared) this.#prepared.set(sql, (prepared = this.#sqlite.prepare(sql)));
    return prepared;
  }
}
