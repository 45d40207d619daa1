import type { KeyObject } from "node:crypto";
import {
  type Database,
  type DbReader,
  type DialectReader,
  MAX_ROWS_PER_COMMIT,
  type Page,
  queryBuilder,
  statement,
  withDialect,
} from "../db/index.js";
import {
  CHAIN_START,
  type ChainEntry,
  findValidSeals,
  findVerifiedEntries,
  isGap,
  readChainEntriesAfter,
} from "./chain-links.js";
import type { AuditRecord } from "./entry.js";
import { type AuditFilter, buildAuditConditions, sqlAnd } from "./filter.js";
import { type AuditPaging, findAuditPage } from "./page.js";

const BATCH_ROWS = 1000;
/** Reading so many rows between two wanted ones costs about as much as asking for each of the two. */
const MAX_ROWS_BETWEEN = 64;

export interface VerifiedAuditRecord extends AuditRecord {
  /** The row leads by unbroken hashes to a valid seal. */
  readonly sealed: boolean;
  /** The row before it in its node's chain is there, or was pruned. */
  readonly continuous: boolean;
}

type RowPosition = Pick<AuditRecord, "id" | "node" | "seq">;

/** Wanted rows that lie close together in one chain, and so are read and checked together. */
interface Stretch {
  readonly node: string;
  readonly first: number;
  last: number;
  readonly ids: Set<number>;
}

function groupIntoStretches(rows: readonly RowPosition[]): Stretch[] {
  const stretches: Stretch[] = [];
  const latestByNode = new Map<string, Stretch>();
  for (const { id, node, seq } of rows.toSorted((a, b) => a.seq - b.seq)) {
    const latest = latestByNode.get(node);
    if (latest && seq - latest.last <= MAX_ROWS_BETWEEN && seq - latest.first < BATCH_ROWS) {
      latest.last = seq;
      latest.ids.add(id);
    } else {
      const stretch = { node, first: seq, last: seq, ids: new Set([id]) };
      stretches.push(stretch);
      latestByNode.set(node, stretch);
    }
  }
  return stretches;
}

/** The part of the chain from the entry before the stretch to the end of its last commit. */
async function readSegmentAround(
  reader: DialectReader,
  { node, first, last }: Stretch,
): Promise<ChainEntry[]> {
  const nextSealed =
    "select seq from audit where node = ? and seq >= ? and seq < ? and seal is not null order by seq limit 1";
  const [end] = await reader.all(
    statement<{ seq: number }>(nextSealed, node, last, last + MAX_ROWS_PER_COMMIT),
  );
  // Where the end of the commit was pruned, a gap's seal stands in for it.
  const endSeq = end?.seq ?? last + MAX_ROWS_PER_COMMIT - 1;
  const entries = await readChainEntriesAfter(reader, node, first - 2, endSeq - first + 2);
  return entries.slice(
    0,
    entries.findIndex(({ seq, seal }) => seq >= last && seal !== null) + 1 || undefined,
  );
}

/** For each wanted row, the first entry from there on that has a seal. The other seals are not worth their cost. */
function findSealsOver(entries: readonly ChainEntry[], ids: ReadonlySet<number>): ChainEntry[] {
  const seals: ChainEntry[] = [];
  let isNeeded = false;
  for (const entry of entries) {
    isNeeded ||= ids.has(entry.id);
    if (!isNeeded || entry.seal === null) continue;
    seals.push(entry);
    isNeeded = false;
  }
  return seals;
}

async function checkStretch(
  reader: DialectReader,
  stretch: Stretch,
  publicKey: KeyObject,
): Promise<VerifiedAuditRecord[]> {
  const { first, ids } = stretch;
  const segment = await readSegmentAround(reader, stretch);
  const start = segment.findLast(({ seq }) => seq < first) ?? CHAIN_START;
  const entries = segment.filter(({ seq }) => seq >= first);
  const verified = findVerifiedEntries(
    entries,
    start,
    await findValidSeals(findSealsOver(entries, ids), publicKey),
  );
  const rows: VerifiedAuditRecord[] = [];
  for (const [index, entry] of entries.entries()) {
    if (isGap(entry) || !ids.has(entry.id)) continue;
    const continuous = (entries[index - 1] ?? start).seq === entry.seq - 1;
    rows.push(Object.assign(entry, { sealed: verified.has(entry), continuous }));
  }
  return rows;
}

/** In the order given. A row that is gone by now is left out. */
async function readAndCheckRows(
  reader: DialectReader,
  rows: readonly RowPosition[],
  publicKey: KeyObject,
): Promise<VerifiedAuditRecord[]> {
  const known = new Map<number, VerifiedAuditRecord>();
  for (const stretch of groupIntoStretches(rows)) {
    for (const row of await checkStretch(reader, stretch, publicKey)) known.set(row.id, row);
  }
  for (const { id } of rows.filter(({ id }) => !known.has(id))) {
    const [stray] = await reader.all(statement<AuditRecord>("select * from audit where id = ?", id));
    if (stray) known.set(id, { ...stray, sealed: false, continuous: false });
  }
  return rows.map(({ id }) => known.get(id)).filter((row) => row !== undefined);
}

async function findAndVerify<Found extends { readonly rows: readonly RowPosition[] }>(
  database: Database,
  publicKey: KeyObject,
  find: (reader: DbReader) => Promise<Found>,
): Promise<Found & { readonly items: VerifiedAuditRecord[] }> {
  async function attempt(reader: DbReader) {
    const found = await find(reader);
    return { ...found, items: await readAndCheckRows(withDialect(database, reader), found.rows, publicKey) };
  }
  const first = await attempt(database.background);
  const isIntact = first.items.length === first.rows.length && first.items.every(({ sealed }) => sealed);
  // Pruning between two of the reads looks like tampering. A snapshot costs more, but cannot be fooled so.
  return isIntact ? first : database.snapshot(attempt);
}

export async function searchAudit(
  database: Database,
  publicKey: KeyObject,
  filter: AuditFilter,
  paging: AuditPaging,
): Promise<Page<VerifiedAuditRecord>> {
  const find = (reader: DbReader) => findAuditPage(reader, database.dialect, filter, paging);
  const { items, total } = await findAndVerify(database, publicKey, find);
  return { items, total, page: paging.page, pageSize: paging.pageSize };
}

/** Every matching row, in batches that are read only when they are asked for. */
export async function* readAuditBatches(
  database: Database,
  publicKey: KeyObject,
  filter: AuditFilter,
  order: AuditPaging["order"] = "desc",
): AsyncGenerator<VerifiedAuditRecord[]> {
  const matching = queryBuilder
    .selectFrom("audit")
    .select(["id", "node", "seq"])
    .where(sqlAnd(buildAuditConditions({ ...filter, afterId: undefined }, database.dialect)));
  // One bound on each side, since SQLite starts its search at only one of several.
  let [after, before] = [filter.afterId ?? 0, Number.MAX_SAFE_INTEGER];
  for (;;) {
    const query = matching
      .where("id", ">", after)
      .where("id", "<", before)
      .orderBy("id", order)
      .limit(BATCH_ROWS);
    const { rows, items } = await findAndVerify(database, publicKey, async (reader) => ({
      rows: await reader.all(query),
    }));
    yield items;
    const last = rows[BATCH_ROWS - 1];
    if (!last) return;
    if (order === "asc") after = last.id;
    else before = last.id;
  }
}
