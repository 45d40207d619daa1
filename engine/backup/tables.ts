import { isUtf8 } from "node:buffer";
import Sqlite from "better-sqlite3";
import { readAhead } from "../base/read-ahead.js";
import { asBuffer } from "../base/worker-thread.js";
import {
  type Database,
  type DbReader,
  type DialectReader,
  jsonObjectSql,
  migrationSteps,
  type SqlValue,
  type Statement,
  statement,
  type Transaction,
} from "../db/index.js";

const ROWS_PER_READ = 500;
const ROWS_PER_LINES_READ = 2000;
const ROWS_PER_COPY = 5000;

export type TableRow = Readonly<Record<string, SqlValue>>;

export interface TableSchema {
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
export function listTablesAtVersion(version: number): TableSchema[] {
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

const formatColumnList = (columns: readonly string[]): string =>
  columns.map((column) => `"${column}"`).join(", ");
const formatPlaceholders = (columns: readonly string[]): string => columns.map(() => "?").join(", ");
const toRowValues = (row: TableRow, columns: readonly string[]): SqlValue[] =>
  columns.map((name) => row[name] ?? null);

/** A table without a key comes at once; the schema has such only for single rows. */
async function* readPages<Row>(
  reader: DbReader,
  { name, key }: TableSchema,
  selection: string,
  toTableRow: (row: Row) => TableRow,
): AsyncGenerator<Row[]> {
  const select = `select ${selection} from "${name}"`;
  if (key.length === 0) {
    yield await reader.all(statement<Row>(select));
    return;
  }
  const order = `order by ${formatColumnList(key)} limit ${ROWS_PER_READ}`;
  const next = `${select} where (${formatColumnList(key)}) > (${formatPlaceholders(key)}) ${order}`;
  let rows = await reader.all(statement<Row>(`${select} ${order}`));
  for (let last = rows.at(-1); last; last = rows.at(-1)) {
    yield rows;
    rows = await reader.all(statement<Row>(next, ...toRowValues(toTableRow(last), key)));
  }
}

/** All rows, a few at a time. */
export function readTablePages(reader: DbReader, table: TableSchema): AsyncGenerator<TableRow[]> {
  return readPages(reader, table, formatColumnList(table.columns), (row: TableRow) => row);
}

/** Like `readTablePages`, with each row as the text of a JSON object. For rows that are only passed on. */
export async function* readJsonPages(reader: DialectReader, table: TableSchema): AsyncGenerator<string[]> {
  const selection = `${jsonObjectSql(reader.dialect, table.columns)} as row_json`;
  const parse = ({ row_json }: { row_json: string }): TableRow => JSON.parse(row_json) as TableRow;
  for await (const rows of readAhead(readPages(reader, table, selection, parse))) {
    yield rows.map(({ row_json }) => row_json);
  }
}

/** Some rows of a table in UTF-8, each as a JSON object and a line feed. */
export interface JsonLines {
  readonly bytes: Buffer;
  readonly count: number;
}

/** SQLite joins the lines itself. A string for each row would cost more than all the rest of a backup. */
async function* readSqliteLines(reader: DbReader, table: TableSchema): AsyncGenerator<JsonLines> {
  const key = table.key.length > 0 ? table.key : ["rowid"];
  let after: SqlValue[] | undefined = [];
  while (after) {
    const where: string =
      after.length > 0 ? `where (${formatColumnList(key)}) > (${formatPlaceholders(key)})` : "";
    const rest = `from "${table.name}" ${where} order by ${formatColumnList(key)}`;
    const query = `
      select count(*) as count, cast(group_concat(line, char(10)) || char(10) as blob) as lines,
        (select ${jsonObjectSql("sqlite", key)} ${rest} limit 1 offset ${ROWS_PER_LINES_READ - 1}) as last
      from (select ${jsonObjectSql("sqlite", table.columns)} as line ${rest} limit ${ROWS_PER_LINES_READ})`;
    type Page = { count: number; lines: Uint8Array | null; last: string | null };
    const [page]: Page[] = await reader.all(statement<Page>(query, ...after, ...after));
    if (!page?.lines) return;
    const bytes = asBuffer(page.lines);
    // SQLite stores half of a surrogate pair as bytes that are not UTF-8.
    yield { bytes: isUtf8(bytes) ? bytes : Buffer.from(bytes.toString()), count: page.count };
    after = page.last === null ? undefined : toRowValues(JSON.parse(page.last) as TableRow, key);
  }
}

async function* readPostgresLines(reader: DialectReader, table: TableSchema): AsyncGenerator<JsonLines> {
  for await (const rows of readJsonPages(reader, table)) {
    yield { bytes: Buffer.from(rows.map((row) => `${row}\n`).join("")), count: rows.length };
  }
}

export const readJsonLines = (reader: DialectReader, table: TableSchema): AsyncGenerator<JsonLines> =>
  reader.dialect === "sqlite" ? readAhead(readSqliteLines(reader, table)) : readPostgresLines(reader, table);

/** One statement for all the rows, each of which is the text of a JSON object. */
export function insertJsonQuery(
  dialect: Database["dialect"],
  { name, columns }: TableSchema,
  rows: readonly string[],
): Statement {
  const source =
    dialect === "sqlite"
      ? `${columns.map((column) => `value ->> '$.${column}'`).join(", ")} from jsonb_each(?)`
      : `${formatColumnList(columns)} from json_populate_recordset(null::"${name}", ?)`;
  const insert = `insert into "${name}" (${formatColumnList(columns)}) select ${source}`;
  return statement(insert, `[${rows.join()}]`);
}

/** Lets a transaction on SQLite read another SQLite database, until its connection is closed. */
export async function attachSource(transaction: Transaction, source: DbReader): Promise<void> {
  const [main] = await source.all(
    statement<{ file: string }>("select file from pragma_database_list where name = 'main'"),
  );
  await transaction.run([statement("attach ? as source", main?.file ?? "")]);
}

/** Copies from what `attachSource` attached, without the rows leaving SQLite. Yields how many each step copied. */
export async function* copyAttachedRows(
  transaction: Transaction,
  { name, columns }: TableSchema,
): AsyncGenerator<number> {
  const list = formatColumnList(columns);
  const page = `from source."${name}" where rowid > ? order by rowid limit ${ROWS_PER_COPY}`;
  const findEnd = `select max(row) as last, count(*) as count from (select rowid as row ${page})`;
  for (let after = Number.MIN_SAFE_INTEGER; ;) {
    const [end] = await transaction.all(statement<{ last: number; count: number }>(findEnd, after));
    if (!end?.count) return;
    await transaction.run([statement(`insert into main."${name}" (${list}) select ${list} ${page}`, after)]);
    yield end.count;
    after = end.last;
  }
}

export const emptyTableQueries = (tables: readonly TableSchema[]): Statement[] =>
  tables.toReversed().map(({ name }) => statement(`delete from "${name}"`));

const sequenceNameSql = ({ name, key }: TableSchema): string =>
  `pg_get_serial_sequence('${name}', '${key.join()}')`;

/** The highest id that a numbered table has given out. The row that had it may be gone. */
export async function readLastId(
  reader: DbReader,
  dialect: Database["dialect"],
  table: TableSchema,
): Promise<number> {
  const [row] = await reader.all(
    statement<{ id: number | null }>(
      dialect === "sqlite"
        ? `select seq as id from sqlite_sequence where name = '${table.name}'`
        : `select pg_sequence_last_value(${sequenceNameSql(table)}::regclass) as id`,
    ),
  );
  return row?.id ?? 0;
}

/** Sees to it that no id up to `lastId` is given out again. */
export async function reserveIds(
  transaction: Transaction,
  dialect: Database["dialect"],
  table: TableSchema,
  lastId: number,
): Promise<void> {
  if (lastId <= (await readLastId(transaction, dialect, table))) return;
  await transaction.run(
    dialect === "sqlite"
      ? [
          statement("delete from sqlite_sequence where name = ?", table.name),
          statement("insert into sqlite_sequence values (?, cast(? as integer))", table.name, lastId),
        ]
      : [statement(`select setval(${sequenceNameSql(table)}, ?)`, lastId)],
  );
}

export async function countRows(reader: DbReader, table: string): Promise<number> {
  const [row] = await reader.all(statement<{ count: number }>(`select count(*) as count from "${table}"`));
  return row?.count ?? 0;
}

export async function countAllRows(reader: DbReader, tables: readonly TableSchema[]): Promise<number> {
  let total = 0;
  for (const { name } of tables) total += await countRows(reader, name);
  return total;
}
