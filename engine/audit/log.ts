import { createPublicKey, type KeyObject } from "node:crypto";
import type { Log } from "../base/environment.js";
import { Outage } from "../base/fault.js";
import { KeyedMutex } from "../base/keyed-mutex.js";
import {
  type AuditHeadRow,
  type Database,
  type GroupMember,
  type GroupResult,
  type PackedGroup,
  runGroupWrites,
  type SqlValue,
  type Statement,
  statement,
  type Transaction,
  WriteConflict,
} from "../db/index.js";
import {
  type Appended,
  type Chain,
  chainEntries,
  COLUMNS,
  INSERT_HEAD,
  INSERT_ROW,
  isGenuineHead,
  LAST_SEQ,
  linkAfterGap,
  SAVE_HEAD,
  signHead,
} from "./append.js";
import type { ChainLink } from "./chain.js";
import { type AuditEntry, toEntryValues, toRowValues } from "./entry.js";

const MAX_WAITING_COMMITS = 1000;
const APPEND_SCRIPT = new URL("./append.js", import.meta.url).href;

const LOCK_HEAD = "update audit_head set seq = seq where node = ? returning node, seq, hash, seal";
/** For PostgreSQL, where each statement is costly. It takes all rows as one JSON array, and converts each value to its column's type. */
const INSERT_ROWS = `insert into audit (${COLUMNS.join(", ")})
  select ${COLUMNS.map((column, index) => `(list ->> ${index})${["seq", "time", "success"].includes(column) ? "::bigint" : ""}`).join(", ")}
  from jsonb_array_elements(?::jsonb) as given (list)`;

/** More than a login stores, so that a nearly full disk cannot take the probe and refuse the login. */
const PROBE_ROWS = 16;
const PROBE_ENTRY: AuditEntry = {
  time: 0,
  origin: { action: "probe" },
  success: false,
  detail: "-".repeat(1000),
};
/** These change no row, but meet the locks and the missing rights that a login would. */
const TOUCH_TABLES = [
  statement("update token set version = version where 1 = 0"),
  statement(`insert into audit (${COLUMNS.join(", ")}) select ${COLUMNS.join(", ")} from audit where 1 = 0`),
];

export interface AuditedResult<Result> {
  readonly result: Result;
  readonly entries: readonly AuditEntry[];
}

/** How a worker has the main thread commit a group. Both give the positions of the members that had a conflict. */
export interface CommitRelay {
  /** For a group that `GroupWriter.pack` has packed. */
  commitPacked(packed: PackedGroup, size: number): Promise<readonly number[]>;
  /** For one that needs a transaction. */
  commitMembers(json: string): Promise<readonly number[]>;
}

/** An origin's `data` holds the whole request, and is not stored. */
const toMembersJson = (group: readonly GroupMember<AuditEntry>[]): string =>
  JSON.stringify(
    group.map(({ writes, entry }) => ({
      writes,
      entry: entry && { ...entry, origin: { ...entry.origin, data: undefined } },
    })),
  );

/** This node's chain. The daemon and commands on the same host append to it in turns. */
export class AuditLog {
  /** Set on a worker. */
  relay: CommitRelay | undefined;
  readonly publicKey: KeyObject;
  readonly #database: Database;
  readonly #node: string;
  readonly #log: Log;
  readonly #mutex = new KeyedMutex(MAX_WAITING_COMMITS);
  #chain: Chain;
  #isFailing = false;

  constructor(database: Database, node: string, privateKey: KeyObject, log: Log) {
    this.publicKey = createPublicKey(privateKey);
    this.#database = database;
    this.#node = node;
    this.#chain = { node, privateKey };
    this.#log = log;
  }

  /** Begins the chain of a new node. From then on a missing head counts as tampering. */
  async begin(): Promise<void> {
    const { node, seq, hash, seal } = signHead(
      { node: this.#node, seq: 0, hash: "" },
      this.#chain.privateKey,
    );
    await this.#database.transaction((transaction) =>
      transaction.run([statement(`${INSERT_HEAD} do nothing`, node, seq, hash, seal)]),
    );
  }

