import { createPublicKey, type KeyObject } from "node:crypto";
import { Fault } from "../base/fault.js";
import { type Database, queryBuilder, type SqlQuery, statement, withDialect } from "../db/index.js";
import {
  type AuditGap,
  CHAIN_START,
  type ChainEntry,
  type ChainPosition,
  findValidSeals,
  findVerifiedEntries,
  firstSeq,
  isGap,
  readChainEntriesAfter,
  signGap,
} from "./chain-links.js";
import type { AuditCursor } from "./cursor.js";
import { type AuditRetention, type PruneSelection, selectRowsToPrune } from "./prune-selection.js";

/** The rows of several commits, and few enough that logins hardly wait for their removal. */
const ENTRIES_PER_STEP = 1000;

export interface PruneReport {
  /** In a dry run, the rows that would be removed. */
  readonly removed: number;
  /** Rows that were due but do not verify. They stay, as evidence. */
  readonly suspect: number;
  /** Rows that were due but are not yet forwarded. They stay too. */
  readonly unsent: number;
}

export interface PruneRequest {
  readonly retention: AuditRetention;
  readonly now: number;
  readonly dryRun: boolean;
  /** Where the log is forwarded: how far the collector has it. */
  readonly forwarded?: AuditCursor;
  /** Awaited once, before the first row is removed. If it throws, none is. */
  readonly beforeRemoving?: () => Promise<void>;
  /** If it throws, pruning ends there, and the log verifies as it is. */
  readonly onProgress?: (soFar: PruneReport) => void;
}

/** Neighbours in a chain, and the gap that takes their place. */
interface ChainSegment {
  readonly entries: ChainEntry[];
  readonly previousHash: string;
}

/** `open` is a verified gap that ends at `start`. */
function splitIntoSegments(
  entries: readonly ChainEntry[],
  start: ChainPosition,
  open: AuditGap | undefined,
  isRemovable: (entry: ChainEntry) => boolean,
): ChainSegment[] {
  let current: ChainSegment | undefined = open && { entries: [open], previousHash: open.previous_hash };
  const segments = current ? [current] : [];
  let previousHash = start.hash;
  for (const entry of entries) {
    if (!isRemovable(entry)) current = undefined;
    else if (current) current.entries.push(entry);
    else segments.push((current = { entries: [entry], previousHash }));
    previousHash = entry.hash;
  }
  return segments;
}

const deleteEntryQuery = (entry: ChainEntry): SqlQuery =>
  isGap(entry)
    ? statement(
        "delete from audit_gap where node = ? and seq = ? and seal = ?",
        entry.node,
        entry.seq,
        entry.seal,
      )
    : statement("delete from audit where id = ? and hash = ?", entry.id, entry.hash);

class Pruner {
  readonly report = { removed: 0, suspect: 0, unsent: 0 };
  readonly #database: Database;
  readonly #privateKey: KeyObject;
  readonly #selection: PruneSelection;
  readonly #request: PruneRequest;
  #announced: Promise<void> | undefined;

  constructor(database: Database, privateKey: KeyObject, selection: PruneSelection, request: PruneRequest) {
    this.#database = database;
    this.#privateKey = privateKey;
    this.#selection = selection;
    this.#request = request;
  }

  async pruneChain(head: { node: string; seq: number }): Promise<void> {
    let position = CHAIN_START;
    let open: AuditGap | undefined;
    for (;;) {
      const read = await readChainEntriesAfter(
        withDialect(this.#database, this.#database.background),
        head.node,
        position.seq,
        ENTRIES_PER_STEP,
      );
      const inChain = read.filter(({ seq }) => seq <= head.seq);
      // Rows after the last seal can be verified only by the next seal, so they wait for the next step.
      const entries = inChain.slice(0, inChain.findLastIndex(({ seal }) => seal !== null) + 1 || undefined);
      const last = entries.at(-1);
      if (!last) return;
      open = await this.#step(entries, position, open);
      position = last;
      this.#request.onProgress?.({ ...this.report });
      if (!open && position.id >= this.#selection.lastId) return;
    }
  }

  /** Gives the verified gap in which the entries now end, if they do. */
  async #step(
    entries: readonly ChainEntry[],
    start: ChainPosition,
    open: AuditGap | undefined,
  ): Promise<AuditGap | undefined> {
    const { forwarded } = this.#request;
    const old = entries.filter((entry) => !isGap(entry) && this.#selection.isDue(entry));
    const due = new Set(old.filter(({ node, seq }) => !forwarded || seq <= (forwarded.get(node) ?? 0)));
    this.report.unsent += old.length - due.size;
    // Seals are slow to check. Without rows to remove, only a gap at either end can have a new neighbour.
    const hasOuterGap = [entries[0], entries.at(-1)].some((entry) => entry && isGap(entry));
    if (due.size === 0 && !hasOuterGap) return undefined;
    const validSeals = await findValidSeals(entries, createPublicKey(this.#privateKey));
    const verified = findVerifiedEntries(entries, start, validSeals);
    const segments = splitIntoSegments(
      entries,
      start,
      open,
      (entry) => verified.has(entry) && (isGap(entry) || due.has(entry)),
    );
    const gaps = await this.#replace(segments);
    for (const row of due) this.report[verified.has(row) ? "removed" : "suspect"]++;
    return gaps.find(({ seq }) => seq === entries.at(-1)?.seq);
  }

  /** Gives the gap of each segment. */
  async #replace(segments: readonly ChainSegment[]): Promise<AuditGap[]> {
    const gaps: AuditGap[] = [];
    const [removals, insertions]: [SqlQuery[], SqlQuery[]] = [[], []];
    for (const { entries, previousHash } of segments) {
      const [first, last] = [entries[0], entries.at(-1)];
      if (!first || !last) continue;
      if (first === last && isGap(first)) {
        gaps.push(first);
        continue;
      }
      const { node, seq, id, hash } = last;
      const gap = signGap(
        { node, first_seq: firstSeq(first), seq, id, previous_hash: previousHash, hash },
        this.#privateKey,
      );
      gaps.push(gap);
      removals.push(...entries.map(deleteEntryQuery));
      insertions.push(queryBuilder.insertInto("audit_gap").values(gap));
    }
    if (this.#request.dryRun || removals.length === 0) return gaps;
    await (this.#announced ??= this.#request.beforeRemoving?.());
    await this.#database.transaction(async (transaction) => {
      if ((await transaction.run(removals)).includes(0)) {
        throw new Fault("in_use", "the audit log is being pruned by another process");
      }
      await transaction.run(insertions);
    });
    return gaps;
  }
}

/** Replaces the rows that are due by signed gaps, a short transaction at a time. Rows that do not verify stay. */
export async function pruneAudit(
  database: Database,
  privateKey: KeyObject,
  request: PruneRequest,
): Promise<PruneReport> {
  const selection = await selectRowsToPrune(database.background, request.retention, request.now);
  if (!selection) return { removed: 0, suspect: 0, unsent: 0 };
  const pruner = new Pruner(database, privateKey, selection, request);
  for (const head of await database.all(queryBuilder.selectFrom("audit_head").select(["node", "seq"]))) {
    await pruner.pruneChain(head);
  }
  return pruner.report;
}
