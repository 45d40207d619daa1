import type { Compilable } from "#kysely";

export type SqlValue = string | number | null;

/** SQL with `?` placeholders that means the same on SQLite and PostgreSQL. */
export interface Statement<Row = unknown> {
  readonly sql: string;
  readonly parameters: readonly SqlValue[];
  /** See `lookup`. */
  readonly isLookup?: boolean;
  /** Never set; it carries the type of the rows. */
  readonly row?: Row;
}

export type SqlQuery<Row = unknown> = Statement<Row> | Compilable<Row>;

export interface DbReader {
  all<Row>(query: SqlQuery<Row>): Promise<Row[]>;
}

export interface Transaction extends DbReader {
  /** Runs the queries in order and gives the number of rows that each changed. */
  run(queries: readonly SqlQuery[]): Promise<number[]>;
  /** Runs the queries just before the commit and in the same round trip. If one fails, so does the commit. */
  runLast(queries: readonly SqlQuery[]): void;
}

/** One write of a login. */
export interface Write {
  readonly statement: Statement;
  /** Names the row. Writes run in this order, so that nodes cannot deadlock each other. */
  readonly row: string;
  /** If it changes no row, another request came first, and the whole login is decided anew. */
  readonly conditional: boolean;
  /**
   * Does on PostgreSQL what many of these statements would. It takes their lists of parameters as one JSON array, locks
   * the rows in that order, and returns the `position` (from 1) of each list that changed a row. It must store
   * nothing that is encrypted or hashed under a key, since the check for dropped keys does not look into the array.
   */
  readonly batchSql?: string;
}

/** One login's part of a group commit. All of it is stored, or nothing. */
export interface GroupMember<Entry> {
  readonly writes: readonly Write[];
  readonly entry: Entry | undefined;
}

/** Stores the entries of the members whose writes held. It runs on the writer thread, inside the group's transaction. */
export type GroupFinisher<Input, Entry, Output> = (
  connection: {
    all(sql: string, parameters: readonly SqlValue[]): unknown[];
    run(sql: string, parameters: readonly SqlValue[]): number;
  },
  input: Input,
  entries: readonly Entry[],
) => Output;

/** What `GroupWriter.pack` makes. Only the writer reads it. */
export type PackedGroup = Uint8Array;

/** A thread that commits a whole group on one message. */
export interface GroupWriter {
  /** If not, the group needs a `transaction`. */
  takes(group: readonly GroupMember<unknown>[]): boolean;
  /** Any thread can pack a group for the writer of another. */
  pack(group: readonly GroupMember<readonly SqlValue[]>[]): PackedGroup;
  /**
   * Stores packed groups in one commit. Resolves once it is on disk, with the positions of the members that were
   * left out for a conflict, counted through all groups. `script` is the URL of a module that exports a
   * `GroupFinisher` named `finishGroup`.
   */
  commitGroups(
    groups: readonly PackedGroup[],
    script: string,
    input: unknown,
  ): Promise<{ conflicts: number[]; output: unknown }>;
}

export interface Subscription {
  /** It receives nothing more. */
  readonly isLost: boolean;
  close(): void;
}

/** Every failure is thrown as an `Outage`. */
export interface Database extends DbReader {
  readonly dialect: "sqlite" | "postgres";
  /** For reads that may take long. They run beside logins, never in their way. */
  readonly background: DbReader;
  /** Only SQLite has one. */
  readonly writer?: GroupWriter;
  /** Resolves once the work is on disk; rolls back if `work` throws. Ask no other server inside it. */
  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result>;
  /** For long work whose reads must agree: all see the database as the first did, while logins go on. */
  snapshot<Result>(work: (reader: DbReader) => Promise<Result>): Promise<Result>;
  /** Receives what other nodes send on a channel. Some messages may be lost. SQLite serves one node, and has none. */
  listen?(channel: string, receive: (payload: string) => void): Subscription;
  close(): Promise<void>;
}

export function toStatement<Row>(query: SqlQuery<Row>): Statement<Row> {
  if ("sql" in query) return query;
  const { sql, parameters } = query.compile();
  return { sql, parameters: parameters as readonly SqlValue[] };
}
