// The database as text that is the same for SQLite and PostgreSQL: one JSON object a row, in parts.
import { Fault, messageOf } from "../fault.js";
import type { Database, Reader } from "../store/database.js";
import { migrate, schemaVersion } from "../store/migrations.js";
import {
  emptyTables,
  insertRows,
  lastIdOf,
  pagesOf,
  reserveIds,
  type Row,
  type Table,
  tablesAt,
} from "./tables.js";

const PART_CHARACTERS = 1024 * 1024;

export interface DumpHeader {
  readonly schemaVersion: number;
  /** By table, the highest id that was given out. */
  readonly lastIds: Readonly<Record<string, number>>;
}

export interface DumpPart {
  readonly table: string;
  /** Whole lines. */
  readonly text: string;
}

export async function dumpHeader(database: Database, snapshot: Reader): Promise<DumpHeader> {
  const version = await schemaVersion(database, snapshot);
  const lastIds: Record<string, number> = {};
  for (const table of tablesAt(version)) {
    if (table.isNumbered) lastIds[table.name] = await lastIdOf(snapshot, database.dialect, table);
  }
  return { schemaVersion: version, lastIds };
}

/** Every table has at least one part, so that an empty table differs from a lost one. */
export async function* dumpParts(snapshot: Reader, header: DumpHeader): AsyncGenerator<DumpPart> {
  for (const table of tablesAt(header.schemaVersion)) {
    let text = "";
    for await (const rows of pagesOf(snapshot, table)) {
      for (const row of rows) {
        if (text.length >= PART_CHARACTERS) {
          yield { table: table.name, text };
          text = "";
        }
        text += `${JSON.stringify(row)}\n`;
      }
    }
    yield { table: table.name, text };
  }
}

const isValue = (value: unknown): boolean =>
  value === null || Number.isSafeInteger(value) || typeof value === "string";

function rowOf(line: string, { name, columns }: Table): Row {
  try {
    const row = JSON.parse(line) as Row;
    if (Object.keys(row).length === columns.length && columns.every((column) => isValue(row[column])))
      return row;
  } catch {
    // Reported below, without the parser's message, which quotes the row.
  }
  throw new Fault("invalid_input", `the dump has a row that does not fit the table ${name}`);
}

/** Fills an empty database at the dump's schema version, and then migrates it to this release's. */
export async function loadDump(
  database: Database,
  header: DumpHeader,
  parts: AsyncIterable<DumpPart>,
): Promise<void> {
  await migrate(database, header.schemaVersion);
  const tables = tablesAt(header.schemaVersion);
  const missing = new Set(tables);
  await database.transaction((transaction) => emptyTables(transaction, tables));
  for await (const part of parts) {
    const table = tables.find(({ name }) => name === part.table);
    if (!table) throw new Fault("invalid_input", `the dump has the unknown table ${part.table}`);
    missing.delete(table);
    const rows = part.text.split("\n").flatMap((line) => (line === "" ? [] : [rowOf(line, table)]));
    await database
      .transaction((transaction) => insertRows(transaction, table, rows))
      .catch((cause: unknown) => {
        throw new Fault(
          "invalid_input",
          `cannot load the dump of the table ${table.name}: ${messageOf(cause)}`,
          { cause },
        );
      });
  }
  const [lost] = missing;
  if (lost) throw new Fault("invalid_input", `the dump lacks the table ${lost.name}`);
  if ((await schemaVersion(database)) !== header.schemaVersion) {
    throw new Fault("invalid_input", "the dump is not of the schema version that it claims");
  }
  await database.transaction(async (transaction) => {
    for (const table of tables.filter(({ isNumbered }) => isNumbered)) {
      await reserveIds(transaction, database.dialect, table, header.lastIds[table.name] ?? 0);
    }
  });
  await migrate(database);
}
