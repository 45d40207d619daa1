// A whole group commit as one message to the writer thread: how it is packed, and how that thread runs its writes.
import { deserialize, serialize } from "node:v8";
import type { GroupMember, PackedGroup, SqlValue } from "../database.js";
import type { SqliteConnection } from "./connection.js";

const NO_ENTRY = -1;

interface UnpackedWrite {
  readonly sql: string;
  readonly conditional: boolean;
  readonly parameters: readonly SqlValue[];
}

/**
 * Packs the texts of the statements, and one flat list, which is far cheaper to copy than nested ones. For each member
 * it has the number of writes, the writes and the entry. A write is the position of its text, whether it is
 * conditional, and its parameters. Parameters and entries begin with their length.
 */
export function packGroup(group: readonly GroupMember<readonly SqlValue[]>[]): PackedGroup {
  const texts: string[] = [];
  const items: SqlValue[] = [];
  const addList = (values: readonly SqlValue[]): void => {
    items.push(values.length);
    for (const value of values) items.push(value);
  };
  for (const { writes, entry } of group) {
    items.push(writes.length);
    for (const { statement, conditional } of writes) {
      const position = texts.indexOf(statement.sql);
      items.push(position === -1 ? texts.push(statement.sql) - 1 : position, Number(conditional));
      addList(statement.parameters);
    }
    if (entry) addList(entry);
    else items.push(NO_ENTRY);
  }
  const packed = serialize([texts, items]);
  // V8's serializer holds on to the list until it is collected itself, and so would make every value outlive a collection.
  items.length = 0;
  return packed;
}

function unpackGroup(packed: PackedGroup): { writes: UnpackedWrite[]; entry: SqlValue[] | undefined }[] {
  const [texts, items] = deserialize(packed) as [string[], SqlValue[]];
  let at = 0;
  const takeNumber = (): number => items[at++] as number;
  const takeList = (length: number): SqlValue[] => items.slice(at, (at += length));
  const members = [];
  while (at < items.length) {
    const writes: UnpackedWrite[] = [];
    for (let left = takeNumber(); left > 0; left--) {
      const sql = texts[takeNumber()] ?? "";
      writes.push({ sql, conditional: takeNumber() === 1, parameters: takeList(takeNumber()) });
    }
    const entryLength = takeNumber();
    members.push({ writes, entry: entryLength === NO_ENTRY ? undefined : takeList(entryLength) });
  }
  // As in `packGroup`.
  items.length = 0;
  return members;
}

/** False if a conditional write changed no row. The member's other writes are then undone. */
function runMember(connection: SqliteConnection, writes: readonly UnpackedWrite[]): boolean {
  // A savepoint copies each page that is changed. Most logins need none: their first write is the only one that can fail.
  const needsSavepoint = writes.some(({ conditional }, index) => conditional && index > 0);
  if (needsSavepoint) connection.run("savepoint member");
  const holds = writes.every(
    ({ sql, conditional, parameters }) => connection.run(sql, parameters) > 0 || !conditional,
  );
  if (needsSavepoint && !holds) connection.run("rollback to member");
  if (needsSavepoint) connection.run("release member");
  return holds;
}

/** Gives the positions of the members that had a conflict, and the entries of the others. */
export function runGroups(
  connection: SqliteConnection,
  groups: readonly PackedGroup[],
): { conflicts: number[]; entries: SqlValue[][] } {
  const conflicts: number[] = [];
  const entries: SqlValue[][] = [];
  let position = 0;
  for (const packed of groups) {
    for (const { writes, entry } of unpackGroup(packed)) {
      if (!runMember(connection, writes)) conflicts.push(position);
      else if (entry) entries.push(entry);
      position++;
    }
  }
  return { conflicts, entries };
}
