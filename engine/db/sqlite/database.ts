import { setImmediate as letOthersRun } from "node:timers/promises";
import { Outage } from "../../base/fault.js";
import { KeyedMutex } from "../../base/keyed-mutex.js";
import {
  type Database,
  type DbReader,
  type GroupWriter,
  type SqlQuery,
  toStatement,
  type Transaction,
} from "../database.js";
import { packGroup } from "./group.js";
import { SqliteReads } from "./reads.js";
import { SqliteThread } from "./thread.js";
import type { StatementBatch } from "./worker.js";

const MAX_WAITING_TRANSACTIONS = 1000;

const closed = (): Outage => new Outage("database", "the database is closed");

const isReadOnly = (error: unknown): boolean =>
  error instanceof Outage && error.message.endsWith("attempt to write a readonly database");

function createReader(thread: SqliteThread): DbReader {
  return { all: (query) => thread.ask({ to: "read", ...toStatement(query) }) };
}

/** Sends the text of a repeated statement to the other thread only once. */
function toStatementBatches(queries: readonly SqlQuery[]): StatementBatch[] {
  const runs: StatementBatch[] = [];
  for (const query of queries) {
    const { sql, parameters } = toStatement(query);
    const last = runs.at(-1);
    if (last?.[0] === sql) last[1].push(parameters);
    else runs.push([sql, [parameters]]);
  }
  return runs;
}

/** Short reads run on the event loop, writes on one thread and long reads on another. */
export class SqliteDatabase implements Database {
  readonly dialect = "sqlite";
  readonly background: DbReader;
  readonly writer: GroupWriter = {
    takes: () => true,
    pack: packGroup,
    commitGroups: (groups, script, input) =>
      this.#write(() => this.#writer.commitGroup({ groups, script, input })),
  };
  readonly #file: string;
  readonly #writer: SqliteThread;
  readonly #scanner: SqliteThread;
  readonly #writeLock = new KeyedMutex(MAX_WAITING_TRANSACTIONS);
  readonly #reads: SqliteReads;
  #closed = false;

  /** A command makes its long reads on the event loop too: it serves nobody else, and a thread is slow to start. */
  constructor(file: string, isCommand = false) {
    this.#file = file;
    this.#reads = new SqliteReads(file);
    this.#writer = new SqliteThread({ file, access: "write" });
    this.#scanner = new SqliteThread({ file, access: "read" });
    this.background = {
      all: async (query) => {
        this.#refuseIfClosed();
        if (!isCommand) return createReader(this.#scanner).all(query);
        // Signals and timers get their turn in a long series of reads.
        await letOthersRun();
        return this.all(query);
      },
    };
  }

  all<Row>(query: SqlQuery<Row>): Promise<Row[]> {
    if (this.#closed) return Promise.reject(closed());
    return this.#reads.all(toStatement(query)) as Promise<Row[]>;
  }

  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const writer = this.#writer;
    let last: readonly SqlQuery[] = [];
    const transaction: Transaction = {
      ...createReader(writer),
      run: (queries) => writer.ask({ to: "write", runs: toStatementBatches(queries) }),
      runLast: (queries) => (last = last.concat(queries)),
    };
    return this.#write(async () => {
      // Not waiting for "begin" saves a round trip; the thread refuses statements outside a transaction.
      const [begun, worked] = await Promise.allSettled([writer.ask({ to: "begin" }), work(transaction)]);
      if (begun.status === "rejected") throw begun.reason;
      if (worked.status === "rejected") throw worked.reason;
      await writer.ask({ to: "commit", runs: toStatementBatches(last) });
      return worked.value;
    });
  }

  async snapshot<Result>(work: (reader: DbReader) => Promise<Result>): Promise<Result> {
    this.#refuseIfClosed();
    const thread = new SqliteThread({ file: this.#file, access: "read" });
    try {
      await thread.ask({ to: "begin" });
      return await work(createReader(thread));
    } finally {
      await thread.close();
    }
  }

  close(): Promise<void> {
    return this.#writeLock.runExclusive("the database", async () => {
      if (this.#closed) return;
      this.#closed = true;
      this.#reads.close();
      await this.#scanner.close();
      await this.#writer.close();
    });
  }

  /** `work` has the writer thread to itself. If it throws, its transaction is rolled back. */
  #write<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#writeLock.runExclusive("the database", async () => {
      this.#refuseIfClosed();
      try {
        return await work();
      } catch (error) {
        await this.#writer.ask({ to: "rollback" }).catch(() => undefined);
        if (isReadOnly(error)) await this.#disconnect().catch(() => undefined);
        throw error;
      }
    });
  }

  /** Files that were read-only when they were opened stay so, until the last connection of the process is closed. */
  async #disconnect(): Promise<void> {
    await Promise.all([this.#writer.disconnect(), this.#scanner.disconnect()]);
    this.#reads.close();
  }

  #refuseIfClosed(): void {
    if (this.#closed) throw closed();
  }
}