  /** Commits a change together with its audit rows, or neither. */
  commit<Result>(work: (transaction: Transaction) => Promise<AuditedResult<Result>>): Promise<Result> {
    return this.#mutex.runExclusive("the audit log", async () => {
      const committing = this.#database.transaction(async (transaction) => {
        // The head is locked before any other row, so that two commits of one node cannot deadlock.
        const [heads, worked] = await Promise.allSettled([
          transaction.all(statement<AuditHeadRow>(LOCK_HEAD, this.#node)),
          work(transaction),
        ]);
        if (heads.status === "rejected") throw heads.reason;
        if (worked.status === "rejected") throw worked.reason;
        const [found] = heads.value;
        const from = found && isGenuineHead(found, this.#chain) ? found : await this.#leaveGap(transaction);
        const { rows, head } = chainEntries(from, worked.value.entries.map(toEntryValues), this.#chain);
        const saveHead = statement(SAVE_HEAD, head.node, head.seq, head.hash, head.seal);
        transaction.runLast([...this.#insertStatements(rows), saveHead]);
        return { result: worked.value.result, head };
      });
      const { result, head } = await this.#noteOutage(committing);
      this.#chain = { ...this.#chain, committed: head };
      return result;
    });
  }

  /** Commits the conditional writes and the audit rows of many logins. */
  async commitGroup(group: readonly GroupMember<AuditEntry>[]): Promise<GroupResult> {
    const [{ writer }, { relay }] = [this.#database, this];
    if (!writer?.takes(group)) {
      if (!relay) return this.#commitGroupInTransaction(group);
      return { conflicts: await relay.commitMembers(toMembersJson(group)), isStored: true };
    }
    const packed = writer.pack(
      group.map(({ writes, entry }) => ({ writes, entry: entry && toEntryValues(entry) })),
    );
    const committing = relay?.commitPacked(packed, group.length) ?? this.commitPacked([packed], group.length);
    return { conflicts: await committing, isStored: true };
  }

  /** Commits packed groups that have `size` members in all, and gives the positions of those that had a conflict. */
  commitPacked(groups: readonly PackedGroup[], size: number): Promise<readonly number[]> {
    const { writer } = this.#database;
    return this.#mutex.runExclusive("the audit log", async () => {
      if (!writer) throw new Error("this database takes no packed groups");
      const { conflicts, output } = await this.#noteOutage(
        writer.commitGroups(groups, APPEND_SCRIPT, this.#chain),
        (result) => result.conflicts.length < size,
      );
      const { head, wasTampered } = output as Appended;
      if (wasTampered) this.#reportTampering();
      this.#chain = { ...this.#chain, committed: head };
      return conflicts;
    });
  }

  /** Here a conflict rolls its group back. Savepoints would cost PostgreSQL two more statements for each login. */
  async #commitGroupInTransaction(group: readonly GroupMember<AuditEntry>[]): Promise<GroupResult> {
    try {
      return await this.commit(async (transaction) => {
        await runGroupWrites(this.#database, transaction, group);
        const entries = group.map(({ entry }) => entry).filter((entry) => entry !== undefined);
        return { result: { conflicts: [], isStored: true }, entries };
      });
    } catch (error) {
      if (error instanceof WriteConflict) return { conflicts: [...error.indexes], isStored: false };
      throw error;
    }
  }

  /** Whether the database failed the last commit or probe. */
  get isFailing(): boolean {
    return this.#isFailing;
  }

  /** Waits in line and writes to disk as a login does, and leaves the log as it was. Throws an `Outage` if it cannot. */
  probe(): Promise<void> {
    return this.#mutex.runExclusive("the audit log", async () => {
      // In two steps, because SQLite does not write a row that stays the same.
      const moveHead = [1, -1].map((step) =>
        statement("update audit_head set seq = seq + ? where node = ?", step, this.#node),
      );
      const statements = [...moveHead, ...TOUCH_TABLES, ...(this.#isFailing ? this.#probeRows() : [])];
      await this.#noteOutage(this.#database.transaction((transaction) => transaction.run(statements)));
    });
  }

  /** Rows that are inserted and deleted again. Only after a failure, since each leaves dead rows in PostgreSQL. */
  #probeRows(): Statement[] {
    const node = `probe of ${this.#node}`;
    const inserts = Array.from({ length: PROBE_ROWS }, (_, seq) =>
      statement(INSERT_ROW, ...toRowValues(toEntryValues(PROBE_ENTRY), node, seq), "", null),
    );
    return [...inserts, statement("delete from audit where node = ?", node)];
  }

  /** A commit that stored nothing does not show that a full disk has room again. */
  async #noteOutage<Result>(
    writing: Promise<Result>,
    hasStored: (result: Result) => boolean = () => true,
  ): Promise<Result> {
    try {
      const result = await writing;
      if (hasStored(result)) this.#isFailing = false;
      return result;
    } catch (error) {
      if (error instanceof Outage && error.backend === "database") this.#isFailing = true;
      throw error;
    }
  }

  #reportTampering(): void {
    this.#log.error(
      { event: "audit_tampered", node: this.#node },
      "the audit log was tampered with; run 'watchword audit verify'",
    );
  }

  async #leaveGap(transaction: Transaction): Promise<ChainLink> {
    this.#reportTampering();
    const [last] = await transaction.all(statement<{ seq: number | null }>(LAST_SEQ, this.#node));
    return linkAfterGap(this.#node, last?.seq);
  }

  #insertStatements(rows: readonly SqlValue[][]): Statement[] {
    return this.#database.dialect === "postgres" && rows.length > 1
      ? [statement(INSERT_ROWS, JSON.stringify(rows))]
      : rows.map((parameters) => ({ sql: INSERT_ROW, parameters }));
  }
}
