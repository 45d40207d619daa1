import pg from "pg";
import type { Log } from "../../base/environment.js";
import { errorMessage, Outage } from "../../base/fault.js";
import type { Subscription } from "../database.js";
import { CONNECT_TIMEOUT_MS, findRoute, PostgresClient, type PostgresTarget, type Route } from "./connect.js";
import { PostgresSubscription } from "./listen.js";
import { findPrimary } from "./primary.js";

/** How long a statement may take on each pool. */
export const TIME_LIMITS_MS = { logins: 10_000, background: 300_000 } as const;
/** A node that hangs inside a transaction must not keep its locks. */
export const IDLE_LIMIT_MS = 10_000;
/** SQLSTATEs: a broken connection, a server that shuts down or starts, has become read-only, or now wants TLS. */
const NOT_SERVING = /^(08|57P|25006|28000)/;

export type PoolKind = keyof typeof TIME_LIMITS_MS;
type Pools = Readonly<Record<PoolKind, pg.Pool>>;

interface OpenRoute {
  readonly route: Route;
  readonly pools: Pools;
}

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

/** By their text, since each route has functions of its own among its options of TLS. */
const isSameRoute = (one: Route, other: Route): boolean =>
  one.host === other.host &&
  one.isPooled === other.isPooled &&
  JSON.stringify(one.options) === JSON.stringify(other.options);

const endPools = (pools: Pools): Promise<unknown> =>
  Promise.all(Object.values(pools).map(async (pool) => pool.ending || pool.end()));

/** The connections to whichever host of the URL is the primary. */
export class PostgresPools {
  readonly #target: PostgresTarget;
  readonly #log: Log;
  readonly #connections: number;
  #current: OpenRoute | undefined;
  #isInDoubt = false;
  /** The connections opened since the host last failed. An older one may lead to an address that its name no longer has. */
  #trusted = new WeakSet<pg.PoolClient>();
  #search: Promise<OpenRoute> | undefined;
  #subscriptions: Subscription[] = [];
  #isClosed = false;

  constructor(target: PostgresTarget, log: Log, connections: number) {
    this.#connections = connections;
    this.#target = target;
    this.#log = log;
  }

  /**
   * `work` must release its connection. Work that fails for want of a server is not repeated, since it may have
   * been stored. The next call looks for the primary again.
   */
  async use<Result>(
    kind: PoolKind,
    work: (client: pg.PoolClient, isPooled: boolean) => Promise<Result>,
  ): Promise<Result> {
    const { route, pools } = this.#current && !this.#isInDoubt ? this.#current : await this.#searchOnce();
    try {
      return await work(await this.#connect(pools[kind]), route.isPooled);
    } catch (error) {
      if (pools === this.#current?.pools && isHostLost(error)) this.#isInDoubt = true;
      throw error;
    }
  }

  /** It is lost as soon as the host is in doubt, since a dead host would leave it waiting in silence.
   * Behind a pooler there is none: the messages would go to whichever client has that session next. */
  listen(channel: string, receive: (payload: string) => void): Subscription {
    const route = this.#isInDoubt || this.#isClosed ? undefined : this.#current?.route;
    const subscription = new PostgresSubscription(
      route?.isPooled ? undefined : route?.options,
      channel,
      receive,
    );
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

  #searchOnce(): Promise<OpenRoute> {
    return (this.#search ??= this.#followPrimary().finally(() => (this.#search = undefined)));
  }

  async #followPrimary(): Promise<OpenRoute> {
    const [only, other] = this.#target.hosts;
    const route = await (only && !other
      ? findRoute(this.#target, only).catch(asOutage)
      : findPrimary(this.#target));
    if (this.#isClosed) throw new Outage("database", "the database is closed");
    this.#isInDoubt = false;
    this.#trusted = new WeakSet();
    for (const subscription of this.#subscriptions) subscription.close();
    const before = this.#current;
    if (before && isSameRoute(before.route, route)) return before;
    if (before && before.route.host !== route.host) {
      this.#log.warn(
        { event: "new_primary", from: before.route.host.name, to: route.host.name },
        "the database has a new primary",
      );
    }
    if (before) void endPools(before.pools);
    const pools = {
      logins: this.#open(route, this.#connections, CONNECT_TIMEOUT_MS, TIME_LIMITS_MS.logins),
      background: this.#open(route, 2, TIME_LIMITS_MS.logins, TIME_LIMITS_MS.background),
    };
    return (this.#current = { route, pools });
  }

  #open(
    { options, isPooled }: Route,
    max: number,
    connectionTimeoutMillis: number,
    timeout: number,
  ): pg.Pool {
    // PgBouncer refuses these when a connection starts, so there each transaction sets them.
    const sessionLimits = { statement_timeout: timeout, idle_in_transaction_session_timeout: IDLE_LIMIT_MS };
    return new pg.Pool({
      Client: PostgresClient,
      max,
      connectionTimeoutMillis,
      ...(!isPooled && sessionLimits),
      // The server's limit does not help when the server itself is frozen.
      query_timeout: timeout + 1000,
      pipeline: true,
      types: numbersForBigints,
      ...options,
    })
      .on("connect", (client) => this.#trusted.add(client))
      .on("error", (error) => this.#log.warn({ error: errorMessage(error) }, "lost a database connection"));
  }
}
