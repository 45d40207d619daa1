import { Fault, messageOf, Outage } from "../../fault.js";
import { Pool } from "../../threads/pool.js";
import type { Cell, Connection, Driver, Problem, Sql } from "./driver.js";
import { CONNECTION_CLOSED, networkProblem, printable } from "../problems.js";
import { type SqlSettings, timeLimitOf } from "./settings.js";
import { plain } from "./statements.js";

export type Query = (sql: Sql) => Promise<Cell[][]>;

/** The server's own words are added to these. */
const QUOTED: readonly Problem[] = [
  "login refused",
  "database missing",
  "table missing",
  "column missing",
  "permission denied",
];

/** The server's words about values are never shown, because they may repeat a hash. */
const WORDS: Partial<Record<Problem, string>> = {
  "connection lost": CONNECTION_CLOSED,
  locked: "the file is locked by another program",
  "no TLS": "the server does not offer TLS",
  "value does not fit": "a value does not fit the type or the length of its column",
  "value required": "a column that needs a value has none",
  "value taken": "another row already has one of these values",
  constraint: "a constraint of the table forbids it",
};

export class SqlOutage extends Outage {
  readonly problem: Problem | undefined;

  constructor(driver: Driver, error: unknown) {
    const network = networkProblem(error, "conParams, as sslrootcert");
    const problem = network === CONNECTION_CLOSED ? "connection lost" : driver.problemOf(error);
    const remark =
      problem && QUOTED.includes(problem) ? `${problem} (${messageOf(error)})` : messageOf(error);
    super("directory", printable(`${driver.name}: ${network ?? (problem && WORDS[problem]) ?? remark}`));
    this.problem = problem;
  }
}

export const problemOf = (error: unknown): Problem | undefined =>
  error instanceof SqlOutage ? error.problem : undefined;

/** Someone else's database. Whatever goes wrong with it is thrown as an `Outage`. */
export class UserDatabase {
  readonly #driver: Driver;
  readonly #pool: Pool<Connection>;

  constructor(driver: Driver, settings: SqlSettings) {
    this.#driver = driver;
    this.#pool = new Pool({
      name: driver.name,
      backend: "directory",
      size: settings.poolSize,
      waitSeconds: settings.poolTimeout,
      workSeconds: timeLimitOf(settings),
      idleSeconds: settings.poolRecycle,
      open: () => driver.connect(),
    });
  }

  /** `work` only reads, and may run twice: a kept connection shows that it is dead only when it is used. */
  async read<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    try {
      return await this.#use(work);
    } catch (error) {
      if (problemOf(error) !== "connection lost") throw error;
      await this.#pool.dropIdle();
      return this.#use(work);
    }
  }

  /** If `work` throws, the pool ends its connection, and so its transaction. */
  write<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    return this.#use(async (query) => {
      await query(plain(this.#driver.begin));
      const result = await work(query);
      await query(plain("commit"));
      return result;
    });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #use<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    try {
      return await this.#pool.use((connection) => work((sql) => connection.query(sql)));
    } catch (error) {
      throw error instanceof Outage || error instanceof Fault ? error : new SqlOutage(this.#driver, error);
    }
  }
}
