import { Socket } from "node:net";
import pg from "pg";
import { errorCode, errorMessage } from "../../base/fault.js";
import { loadPostgresClient } from "../../db/index.js";
import type { UserDbCell, UserDbConnection, UserDbDriver, UserDbProblem, UserDbStatement } from "./driver.js";
import { buildSqlEndpoint, endSocket, type SqlEndpoint } from "./endpoint.js";
import { queryTimeoutSeconds, type SqlSettings } from "./settings.js";

/** By SQLSTATE, or by its class. */
const PROBLEMS: Readonly<Record<string, UserDbProblem>> = {
  "22": "value does not fit",
  "23": "constraint",
  "23502": "value required",
  "23505": "value taken",
  "28": "login refused",
  "3D000": "database missing",
  "42501": "permission denied",
  "42703": "column missing",
  "42P01": "table missing",
  "57P01": "connection lost",
};

const BEGIN = "begin";
const { BPCHAR, BYTEA } = pg.types.builtins;

/** Leaves every value as the server spelt it, without the padding of char(n). */
function getTypeParser(type: typeof BYTEA): unknown {
  if (type === BYTEA) return pg.types.getTypeParser(type);
  return (text: string) => (type === BPCHAR ? text.trimEnd() : text);
}

class PostgresConnection implements UserDbConnection {
  alive = true;
  readonly #socket = new Socket();
  readonly #client: pg.Client;
  readonly #timeLimitMs: number;
  #connected: Promise<unknown> | undefined;
  /** Behind a pooler, a setting of the session would pass to other programs, and not stay with us. */
  #isPooled = false;

  constructor({ host, port, socketPath, tls }: SqlEndpoint, settings: SqlSettings) {
    // pg takes a socket's folder and port, and makes up the name as the server does.
    const [, folder, socketPort] = /^(.*)\/\.s\.PGSQL\.(\d+)$/.exec(socketPath ?? "") ?? [];
    const nameCheck = tls?.checksName ? { host } : { checkServerIdentity: () => undefined };
    this.#client = new pg.Client({
      stream: () => this.#socket,
      host: folder ?? socketPath ?? host,
      port: Number(socketPort ?? port),
      database: settings.Database,
      user: settings.User,
      // A function, or pg would look for a missing password in the environment and in ~/.pgpass.
      password: () => settings.Password?.reveal() ?? "",
      ssl: tls ? { ca: tls.ca, cert: tls.cert, key: tls.key, rejectUnauthorized: true, ...nameCheck } : false,
      application_name: "watchword",
      types: { getTypeParser },
    });
    const lost = (): void => void (this.alive = false);
    this.#client.on("error", lost).on("end", lost);
    this.#timeLimitMs = (queryTimeoutSeconds(settings) + 1) * 1000;
  }

  async query({ text, parameters }: UserDbStatement): Promise<UserDbCell[][]> {
    await (this.#connected ??= this.#connect());
    let count = 0;
    const numbered = text.replaceAll("?", () => `$${++count}`);
    const run = async (): Promise<UserDbCell[][]> =>
      (await this.#client.query<UserDbCell[]>({ text: numbered, values: [...parameters], rowMode: "array" }))
        .rows;
    if (!this.#isPooled || this.#client.getTransactionStatus() !== "I") return run();
    await this.#client.query(`${BEGIN}; set local statement_timeout = ${this.#timeLimitMs}`);
    // After a failure, the commit rolls back.
    return text === BEGIN ? [] : run().finally(() => this.#client.query("commit"));
  }

  close(): Promise<void> {
    this.#client.end().catch(() => undefined);
    return endSocket(this.#socket);
  }

  async #connect(): Promise<void> {
    await this.#client.connect();
    const { rows } = await this.#client.query<{ pid: string }>("select pg_backend_pid() as pid");
    this.#isPooled = (await loadPostgresClient()).isPooler(this.#client, rows[0]?.pid);
    // A query that waits for a lock would outlive its connection.
    if (!this.#isPooled) await this.#client.query(`set statement_timeout = ${this.#timeLimitMs}`);
  }
}

function classifyPostgresError(error: unknown): UserDbProblem | undefined {
  const [code = "", message] = [errorCode(error), errorMessage(error)];
  if (message.startsWith("Connection terminated")) return "connection lost";
  if (message.includes("does not support SSL")) return "no TLS";
  if (message.startsWith("SASL")) return "login refused";
  return PROBLEMS[code] ?? PROBLEMS[code.slice(0, 2)];
}

export function createDriver(settings: SqlSettings): UserDbDriver {
  const endpoint = buildSqlEndpoint(settings, 5432);
  return {
    name: endpoint.name,
    ignoresCase: false,
    begin: BEGIN,
    connect: () => new PostgresConnection(endpoint, settings),
    classifyError: classifyPostgresError,
    quote: (name) => `"${name}"`,
    asText: (column) => `cast(${column} as text)`,
    equals: (column) => `${column} = ?`,
    compares: (column, operator) => `${column} ${operator} ?`,
    lowerCase: (text) => `lower(${text})`,
  };
}
