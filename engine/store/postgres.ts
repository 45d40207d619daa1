import pg from "pg";
import type { Log } from "../environment.js";
import { codeOf, Fault, messageOf, Outage } from "../fault.js";
import type { Secret } from "../secret.js";
import { type Database, type Query, type Reader, statementOf, type Transaction } from "./database.js";

const CONNECT_TIMEOUT_MS = 3000;
const QUERY_TIMEOUT_MS = 10_000;
const BACKGROUND_TIMEOUT_MS = 300_000;
const MAX_PREPARED = 256;
const DEADLOCK = "40P01";
const MAX_DEADLOCK_RETRIES = 3;

const numbersForBigints: pg.CustomTypesConfig = {
  getTypeParser: (oid, format): unknown =>
    oid === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(oid, format),
};

function asOutage(cause: unknown): never {
  throw new Outage("database", `PostgreSQL: ${messageOf(cause)}`, { cause });
}

/** A pool reads its URL only when it first connects, and then throws instead of rejecting. */
function refuseUnusable(url: Secret): void {
  try {
    new pg.Client(url.reveal());
  } catch (error) {
    throw new Fault("bad_configuration", `the database URL cannot be used: ${messageOf(error)}`, {
      hint: "in a password, write # as %23, / as %2F and ? as %3F",
    });
  }
}

export class PostgresDatabase implements Database {
  readonly dialect = "postgres";
  readonly background: Reader;
  readonly #pool: pg.Pool;
  readonly #backgroundPool: pg.Pool;
  readonly #prepared = new Map<string, { name: string; text: string }>();

  constructor(url: Secret, log: Log) {
    refuseUnusable(url);
    const openPool = (max: number, connectionTimeoutMillis: number, timeout: number): pg.Pool =>
      new pg.Pool({
        connectionString: url.reveal(),
        application_name: "watchword",
        max,
        connectionTimeoutMillis,
        statement_timeout: timeout,
        // The server's limit does not help when the server itself is frozen.
        query_timeout: timeout + 1000,
        // A node that hangs inside a transaction must not keep its locks.
        idle_in_transaction_session_timeout: QUERY_TIMEOUT_MS,
        keepAlive: true,
        pipeline: true,
        types: numbersForBigints,
      })
        // A broken connection also fails its query; without a listener it would end the process.
        .on("connect", (client) => client.on("error", () => undefined))
        .on("error", (error) => log.warn({ error: messageOf(error) }, "lost a database connection"));
    this.#pool = openPool(8, CONNECT_TIMEOUT_MS, QUERY_TIMEOUT_MS);
    this.#backgroundPool = openPool(2, QUERY_TIMEOUT_MS, BACKGROUND_TIMEOUT_MS);
    this.background = this.#readerOn(this.#backgroundPool);
  }

  all<Row>(query: Query<Row>): Promise<Row[]> {
    return this.#readerOn(this.#pool).all(query);
  }

  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    for (let retries = 0; ; retries++) {
      try {
        return await this.#attempt(work);
      } catch (error) {
        const deadlocked = error instanceof Outage && codeOf(error.cause) === DEADLOCK;
        if (!deadlocked || retries === MAX_DEADLOCK_RETRIES) throw error;
      }
    }
  }

  async snapshot<Result>(work: (reader: Reader) => Promise<Result>): Promise<Result> {
    const client = await this.#backgroundPool.connect().catch(asOutage);
    try {
      await client.query("begin isolation level repeatable read read only").catch(asOutage);
      // It blocks no login, and may have to wait for a slow disk.
      await client
        .query(`set local idle_in_transaction_session_timeout = ${BACKGROUND_TIMEOUT_MS}`)
        .catch(asOutage);
      return await work(this.#readerOn(client));
    } finally {
      // Closing the connection ends the transaction, whatever state it is in.
      client.release(true);
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.#pool, this.#backgroundPool].map(async (pool) => pool.ending || pool.end()));
  }

  async #attempt<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const client = await this.#pool.connect().catch(asOutage);
    let last: readonly Query[] = [];
    const transaction: Transaction = {
      ...this.#readerOn(client),
      runLast: (queries) => (last = last.concat(queries)),
      run: async (queries) => {
        const results = await Promise.all(queries.map((query) => this.#send(client, query)));
        return results.map(({ rowCount }) => rowCount ?? 0);
      },
    };
    try {
      await client.query("begin isolation level read committed").catch(asOutage);
      const result = await work(transaction);
      // After a failed statement, "commit" succeeds too, but rolls back.
      const [, { command }] = await Promise.all([
        transaction.run(last),
        client.query("commit").catch(asOutage),
      ]);
      if (command !== "COMMIT") throw new Outage("database", "PostgreSQL rolled the transaction back");
      client.release();
      return result;
    } catch (error) {
      const rolledBack = await client.query("rollback").then(Boolean, () => false);
      client.release(!rolledBack);
      throw error;
    }
  }

  #readerOn(connection: pg.Pool | pg.PoolClient): Reader {
    return { all: async <Row>(query: Query<Row>) => (await this.#send(connection, query)).rows as Row[] };
  }

  #send(connection: pg.Pool | pg.PoolClient, query: Query): Promise<pg.QueryResult> {
    const { sql, parameters } = statementOf(query);
    return connection.query({ ...this.#prepare(sql), values: [...parameters] }).catch(asOutage);
  }

  #prepare(sql: string): { name?: string; text: string } {
    const known = this.#prepared.get(sql);
    if (known) return known;
    let position = 0;
    const text = sql.replaceAll("?", () => `$${++position}`);
    if (this.#prepared.size === MAX_PREPARED) return { text };
    const prepared = { name: `watchword_${this.#prepared.size}`, text };
    this.#prepared.set(sql, prepared);
    return prepared;
  }
}
