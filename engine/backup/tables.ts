import Sqlite from "better-sqlite3";
import type { Database, Reader, SqlValue, Transaction } from "../store/database.js";
import { migrationSteps } from "../store/migrations.js";
import { statement } from "../store/sql.js";

const ROWS_PER_READ = 500;

export type Row = Readonly<Record<string, SqlValue>>;

export interface Table {
  readonly name: string;
  readonly columns: readonly string[];
  /** The primary key, if there is one. */
  readonly key: readonly string[];
  /** Whether the database numbers the rows, in the column that is the key. */
  readonly isNumbered: boolean;
}

/**
 * The tables of a schema version, each after those that it refers to. They are read from a model that the
 * migrations build in memory, so a new table needs no entry here, and other programs' tables are never touched.
 */
export function tablesAt(version: number): Table[] {
  const model = new Sqlite(":memory:");
  const names = (sql: string, ...values: string[]): string[] =>
    model
      .prepare<string[], string>(sql)
      .pluck()
      .all(...values);
  const ordered = new Set<string>();
  function addAfterParents(name: string, children: readonly string[]): void {
    if (children.includes(name)) return;
    for (const parent of names(`select "table" from pragma_foreign_key_list(?)`, name)) {
      addAfterParents(parent, [...children, name]);
    }
    ordered.add(name);
  }
  try {
    for (const step of migrationSteps("sqlite", 0, version)) model.exec(step);
    const all = "select name from sqlite_schema where type = 'table' and name not glob 'sqlite_*'";
    const numbered = names(`${all} and sql like '%autoincrement%'`);
    for (const name of names(all)) addAfterParents(name, []);
    return [...ordered].map((name) => ({
      name,
      columns: names("select name from pragma_table_info(?) order by cid", name),
      key: names("select name from pragma_table_info(?) where pk > 0 order by pk", name),
      isNumbered: numbered.includes(name),
    }));
  } finally {
    model.close();
  }
}

const listOf = (columns: readonly string[]): string => columns.map((column) => `"${column}"`).join(", ");
const placesFor = (columns: readonly string[]): string => columns.map(() => "?").join(", ");
const valuesOf = (row: Row, columns: readonly string[]): SqlValue[] =>
  columns.map((name) => row[name] ?? null);

/** All rows, a few at a time. A table without a key comes at once; the schema has such only for single rows. */
export async function* pagesOf(reader: Reader, { name, columns, key }: Table): AsyncGenerator<Row[]> {
  const select = `select ${listOf(columns)} from "${name}"`;
  if (key.length === 0) {
    yield await reader.all(statement<Row>(select));
    return;
  }
  const order = `order by ${listOf(key)} limit ${ROWS_PER_READ}`;
  const next = `${select} where (${listOf(key)}) > (${placesFor(key)}) ${order}`;
  let rows = await reader.all(statement<Row>(`${select} ${order}`));
  for (let last = rows.at(-1); last; last = rows.at(-1)) {
    yield rows;
    rows = await reader.all(statement<Row>(next, ...valuesOf(last, key)));
  }
}

export async function insertRows(
  transaction: Transaction,
  table: Table,
  rows: readonly Row[],
): Promise<void> {
  const insert = `insert into "${table.name}" (${listOf(table.columns)}) values (${placesFor(table.columns)})`;
  await transaction.run(rows.map((row) => statement(insert, ...valuesOf(row, table.columns))));
}

export async function emptyTables(transaction: Transaction, tables: readonly Table[]): Promise<void> {
  await transaction.run(tables.toReversed().map(({ name }) => statement(`delete from "${name}"`)));
}

const sequenceOf = ({ name, key }: Table): string => `pg_get_serial_sequence('${name}', '${key.join()}')`;

/** The highest id that a numbered table has given out. The row that had it may be gone. */
export async function lastIdOf(reader: Reader, dialect: Database["dialect"], table: Table): Promise<number> {
  const [row] = await reader.all(
    statement<{ id: number | null }>(
      dialect === "sqlite"
        ? `select seq as id from sqlite_sequence where name = '${table.name}'`
        : `select pg_sequence_last_value(${sequenceOf(table)}::regclass) as id`,
    ),
  );
  return row?.id ?? 0;
}

/** Sees to it that no id up to `lastId` is given out again. */
export async function reserveIds(
  transaction: Transaction,
  dialect: Database["dialect"],
  table: Table,
  lastId: number,
): Promise<void> {
  if (lastId <= (await lastIdOf(transaction, dialect, table))) return;
  await transaction.run(
    dialect === "sqlite"
      ? [
          statement("delete from sqlite_sequence where name = ?", table.name),
          statement("insert into sqlite_sequence values (?, cast(? as integer))", table.name, lastId),
        ]
      : [statement(`select setval(${sequenceOf(table)}, ?)`, lastId)],
  );
}
