import type pg from "pg";
import type { Log } from "../../base/environment.js";
import { errorCode, Outage } from "../../base/fault.js";
import type { Secret } from "../../base/secret.js";
import {
  type Database,
  type DbReader,
  type SqlQuery,
  type Subscription,
  toStatement,
  type Transaction,
} from "../database.js";
import { PostgresLookups } from "./lookups.js";
import { asOutage, BACKGROUND_TIMEOUT_MS, type PoolKind, PostgresPools } from "./pools.js";

const MAX_PREPARED = 256;
const DEADLOCK = "40P01";
const MAX_DEADLOCK_RETRIES = 3;
/**
 * A login is accepted only once its counter is on disk, a synchronous standby's included. `off`, `local` and `remote_write`
 * each wait for less. It is set for each transaction, since a reload of the server or a pooler can change a session.
 */
const BEGIN_DURABLE = `begin isolation level read committed;
  select set_config('synchronous_commit',
    case current_setting('synchronous_commit') when 'remote_apply' then 'remote_apply' else 'on' end, true)`;

/** The server reports success for a transaction that it rolled back, and for one that no standby has confirmed. */
async function commit(client: pg.PoolClient): Promise<void> {
  const warnedBy: (string | undefined)[] = [];
  const note = ({ routine }: { routine: string | undefined }): void => void warnedBy.push(routine);
  client.on("notice", note);
  const { command } = await client
    .query("commit")
    .catch(asOutage)
    .finally(() => client.off("notice", note));
  if (command !== "COMMIT") throw new Outage("database", "PostgreSQL rolled the transaction back");
  if (warnedBy.includes("SyncRepWaitForLSN"))
    throw new Outage("database", "PostgreSQL stopped waiting for its standby");
}

export class PostgresDatabase implements Database {
  readonly dialect = "postgres";
  readonly background: DbReader = { all: (query) => this.#read("background", query) };
  readonly #pools: PostgresPools;
  readonly #lookups = new PostgresLookups((statement) => this.#read("logins", statement));
  readonly #prepared = new Map<string, { name: string; text: string }>();

  constructor(url: Secret, log: Log, connections = 8) {
    this.#pools = new PostgresPools(url, log, connections);
  }

  all<Row>(query: SqlQuery<Row>): Promise<Row[]> {
    if ("sql" in query && query.isLookup) return this.#lookups.all(query) as Promise<Row[]>;
    return this.#read("logins", query);
  }

  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    for (let retries = 0; ; retries++) {
      try {
        return await this.#pools.use("logins", (client) => this.#attempt(client, work));
      } catch (error) {
        const deadlocked = error instanceof Outage && errorCode(error.cause) === DEADLOCK;
        if (!deadlocked || retries === MAX_DEADLOCK_RETRIES) throw error;
      }
    }
  }

  snapshot<Result>(work: (reader: DbReader) => Promise<Result>): Promise<Result> {
    return this.#pools.use("background", async (client) => {
      try {
        await client.query("begin isolation level repeatable read read only").catch(asOutage);
        // A snapshot blocks no login, and its caller may pause between reads to write to a slow disk.
        await client
          .query(`set local idle_in_transaction_session_timeout = ${BACKGROUND_TIMEOUT_MS}`)
          .catch(asOutage);
        return await work(this.#readerOn(client));
      } finally {
        // Closing the connection ends the transaction, whatever state it is in.
        client.release(true);
      }
    });
  }

  listen(channel: string, receive: (payload: string) => void): Subscription {
    return this.#pools.listen(channel, receive);
  }

  close(): Promise<void> {
    return this.#pools.close();
  }

  #read<Row>(pool: PoolKind, query: SqlQuery<Row>): Promise<Row[]> {
    return this.#pools.use(pool, async (client) => {
      try {
        const rows = await this.#readerOn(client).all(query);
        client.release();
        return rows;
      } catch (error) {
        client.release(true);
        throw error;
      }
    });
  }

  async #attempt<Result>(
    client: pg.PoolClient,
    work: (transaction: Transaction) => Promise<Result>,
  ): Promise<Result> {
    let last: readonly SqlQuery[] = [];
    const transaction: Transaction = {
      ...this.#readerOn(client),
      runLast: (queries) => (last = last.concat(queries)),
      run: async (queries) => {
        const results = await Promise.all(queries.map((query) => this.#send(client, query)));
        return results.map(({ rowCount }) => rowCount ?? 0);
      },
    };
    try {
      await client.query(BEGIN_DURABLE).catch(asOutage);
      const result = await work(transaction);
      await Promise.all([transaction.run(last), commit(client)]);
      client.release();
      return result;
    } catch (error) {
      const rolledBack = await client.query("rollback").then(Boolean, () => false);
      client.release(!rolledBack);
      throw error;
    }
  }

  #readerOn(connection: pg.PoolClient): DbReader {
    return { all: async <Row>(query: SqlQuery<Row>) => (await this.#send(connection, query)).rows as Row[] };
  }

  #send(connection: pg.PoolClient, query: SqlQuery): Promise<pg.QueryResult> {
    const { sql, parameters } = toStatement(query);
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
