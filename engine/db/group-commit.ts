// Conditional writes: all of them are stored, or none if another request changed one of their rows first.
import { Outage } from "../base/fault.js";
import type { Database, GroupMember, Transaction, Write } from "./database.js";

export const MAX_ROWS_PER_COMMIT = 256;
const MAX_WAITING = 20_000;

/** `conflict`: a conditional write found its row changed, and nothing was stored. */
export type CommitResult = "committed" | "conflict";

export interface GroupResult {
  /** The positions of the members that had a conflict. */
  readonly conflicts: readonly number[];
  /** Whether the other members were stored all the same. */
  readonly isStored: boolean;
}

/** The audit log, as far as a commit needs it: runs the members' writes and appends their entries, in one transaction. */
interface CommitLog<Entry> {
  commitGroup(group: readonly GroupMember<Entry>[]): Promise<GroupResult>;
}

interface PendingCommit<Entry> extends GroupMember<Entry> {
  readonly resolve: (result: CommitResult) => void;
  readonly reject: (error: unknown) => void;
}

/** Thrown inside a transaction, which it rolls back. */
export class WriteConflict extends Error {
  /** `indexes` say which of the writes changed no row. */
  constructor(readonly indexes: ReadonlySet<number>) {
    super("a conditional write changed no row");
  }
}

/** One list, in the order given. Most logins have a single write, and then no list is copied. */
export function joinWrites(...parts: (readonly Write[] | Write | undefined)[]): readonly Write[] {
  let joined: readonly Write[] = [];
  for (const part of parts) {
    if (part === undefined) continue;
    const writes = "statement" in part ? [part] : part;
    if (writes.length > 0) joined = joined.length === 0 ? writes : joined.concat(writes);
  }
  return joined;
}

const byRow = (a: Write, b: Write): number => (a.row < b.row ? -1 : Number(a.row > b.row));

/** Runs them in the order of their rows, so that two nodes cannot deadlock. Throws a `WriteConflict`. */
export async function runWrites(transaction: Transaction, writes: readonly Write[]): Promise<void> {
  const ordered = writes.map((write, index) => ({ write, index })).sort((a, b) => byRow(a.write, b.write));
  const changes = await transaction.run(ordered.map(({ write }) => write.statement));
  const failed = ordered.filter(({ write }, position) => write.conditional && changes[position] === 0);
  if (failed.length > 0) throw new WriteConflict(new Set(failed.map(({ index }) => index)));
}

/** Joins neighbours that have the same `batchSql`. One statement cannot change a row twice. */
function toBatches(ordered: readonly Write[]): Write[][] {
  const batches: Write[][] = [];
  for (const write of ordered) {
    const batch = batches.at(-1);
    const last = batch?.at(-1);
    if (write.batchSql !== undefined && last?.batchSql === write.batchSql && last.row !== write.row)
      batch?.push(write);
    else batches.push([write]);
  }
  return batches;
}

/** Whether each write changed a row. */
async function runBatch(transaction: Transaction, batch: readonly Write[]): Promise<boolean[]> {
  const sql = batch.length > 1 ? batch[0]?.batchSql : undefined;
  if (sql === undefined) return (await transaction.run(batch.map(({ statement }) => statement))).map(Boolean);
  const parameters = [JSON.stringify(batch.map(({ statement }) => statement.parameters))];
  const rows = await transaction.all<{ position: number }>({ sql, parameters });
  const changed = new Set(rows.map(({ position }) => position));
  return batch.map((_, index) => changed.has(index + 1));
}

/** Like `runWrites`, for a group, in as few statements as can be. The `WriteConflict` names members. */
export async function runGroupWrites(
  { dialect }: Database,
  transaction: Transaction,
  group: readonly GroupMember<unknown>[],
): Promise<void> {
  const ordered = group
    .flatMap(({ writes }, member) => writes.map((write) => ({ write, member })))
    .sort((a, b) => byRow(a.write, b.write));
  const writes = ordered.map(({ write }) => write);
  const batches = dialect === "postgres" ? toBatches(writes) : writes.map((write) => [write]);
  const changed = (await Promise.all(batches.map((batch) => runBatch(transaction, batch)))).flat();
  const failed = ordered.filter(({ write }, position) => write.conditional && changed[position] !== true);
  if (failed.length > 0) throw new WriteConflict(new Set(failed.map(({ member }) => member)));
}

/** Logins that arrive while a commit is on its way to disk share the next one. A lone login goes at once. */
export class GroupCommit<Entry> {
  readonly #log: CommitLog<Entry>;
  readonly #waiting: PendingCommit<Entry>[] = [];
  #running: Promise<void> | undefined;

  constructor(log: CommitLog<Entry>) {
    this.#log = log;
  }

  /** Stores all of the writes and the entry, or nothing. */
  commit(writes: readonly Write[], entry: Entry | undefined): Promise<CommitResult> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.length >= MAX_WAITING) throw new Outage("capacity", "the database is not keeping up");
      this.#waiting.push({
        writes: writes.length > 1 ? writes.toSorted(byRow) : writes,
        entry,
        resolve,
        reject,
      });
      this.#running ??= this.#drain();
    });
  }

  async idle(): Promise<void> {
    await this.#running;
  }

  async #drain(): Promise<void> {
    // Logins that were decided in the same tick get here one by one. The first must not leave without the others.
    await new Promise((resume) => process.nextTick(resume));
    while (this.#waiting.length > 0) await this.#commitGroup(this.#waiting.splice(0, MAX_ROWS_PER_COMMIT));
    this.#running = undefined;
  }

  async #commitGroup(group: readonly PendingCommit<Entry>[]): Promise<void> {
    try {
      const { conflicts, isStored } = await this.#log.commitGroup(group);
      for (const index of conflicts) group[index]?.resolve("conflict");
      const others = group.filter((_, index) => !conflicts.includes(index));
      if (isStored) for (const member of others) member.resolve("committed");
      // They were rolled back through no fault of their own, and go first in the next group.
      else this.#waiting.unshift(...others);
    } catch (error) {
      for (const member of group) member.reject(error);
    }
  }
}
