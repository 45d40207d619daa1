import pg from "pg";
import type { Log } from "../../base/environment.js";
import { errorMessage, Outage } from "../../base/fault.js";
import type { Secret } from "../../base/secret.js";
import type { Subscription } from "../database.js";
import { PostgresSubscription } from "./listen.js";
import { CONNECT_TIMEOUT_MS, findPrimary } from "./primary.js";
import { parsePostgresHosts, type PostgresHost } from "./url.js";

const QUERY_TIMEOUT_MS = 10_000;
export const BACKGROUND_TIMEOUT_MS = 300_000;
/** SQLSTATEs: a broken connection, a server that shuts down or starts, and one that has become read-only. */
const NOT_SERVING = /^(08|57P|25006)/;

export type PoolKind = "logins" | "background";
type Pools = Readonly<Record<PoolKind, pg.Pool>>;

const numbersForBigints: pg.CustomTypesConfig = {
  getTypeParser: (oid, format): unknown =>
    oid === pg.types.builtins.INT8 ? Number : pg.types.getTypeParser(oid, format),
};

export function asOutage(cause: unknown): never {
  throw new Outage("database", `PostgreSQL: ${errorMessage(cause)}`, { cause });
}

function isHostLost(error: unknown): boolean {
  if (!(error instanceof Outage) || error.backend !== "database" || error.cause === undefined) return false;
  return !(error.cause instanceof pg.DatabaseError) || NOT_SERVING.test(error.cause.code ?? "");
}

const endPools = (pools: Pools): Promise<unknown> =>
  Promise.all(Object.values(pools).map(async (pool) => pool.ending || pool.end()));

/** The connections to whichever host of the URL is the primary. */
export class PostgresPools {
  readonly #hosts: readonly PostgresHost[];
  readonly #log: Log;
  readonly #connections: number;
  #current: { readonly host: PostgresHost; readonly pools: Pools } | undefined;
  #isInDoubt = false;
  /** The connections opened since the host last failed. An older one may lead to an address that its name no longer has. */
  #trusted = new WeakSet<pg.PoolClient>();
  #search: Promise<Pools> | undefined;
  #subscriptions: Subscription[] = [];
  #isClosed = false;

  constructor(url: Secret, log: Log, connections: number) {
    this.#connections = connections;
    this.#hosts = parsePostgresHosts(url);
    this.#log = log;
  }

  /**
   * `work` must release its connection. Work that fails for want of a server is not repeated, since it may have
   * been stored. The next call looks for the primary again.
   */
  async use<Result>(kind: PoolKind, work: (client: pg.PoolClient) => Promise<Result>): Promise<Result> {
    const pools = this.#current && !this.#isInDoubt ? this.#current.pools : await this.#searchOnce();
    try {
      return await work(await this.#connect(pools[kind]));
    } catch (error) {
      if (pools === this.#current?.pools && isHostLost(error)) this.#isInDoubt = true;
      throw error;
    }
  }

  /** It is lost as soon as the host is in doubt, since a dead host would leave it waiting in silence. */
  listen(channel: string, receive: (payload: string) => void): Subscription {
    const host = this.#isInDoubt || this.#isClosed ? undefined : this.#current?.host;
    const subscription = new PostgresSubscription(host, channel, receive);
    this.#subscriptions = [...this.#subscriptions.filter(({ isLost }) => !isLost), subscription];
    return subscription;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const subscription of this.#subscriptions) subscription.close();
    if (this.#current) await endPools(this.#current.pools);
  }

  async #connect(pool: pg.Pool): Promise<pg.PoolClient> {
    for (;;) {
      const client = await pool.connect().catch(asOutage);
      if (this.#trusted.has(client)) return client;
      client.release(true);
    }
  }

  #searchOnce(): Promise<Pools> {
    return (this.#search ??= this.#followPrimary().finally(() => (this.#search = undefined)));
  }

  async #followPrimary(): Promise<Pools> {
    const [only, other] = this.#hosts;
    const host = only && !other ? only : await findPrimary(this.#hosts);
    if (this.#isClosed) throw new Outage("database", "the database is closed");
    this.#isInDoubt = false;
    this.#trusted = new WeakSet();
    for (const subscription of this.#subscriptions) subscription.close();
    const before = this.#current;
    if (before?.host === host) return before.pools;
    if (before) {
      this.#log.warn(
        { event: "new_primary", from: before.host.name, to: host.name },
        "the database has a new primary",
      );
      void endPools(before.pools);
    }
    const pools = {
      logins: this.#open(host, this.#connections, CONNECT_TIMEOUT_MS, QUERY_TIMEOUT_MS),
      background: this.#open(host, 2, QUERY_TIMEOUT_MS, BACKGROUND_TIMEOUT_MS),
    };
    this.#current = { host, pools };
    return pools;
  }

  #open({ url }: PostgresHost, max: number, connectionTimeoutMillis: number, timeout: number): pg.Pool {
    return new pg.Pool({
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
      .on("connect", (client) => {
        // A broken connection also fails its queries; without a listener it would end the process.
        client.on("error", () => undefined);
        this.#trusted.add(client);
      })
      .on("error", (error) => this.#log.warn({ error: errorMessage(error) }, "lost a database connection"));
  }
}
