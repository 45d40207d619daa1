import type { Member } from "../../threads/pool.js";

export type Parameter = string | null;
export type Cell = string | number | bigint | Uint8Array | null;

/** SQL with a `?` for each parameter. No other `?` can occur, because names cannot hold one. */
export interface Sql {
  readonly text: string;
  readonly parameters: readonly Parameter[];
}

export interface Connection extends Member {
  /** Connects if it has not yet. Each row is a list of its cells. */
  query(sql: Sql): Promise<Cell[][]>;
}

/** What a server's error means to us. */
export type Problem =
  | "connection lost"
  | "login refused"
  | "database missing"
  | "table missing"
  | "column missing"
  | "permission denied"
  | "locked"
  | "no TLS"
  | "value does not fit"
  | "value required"
  | "value taken"
  | "constraint";

/** All that differs between the databases. Columns are passed already quoted. */
export interface Driver {
  /** The server or the file, for messages. */
  readonly name: string;
  /** Whether the database's default collation does. */
  readonly ignoresCase: boolean;
  readonly begin: string;
  connect(): Connection;
  problemOf(error: unknown): Problem | undefined;
  quote(name: string): string;
  /** An expression that any text can be compared with, though no index helps. */
  asText(column: string): string;
  /** Uses the column's index and collation, and never takes "1x" for 1. Each `?` stands for the value. */
  equals(column: string): string;
  /** By `=`, `<` and the like: numbers as numbers, and text as text. */
  compares(column: string, operator: string): string;
  lowerCase(text: string): string;
}
