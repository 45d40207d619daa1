// A whole group commit as one message to the writer thread: how it is packed, and how that thread runs its writes.
import type { GroupMember, SqlValue } from "../database.js";
import type { SqliteConnection } from "./connection.js";

/** `sql` is a position in the group's list of texts. */
type PackedWrite = [sql: number, conditional: 0 | 1, parameters: readonly SqlValue[]];
type PackedGroup = [texts: string[], members: [writes: PackedWrite[], entry: unknown][]];

/** JSON is cheaper to make than a structured clone, and any thread can make it. */
export function packGroup(group: readonly GroupMember<unknown>[]): string {
  const texts: string[] = [];
  const indexOf = (sql: string): number => (texts.includes(sql) ? texts.indexOf(sql) : texts.push(sql) - 1);
  const packed: PackedGroup = [
    texts,
    group.map(({ writes, entry }) => [
      writes.map(({ statement, conditional }) => [
        indexOf(statement.sql),
        conditional ? 1 : 0,
        statement.parameters,
      ]),
      entry,
    ]),
  ];
  return JSON.stringify(packed);
}

/** False if a conditional write changed no row. The member's other writes are then undone. */
function runMember(connection: SqliteConnection, texts: string[], writes: PackedWrite[]): boolean {
  // A savepoint copies each page that is changed. Most logins need none: their first write is the only one that can fail.
  const needsSavepoint = writes.some(([, conditional], index) => conditional === 1 && index > 0);
  if (needsSavepoint) connection.run("savepoint member");
  const holds = writes.every(
    ([sql, conditional, parameters]) => connection.run(texts[sql] ?? "", parameters) > 0 || conditional === 0,
  );
  if (needsSavepoint && !holds) connection.run("rollback to member");
  if (needsSavepoint) connection.run("release member");
  return holds;
}

/** Gives the positions of the members that had a conflict, and the entries of the others. */
export function runGroups(
  connection: SqliteConnection,
  groups: readonly string[],
): { conflicts: number[]; entries: unknown[] } {
  const conflicts: number[] = [];
  const entries: unknown[] = [];
  let position = 0;
  for (const packed of groups) {
    const [texts, members] = JSON.parse(packed) as PackedGroup;
    for (const [writes, entry] of members) {
      if (!runMember(connection, texts, writes)) conflicts.push(position);
      else if (entry !== null) entries.push(entry);
      position++;
    }
  }
  return { conflicts, entries };
}
