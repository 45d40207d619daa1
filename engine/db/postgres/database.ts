import type pg from "pg";
import type { Log } from "../../base/environment.js";
import { errorCode, Outage } from "../../base/fault.js";
import {
  type Database,
  type DbReader,
  type SqlQuery,
  type Subscription,
  toStatement,
  type Transaction,
} from "../database.js";
import { PostgresLookups } from "./lookups.js";
import { asOutage, IDLE_LIMIT_MS, type PoolKind, PostgresPools, TIME_LIMITS_MS } from "./pools.js";
import { readSslMode } from "./tls.js";
import { parsePostgresUrl, type PostgresLocation } from "./url.js";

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

const setLimits = (statementMs: number, idleMs = IDLE_LIMIT_MS): string =>
  `set local statement_timeout = ${statementMs}; set local idle_in_transaction_session_timeout = ${idleMs}`;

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

  constructor({ url, keepsVerifying, connections = 8 }: PostgresLocation, log: Log) {
    const parsed = parsePostgresUrl(url);
    const sslMode = readSslMode(parsed.parameters, keepsVerifying);
    this.#pools = new PostgresPools({ ...parsed, sslMode }, log, connections);
  }

  all<Row>(query: SqlQuery<Row>): Promise<Row[]> {
    if ("sql" in query && query.isLookup) return this.#lookups.all(query) as Promise<Row[]>;
    return this.#read("logins", query);
  }

  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    for (let retries = 0; ; retries++) {
      try {
        return await this.#pools.use("logins", (client, isPooled) => this.#attempt(client, isPooled, work));
      } catch (error) {
        const deadlocked = error instanceof Outage && errorCode(error.cause) === DEADLOCK;
        if (!deadlocked || retries === MAX_DEADLOCK_RETRIES) throw error;
      }
    }
  }

  snapshot<Result>(work: (reader: DbReader) => Promise<Result>): Promise<Result> {
    return this.#pools.use("background", async (client, isPooled) => {
      try {
        await client.query("begin isolation level repeatable read read only").catch(asOutage);
        // A snapshot blocks no login, and its caller may pause between reads to write to a slow disk.
        await client.query(setLimits(TIME_LIMITS_MS.background, TIME_LIMITS_MS.background)).catch(asOutage);
        return await work(this.#readerOn(client, isPooled));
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
    return this.#pools.use(pool, async (client, isPooled) => {
      const reader = this.#readerOn(client, isPooled);
      // Behind a pooler, only a transaction can carry the time limit. Its three parts go out together.
      const inTransaction = async (): Promise<Row[]> => {
        const begun = client.query(`begin; ${setLimits(TIME_LIMITS_MS[pool])}`).catch(asOutage);
        return (await Promise.all([begun, reader.all(query), commit(client)]))[1];
      };
      try {
        const rows = await (isPooled ? inTransaction() : reader.all(query));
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
    isPooled: boolean,
    work: (transaction: Transaction) => Promise<Result>,
  ): Promise<Result> {
    let last: readonly SqlQuery[] = [];
    const transaction: Transaction = {
      ...this.#readerOn(client, isPooled),
      runLast: (queries) => (last = last.concat(queries)),
      run: async (queries) => {
        const results = await Promise.all(queries.map((query) => this.#send(client, isPooled, query)));
        return results.map(({ rowCount }) => rowCount ?? 0);
      },
    };
    try {
      await client
        .query(isPooled ? `${BEGIN_DURABLE}; ${setLimits(TIME_LIMITS_MS.logins)}` : BEGIN_DURABLE)
        .catch(asOutage);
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

  #readerOn(connection: pg.PoolClient, isPooled: boolean): DbReader {
    return {
      all: async <Row>(query: SqlQuery<Row>) => (await this.#send(connection, isPooled, query)).rows as Row[],
    };
  }

  #send(connection: pg.PoolClient, isPooled: boolean, query: SqlQuery): Promise<pg.QueryResult> {
    const { sql, parameters } = toStatement(query);
    const { name, text } = this.#prepare(sql);
    // A prepared statement belongs to a session, and a pooler may change that.
    return connection
      .query({ name: isPooled ? undefined : name, text, values: [...parameters] })
      .catch(asOutage);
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
