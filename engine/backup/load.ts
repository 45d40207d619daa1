// Turns a dump back into a database: a scratch copy in SQLite, from which a restore then takes the rows.
import Sqlite from "better-sqlite3";
import { errorMessage, Fault } from "../base/fault.js";
import {
  type Database,
  migrateSchema,
  migrationSteps,
  readSchemaVersion,
  SCHEMA_VERSION,
} from "../db/index.js";
import type { DumpHeader, DumpPart } from "./dump.js";
import {
  emptyTableQueries,
  insertJsonQuery,
  listTablesAtVersion,
  reserveIds,
  type TableRow,
  type TableSchema,
} from "./tables.js";

/** In JSON: null, a whole number that is surely safe, or a text without escapes. */
const SIMPLE_VALUE = String.raw`(?:"[^"\\\p{Cc}]*"|0|[1-9]\d{0,14}|null)`;

const isValue = (value: unknown): boolean =>
  value === null || Number.isSafeInteger(value) || typeof value === "string";

function hasColumns(line: string, columns: readonly string[]): boolean {
  try {
    const row = JSON.parse(line) as TableRow;
    return Object.keys(row).length === columns.length && columns.every((column) => isValue(row[column]));
  } catch {
    // The parser's message would quote the row.
    return false;
  }
}

function splitRows(content: Buffer, { name, columns }: TableSchema): string[] {
  // Nearly every row matches this, which takes a fraction of the time of parsing it.
  const simpleRow = new RegExp(
    `^\\{${columns.map((column) => `"${column}":${SIMPLE_VALUE}`).join()}\\}$`,
    "u",
  );
  const rows = content
    .toString()
    .split("\n")
    .filter((line) => line !== "");
  if (rows.every((row) => simpleRow.test(row) || hasColumns(row, columns))) return rows;
  throw new Fault("invalid_input", `the dump has a row that does not fit the table ${name}`);
}

function createTables(scratch: Sqlite.Database, version: number, tables: readonly TableSchema[]): void {
  for (const step of migrationSteps("sqlite", 0, version)) scratch.exec(step);
  for (const { sql } of emptyTableQueries(tables)) scratch.exec(sql);
  // A migration that is still to come may count on the indexes.
  if (version !== SCHEMA_VERSION) return;
  // Nobody searches the audit log of a scratch copy. The unique index has no `sql` and stays, as it checks the rows.
  const indexes =
    "select name from sqlite_schema where type = 'index' and tbl_name = 'audit' and sql is not null";
  for (const name of scratch.prepare<[], string>(indexes).pluck().all()) scratch.exec(`drop index "${name}"`);
}

/** The file is thrown away after any failure, so it needs neither a journal on disk nor a sync for each part. */
async function fillFile(
  file: string,
  version: number,
  tables: readonly TableSchema[],
  parts: AsyncIterable<DumpPart>,
): Promise<void> {
  const missing = new Set(tables);
  const scratch = new Sqlite(file, { fileMustExist: true });
  function write(what: string, work: () => void): void {
    try {
      work();
    } catch (cause) {
      throw new Fault("invalid_input", `cannot load ${what}: ${errorMessage(cause)}`, { cause });
    }
  }
  try {
    write(`the dump into ${file}`, () => {
      scratch.exec("pragma page_size = 16384; pragma journal_mode = memory; pragma synchronous = off");
      scratch.pragma("foreign_keys = on");
      createTables(scratch, version, tables);
    });
    for await (const part of parts) {
      const table = tables.find(({ name }) => name === part.table);
      if (!table) throw new Fault("invalid_input", `the dump has the unknown table ${part.table}`);
      missing.delete(table);
      const { sql, parameters } = insertJsonQuery("sqlite", table, splitRows(part.content, table));
      write(`the dump of the table ${table.name}`, () => scratch.prepare(sql).run(parameters));
    }
  } finally {
    scratch.close();
  }
  const [lost] = missing;
  if (lost) throw new Fault("invalid_input", `the dump lacks the table ${lost.name}`);
}

/**
 * Fills the empty `file` at the dump's schema version, and then migrates it to this release's.
 * `database` is on that file, and must not have been used yet.
 */
export async function loadDump(
  { file, database }: { readonly file: string; readonly database: Database },
  header: DumpHeader,
  parts: AsyncIterable<DumpPart>,
): Promise<void> {
  const tables = listTablesAtVersion(header.schemaVersion);
  await fillFile(file, header.schemaVersion, tables, parts);
  if ((await readSchemaVersion(database)) !== header.schemaVersion) {
    throw new Fault("invalid_input", "the dump is not of the schema version that it claims");
  }
  await database.transaction(async (transaction) => {
    for (const table of tables.filter(({ isNumbered }) => isNumbered)) {
      await reserveIds(transaction, database.dialect, table, header.lastIds[table.name] ?? 0);
    }
  });
  await migrateSchema(database);
}
