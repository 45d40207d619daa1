// A read-only connection to the database that a SQLAlchemy URL names. All its reads see one moment.
import { basename } from "node:path";
import { SECOND } from "../../engine/base/duration.js";
import { Fault } from "../../engine/base/fault.js";
import { percentDecode } from "../../engine/base/percent-decode.js";
import { readPem } from "../../engine/base/trust.js";
import { loadPostgresClient } from "../../engine/db/index.js";

const [CONNECT_MS, QUERY_MS] = [10 * SECOND, 120 * SECOND];
/** SQLAlchemy takes signs in a password that a URL may not have. */
const ADDRESS =
  /^(?<scheme>[a-z]+)(?:\+\w+)?:\/\/(?:(?<user>[^:/]*)(?::(?<password>.*))?@)?(?<host>\[[^\]]+\]|[^/:?]*)(?::(?<port>\d+))?(?:\/(?<name>[^?]*))?(?:\?(?<query>.*))?$/;

export interface OldDbConnection {
  /** The database's name, or that of its file. */
  readonly name: string;
  /** What the admin should know about the connection. */
  readonly warning?: string;
  /** Gives the table and the name of each column, as `t` and `c`. */
  readonly columnsQuery: string;
  query(sql: string): Promise<Record<string, unknown>[]>;
  close(): Promise<void>;
}

type Locate = (path: string) => string;

interface Server {
  readonly login: { host?: string; port?: number; user?: string; password?: string; database: string };
  readonly options: URLSearchParams;
  readonly pem: (option: string) => string | undefined;
}

async function openSqlite(file: string): Promise<OldDbConnection> {
  const { default: Sqlite } = await import("better-sqlite3");
  const database = new Sqlite(file, { readonly: true, fileMustExist: true });
  database.exec("begin");
  return {
    name: basename(file),
    columnsQuery:
      "select m.name as t, p.name as c from sqlite_schema m, pragma_table_info(m.name) p where m.type = 'table'",
    query: (sql) => Promise.resolve(database.prepare<[], Record<string, unknown>>(sql).all()),
    close: () => Promise.resolve(void database.close()),
  };
}

const listColumnsSql = (schema: string): string =>
  `select table_name as t, column_name as c from information_schema.columns where table_schema = ${schema}`;

async function openPostgres({ login, options }: Server, locate: Locate): Promise<OldDbConnection> {
  const { connectFirst, listTlsAttempts, readSslMode } = await loadPostgresClient();
  const parameters = new Map(options);
  const host = login.host ?? options.get("host") ?? "/var/run/postgresql";
  const sslMode = host.startsWith("/") ? "disable" : readSslMode(parameters);
  const settings = {
    ...login,
    host,
    options: options.get("options") ?? undefined,
    connectionTimeoutMillis: CONNECT_MS,
    query_timeout: QUERY_MS,
    types: { getTypeParser: () => String },
  };
  const [client] = await connectFirst(
    listTlsAttempts(sslMode, parameters, locate).map((ssl) => ({ ...settings, ssl })),
  );
  await client.query("begin isolation level repeatable read read only; set local datestyle = iso");
  return {
    name: login.database,
    warning:
      sslMode === "require"
        ? "the server's certificate was not verified, as sslmode=require allows; sslmode=verify-full in a copy of pi.cfg would verify it"
        : undefined,
    columnsQuery: listColumnsSql("any(current_schemas(false))"),
    query: async (sql) => (await client.query<Record<string, unknown>>(sql)).rows,
    close: () => client.end(),
  };
}

async function openMysql({ login, options, pem }: Server): Promise<OldDbConnection> {
  const { createConnection } = await import("mysql2/promise");
  const wantsTls = [...options.keys()].some((option) => /^ssl(?!_disabled)/.test(option));
  const connection = await createConnection({
    ...login,
    socketPath: options.get("unix_socket") ?? undefined,
    ssl: wantsTls ? { ca: pem("ssl_ca"), cert: pem("ssl_cert"), key: pem("ssl_key") } : undefined,
    connectTimeout: CONNECT_MS,
    dateStrings: true,
  });
  connection.on("error", () => undefined);
  await connection.query("set sql_mode = 'ANSI_QUOTES'");
  await connection.query("set transaction isolation level repeatable read");
  await connection.query("start transaction with consistent snapshot, read only");
  return {
    name: login.database,
    columnsQuery: listColumnsSql("database()"),
    query: async (sql) =>
      (await connection.query({ sql, timeout: QUERY_MS }))[0] as Record<string, unknown>[],
    close() {
      connection.destroy();
      return Promise.resolve();
    },
  };
}

export function connect(url: string, locate: Locate): Promise<OldDbConnection> {
  const file = /^sqlite(?:\+\w+)?:\/\/\/([^?]+)/.exec(url)?.[1];
  if (file !== undefined) return openSqlite(locate(file));
  const { scheme = "", user, password, host, port, name = "", query } = ADDRESS.exec(url)?.groups ?? {};
  const options = new URLSearchParams(query);
  const server: Server = {
    login: {
      host: host ? host.replace(/^\[|\]$/g, "") : undefined,
      port: port === undefined ? undefined : Number(port),
      user: user && percentDecode(user),
      password: password && percentDecode(password),
      database: name,
    },
    options,
    pem: (option) => (options.has(option) ? readPem(locate(options.get(option) ?? "")) : undefined),
  };
  if (/^postgres(ql)?$/.test(scheme)) return openPostgres(server, locate);
  if (/^(mysql|mariadb|pymysql)$/.test(scheme)) return openMysql(server);
  throw new Fault("bad_configuration", "its URL names none of SQLite, MySQL, MariaDB and PostgreSQL");
}
