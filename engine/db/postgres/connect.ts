// Finds the way to one server: with or without TLS, and whether a pooler such as PgBouncer stands in between.
import { userInfo } from "node:os";
import pg from "pg";
import { SECOND } from "../../base/duration.js";
import { errorMessage } from "../../base/fault.js";
import { readTextFile } from "../../base/text-file.js";
import { listTlsAttempts, type SslMode } from "./tls.js";
import type { PostgresHost, PostgresUrl } from "./url.js";

export const CONNECT_TIMEOUT_MS = 3000;
const MAX_PASSWORD_FILE_BYTES = 1 << 20;
/** Debian's libpq looks here when no host is named. */
const SOCKET_FOLDER = "/var/run/postgresql";
/** The name of a log file begins with the timeline, which rises with each promotion. */
const PROBE = `select pg_backend_pid() as pid,
  case when pg_is_in_recovery() or current_setting('transaction_read_only')::boolean
  then null else left(pg_walfile_name(pg_current_wal_lsn()), 8) end as timeline`;

export interface PostgresTarget extends PostgresUrl {
  readonly sslMode: SslMode;
}

export interface ClientOptions extends pg.ClientConfig {
  readonly requiresChannelBinding?: boolean;
}

/** A way that has worked. */
export interface Route {
  readonly host: PostgresHost;
  readonly options: ClientOptions;
  /** A pooler may give each transaction another session, so nothing may be kept in one. */
  readonly isPooled: boolean;
  /** Undefined if the server takes no writes. */
  readonly timeline: number | undefined;
}

/** The driver offers channel binding, but cannot insist on it. */
export class PostgresClient extends pg.Client {
  constructor(options: ClientOptions = {}) {
    super(options);
    // A broken connection also fails its queries; without a listener it would end the process.
    this.on("error", () => undefined);
    if (!options.requiresChannelBinding) return;
    const { connection } = this;
    let isBound = false;
    const refuse = (): void =>
      void connection.stream.destroy(new Error("the server offers no channel binding"));
    connection.prependListener("authenticationCleartextPassword", refuse);
    connection.prependListener("authenticationMD5Password", refuse);
    connection.prependListener("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
      if (!options.ssl || !mechanisms.includes("SCRAM-SHA-256-PLUS")) refuse();
    });
    connection.prependListener("authenticationSASLFinal", () => (isBound = true));
    connection.prependListener("authenticationOk", () => isBound || refuse());
  }
}

/** A pooler makes up the process id that it tells its client at the start. */
export const isPooler = (client: pg.Client, backendPid: unknown): boolean =>
  Number(backendPid) !== (client as { processID?: number }).processID;

/** The first line of `HOST:PORT:DATABASE:USER:PASSWORD` that fits. */
function findPassword(file: string, wanted: readonly string[]): string | undefined {
  return readTextFile(file, MAX_PASSWORD_FILE_BYTES)
    .split("\n")
    .map((line) => [...line.matchAll(/(?:\\.|[^:\\])+/g)].map(([field]) => field))
    .find((fields) => wanted.every((value, at) => fields[at] === "*" || unescapeField(fields[at]) === value))
    ?.map(unescapeField)[wanted.length];
}

const unescapeField = (field = ""): string => field.replace(/\\(.)/g, "$1");

function buildOptions(
  { parameters, password }: PostgresTarget,
  { host, address, port }: PostgresHost,
): ClientOptions {
  const number = (key: string, unit = 1): number | undefined =>
    Number(parameters.get(key)) * unit || undefined;
  const user = parameters.get("user") ?? process.env.PGUSER ?? process.env.USER ?? userInfo().username;
  const database = parameters.get("dbname") ?? process.env.PGDATABASE ?? user;
  const passfile = parameters.get("passfile");
  const binding = parameters.get("channel_binding");
  const options = {
    host: address ?? host,
    port,
    user,
    database,
    password:
      password?.reveal() ??
      (passfile && findPassword(passfile, [host || "localhost", String(port), database, user])),
    options: parameters.get("options"),
    application_name:
      parameters.get("application_name") ?? parameters.get("fallback_application_name") ?? "watchword",
    sslnegotiation: parameters.get("sslnegotiation"),
    // Not unless it is asked for: it fails with some kinds of certificate, and behind a proxy that ends TLS.
    enableChannelBinding: binding === "prefer" || binding === "require",
    requiresChannelBinding: binding === "require",
    keepAlive: true,
    keepAliveInitialDelayMillis: number("keepalives_idle", SECOND),
    connectionTimeoutMillis: number("connect_timeout", SECOND),
    statement_timeout: number("statement_timeout"),
    lock_timeout: number("lock_timeout"),
    idle_in_transaction_session_timeout: number("idle_in_transaction_session_timeout"),
    query_timeout: number("query_timeout"),
  };
  // What is left out must not override a default that it is spread over.
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

function listAttempts(target: PostgresTarget, host: PostgresHost): ClientOptions[] {
  const options = buildOptions(target, host);
  if (options.host?.startsWith("/")) return [{ ...options, ssl: false }];
  const name = host.host || "localhost";
  const overTcp = listTlsAttempts(target.sslMode, target.parameters).map((tls) => ({
    ...options,
    host: host.address ?? name,
    ssl: tls && { ...tls, host: name },
  }));
  return options.host === "" ? [...overTcp, { ...options, host: SOCKET_FOLDER, ssl: false }] : overTcp;
}

/** Gives the first client that connects. The error has the reason of each attempt. */
export async function connectFirst(
  attempts: readonly ClientOptions[],
): Promise<[PostgresClient, ClientOptions]> {
  const errors: unknown[] = [];
  for (const options of attempts) {
    const client = new PostgresClient({
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: CONNECT_TIMEOUT_MS,
      ...options,
    });
    try {
      await client.connect();
      return [client, options];
    } catch (error) {
      client.connection.stream.destroy();
      errors.push(error);
      if (errorMessage(error).includes("timeout")) break;
    }
  }
  const problems = [...new Set(errors.map(errorMessage))];
  const telling = problems.filter(
    (problem) => problems.length === 1 || !problem.includes("does not support SSL"),
  );
  throw new Error(telling.join("; "), { cause: errors.at(-1) });
}

export async function findRoute(target: PostgresTarget, host: PostgresHost): Promise<Route> {
  const [client, options] = await connectFirst(listAttempts(target, host));
  try {
    // Only the choice among several hosts needs the functions of the log, which some hosted services lack.
    const query = target.hosts.length > 1 ? PROBE : "select pg_backend_pid() as pid";
    const [row] = (await client.query<{ pid: number; timeline?: string | null }>(query)).rows;
    const timeline = row?.timeline ? Number.parseInt(row.timeline, 16) : undefined;
    return { host, options, isPooled: isPooler(client, row?.pid), timeline };
  } finally {
    void client.end().catch(() => undefined);
  }
}
