import { errorMessage, Outage } from "../../base/fault.js";
import type { Statement } from "../database.js";
import { SqliteConnection } from "./connection.js";

interface Read {
  readonly statement: Statement;
  readonly resolve: (rows: unknown[]) => void;
  readonly reject: (error: Outage) => void;
}

/**
 * Short reads, on the event loop. Those that are asked for together share one transaction, since taking the file's
 * lock costs as much as a look-up. It begins after the last was asked for, so none sees an older state.
 */
export class SqliteReads {
  readonly #file: string;
  readonly #waiting: Read[] = [];
  #connection: SqliteConnection | undefined;

  constructor(file: string) {
    this.#file = file;
  }

  all(statement: Statement): Promise<unknown[]> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ statement, resolve, reject }) === 1) process.nextTick(() => this.#readAll());
    });
  }

  /** A later read opens the file anew. */
  close(): void {
    this.#readAll();
    this.#connection?.close();
    this.#connection = undefined;
  }

  #readAll(): void {
    const reads = this.#waiting.splice(0);
    if (reads.length === 0) return;
    try {
      const connection = (this.#connection ??= new SqliteConnection(this.#file, "read"));
      if (reads.length > 1) connection.run("begin");
      for (const read of reads) this.#read(connection, read);
      if (connection.inTransaction) connection.run("rollback");
    } catch (cause) {
      // A transaction that stayed open would show its old state for ever.
      this.#connection?.close();
      this.#connection = undefined;
      for (const { reject } of reads) reject(this.#outage(cause));
    }
  }

  #read(connection: SqliteConnection, { statement, resolve, reject }: Read): void {
    const { sql, parameters, isLookup } = statement;
    try {
      resolve(isLookup ? connection.lookUp(sql, parameters) : connection.all(sql, parameters));
    } catch (cause) {
      reject(this.#outage(cause));
    }
  }

  #outage(cause: unknown): Outage {
    return new Outage("database", `${this.#file}: ${errorMessage(cause)}`, { cause });
  }
}
