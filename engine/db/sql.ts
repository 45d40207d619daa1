import {
  DummyDriver,
  Kysely,
  type RawBuilder,
  sql,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from "#kysely";
import type { Database, SqlValue, Statement, Transaction } from "./database.js";
import type { DatabaseSchema } from "./schema.js";

/** Builds typed queries for a `Database` to run. It has no connection of its own. */
export const queryBuilder = new Kysely<DatabaseSchema>({
  dialect: {
    createAdapter: () => new SqliteAdapter(),
    createDriver: () => new DummyDriver(),
    createIntrospector: (kysely) => new SqliteIntrospector(kysely),
    createQueryCompiler: () => new SqliteQueryCompiler(),
  },
});

/** For the statements of a login, where building the query would cost more than running it. */
export function statement<Row = never>(text: string, ...parameters: SqlValue[]): Statement<Row> {
  return { sql: text, parameters };
}

/**
 * A short read by key that most logins make. PostgreSQL answers those of one tick with one query, whose rows have one
 * column more. Each parameter must always be text, or always a whole number. Both databases run it as a subquery, so
 * no two columns may have the same name. Both keep the order of its rows.
 */
export function lookup<Row>(text: string, ...parameters: (string | number)[]): Statement<Row> {
  return { sql: text, parameters, isLookup: true };
}

/** Equality, or with a `*` in `wanted` a match that ignores case. `%` and `_` stay ordinary characters. */
export function sqlMatches(
  column: string,
  wanted: string,
  dialect?: Database["dialect"],
): RawBuilder<boolean> {
  if (!wanted.includes("*")) return sql`${sql.ref(column)} = ${wanted}`;
  const like = wanted.replace(/[!%_]/g, "!$&").replace(/\*+/g, "%");
  // SQLite's like ignores the case of ASCII by itself, and is several times faster without lower().
  if (dialect === "sqlite") return sql`${sql.ref(column)} like ${like} escape '!'`;
  // In a column that sorts by bytes PostgreSQL lowers ASCII alone, but in a parameter every letter.
  const asciiLowered = like.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  const lowered = sql`lower(${sql.ref(column)})`;
  return sql`(${lowered} like lower(${like}) escape '!' or ${lowered} like ${asciiLowered} escape '!')`;
}

/** Membership that is simply false for an empty list, which PostgreSQL's `in ()` is not. */
export function sqlIn(column: string, values: readonly string[]): RawBuilder<boolean> {
  return values.length === 0 ? sql`1 = 0` : sql`${sql.ref(column)} in (${sql.join(values)})`;
}

export interface Paging {
  /** From 1. */
  readonly page: number;
  readonly pageSize: number;
}

export interface Page<Item> extends Paging {
  readonly items: readonly Item[];
  readonly total: number;
}

/** For a transaction that does slow work between its queries, which PostgreSQL would otherwise end. */
export async function allowIdleTransaction({ dialect }: Database, transaction: Transaction): Promise<void> {
  if (dialect === "postgres")
    await transaction.run([statement("set local idle_in_transaction_session_timeout = '10min'")]);
}
