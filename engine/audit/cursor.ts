// A place in the log. A row's id cannot serve as one: on PostgreSQL a row may commit after one with a higher id.
// Within one node's chain, rows commit in the order of `seq`.
import { type DbReader, statement } from "../db/index.js";
import type { ChainLink } from "./chain.js";

/** For each node, the `seq` of the last row that was read. */
export type AuditCursor = ReadonlyMap<string, number>;

export const cursorAt = (links: readonly ChainLink[]): AuditCursor =>
  new Map(links.map(({ node, seq }) => [node, seq]));

/** Where each chain ends now. Every row up to there is committed. */
export const readHeads = (reader: DbReader): Promise<ChainLink[]> =>
  reader.all(statement<ChainLink>("select node, seq, hash from audit_head order by node"));

/** The first row of each chain that has rows after the cursor. */
export async function findRowsNextTo(
  reader: DbReader,
  cursor: AuditCursor,
  heads: readonly ChainLink[],
): Promise<{ id: number; time: number }[]> {
  const sql = "select id, time from audit where node = ? and seq > ? order by seq limit 1";
  const rows = heads
    .filter(({ node, seq }) => seq > (cursor.get(node) ?? 0))
    .map(({ node }) => reader.all(statement<{ id: number; time: number }>(sql, node, cursor.get(node) ?? 0)));
  return (await Promise.all(rows)).flat();
}

/** The place just before each chain's first row from `time` on. */
export async function findCursorAtTime(reader: DbReader, time: number): Promise<AuditCursor> {
  const sql = "select seq from audit where node = ? and time >= ? order by seq limit 1";
  const cursor = new Map<string, number>();
  for (const { node, seq } of await readHeads(reader)) {
    const [first] = await reader.all(statement<{ seq: number }>(sql, node, time));
    cursor.set(node, first ? first.seq - 1 : seq);
  }
  return cursor;
}

/** Whether this log has ever ended there. One that came from an older backup has not, and uses the numbers again. */
export async function hasPassedThrough(reader: DbReader, { node, seq, hash }: ChainLink): Promise<boolean> {
  const sql = `select (select hash from audit where node = ? and seq = ?) as hash
    from audit_head where node = ? and seq >= ?`;
  const [found] = await reader.all(statement<{ hash: string | null }>(sql, node, seq, node, seq));
  // A row that was pruned has no hash to compare.
  return found !== undefined && (found.hash ?? hash) === hash;
}
