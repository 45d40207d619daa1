// What earlier runs brought over. With it a run touches only what has changed in privacyIDEA since, and so
// undoes nothing that was done here meanwhile.
import type { Query, Reader } from "../../engine/store/database.js";
import { LEDGER_KINDS } from "../../engine/store/definitions.js";
import { statement } from "../../engine/store/sql.js";

export interface Entry {
  readonly name: string;
  /** Of the thing as privacyIDEA had it. */
  readonly digest: string;
  /** What it became here, where its name does not tell. */
  readonly result: string;
}

const READ = "select name, body from definition where kind = ?";
const WRITE = `insert into definition (kind, name, body) values (?, ?, ?)
  on conflict (kind, name) do update set body = excluded.body`;

export async function entriesOf(reader: Reader, kind: string): Promise<Map<string, Entry>> {
  const rows = await reader.all(statement<{ name: string; body: string }>(READ, LEDGER_KINDS.from + kind));
  return new Map(rows.map(({ name, body }) => [name, { ...(JSON.parse(body) as Entry), name }]));
}

export const recording = (kind: string, { name, ...body }: Entry): Query =>
  statement(WRITE, LEDGER_KINDS.from + kind, name, JSON.stringify(body));

export const forgetting = (kind: string, name: string): Query =>
  statement("delete from definition where kind = ? and name = ?", LEDGER_KINDS.from + kind, name);
