// The database as text that is the same for SQLite and PostgreSQL: one JSON object a row, in parts.
import { type Database, type DbReader, type DialectReader, readSchemaVersion } from "../db/index.js";
import { countAllRows, listTablesAtVersion, readJsonLines, readLastId } from "./tables.js";

const PART_BYTES = 1024 * 1024;

export interface DumpHeader {
  readonly schemaVersion: number;
  /** By table, the highest id that was given out. */
  readonly lastIds: Readonly<Record<string, number>>;
}

export interface DumpPart {
  readonly table: string;
  /** Whole lines, in UTF-8. */
  readonly content: Buffer;
}

export async function readDumpHeader(database: Database, snapshot: DbReader): Promise<DumpHeader> {
  const version = await readSchemaVersion(database, snapshot);
  const lastIds: Record<string, number> = {};
  for (const table of listTablesAtVersion(version)) {
    if (table.isNumbered) lastIds[table.name] = await readLastId(snapshot, database.dialect, table);
  }
  return { schemaVersion: version, lastIds };
}

/** Every table has at least one part, so that an empty table differs from a lost one. `share` rises to 1. */
export async function* dumpParts(
  snapshot: DialectReader,
  header: DumpHeader,
): AsyncGenerator<DumpPart & { readonly share: number }> {
  const tables = listTablesAtVersion(header.schemaVersion);
  const total = await countAllRows(snapshot, tables);
  let done = 0;
  for (const table of tables) {
    let pieces: Buffer[] = [];
    let room = PART_BYTES;
    for await (const { bytes, count } of readJsonLines(snapshot, table)) {
      for (let rest = bytes; rest.length > 0;) {
        if (room <= 0) {
          yield { table: table.name, content: Buffer.concat(pieces), share: done / total };
          [pieces, room] = [[], PART_BYTES];
        }
        const end = rest.indexOf("\n", Math.min(room, rest.length) - 1) + 1;
        pieces.push(rest.subarray(0, end));
        room -= end;
        rest = rest.subarray(end);
      }
      done += count;
    }
    yield { table: table.name, content: Buffer.concat(pieces), share: done / total };
  }
}
