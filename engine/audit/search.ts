import type { KeyObject } from "node:crypto";
import type { Database, Reader } from "../store/database.js";
import { build, isOneOf, matches, type Page, type Paging } from "../store/sql.js";
import type { AuditRecord } from "./entry.js";
import { MAX_ROWS_PER_COMMIT } from "./group-commit.js";
import { CHAIN_START, isGap, type Piece, piecesAfter, vouchedFor } from "./pieces.js";

type TextColumn = { [C in keyof AuditRecord]: AuditRecord[C] extends string ? C : never }[keyof AuditRecord];

export interface AuditFilter {
  /** `*` is a wildcard. */
  readonly text: Partial<Record<TextColumn, string>>;
  readonly id?: number;
  readonly afterId?: number;
  readonly since?: number;
  readonly success?: boolean;
  readonly realms?: readonly string[];
}

export interface CheckedRecord extends AuditRecord {
  /** The row leads by unbroken hashes to a seal that holds. */
  readonly sealed: boolean;
  /** The row before it in its node's chain is there, or was pruned. */
  readonly continuous: boolean;
}

/** The stretch of chain from the piece before `row` to the end of its commit. */
async function stretchAround(reader: Reader, { node, seq }: AuditRecord): Promise<Piece[]> {
  const [end] = await reader.all(
    build
      .selectFrom("audit")
      .select("seq")
      .where("node", "=", node)
      .where("seq", ">=", seq)
      .where("seq", "<", seq + MAX_ROWS_PER_COMMIT)
      .where("seal", "is not", null)
      .orderBy("seq")
      .limit(1),
  );
  // Where the end of the commit was pruned, a gap's seal stands in for it.
  const length = end ? end.seq - seq + 1 : MAX_ROWS_PER_COMMIT;
  const pieces = await piecesAfter(reader, node, seq - 2, length + 1);
  return pieces.slice(
    0,
    pieces.findIndex((piece) => piece.seq >= seq && piece.seal !== null) + 1 || undefined,
  );
}

/** Checks a stretch, and returns its rows from `from` on. */
function checkStretch(stretch: readonly Piece[], from: number, publicKey: KeyObject): CheckedRecord[] {
  const start = stretch.findLast(({ seq }) => seq < from) ?? CHAIN_START;
  const pieces = stretch.filter(({ seq }) => seq >= from);
  const vouched = vouchedFor(pieces, start, publicKey);
  return pieces.flatMap((piece, index) => {
    const continuous = (pieces[index - 1] ?? start).seq === piece.seq - 1;
    return isGap(piece) ? [] : [{ ...piece, sealed: vouched.has(piece), continuous }];
  });
}

async function checkRows(
  reader: Reader,
  rows: AuditRecord[],
  publicKey: KeyObject,
): Promise<CheckedRecord[]> {
  const wanted = new Set(rows.map(({ id }) => id));
  const known = new Map<number, CheckedRecord>();
  // Oldest first, so that one stretch serves every row of its commit.
  for (const row of rows.toSorted((a, b) => a.id - b.id)) {
    if (known.has(row.id)) continue;
    for (const checked of checkStretch(await stretchAround(reader, row), row.seq, publicKey)) {
      if (wanted.has(checked.id)) known.set(checked.id, checked);
    }
  }
  return rows.map((row) => known.get(row.id) ?? { ...row, sealed: false, continuous: false });
}

type AuditPaging = Paging & { readonly order: "asc" | "desc" };

async function search(
  reader: Reader,
  publicKey: KeyObject,
  filter: AuditFilter,
  { page, pageSize, order }: AuditPaging,
): Promise<Page<CheckedRecord>> {
  let query = build.selectFrom("audit");
  for (const [column, wanted] of Object.entries<string | undefined>(filter.text)) {
    if (wanted !== undefined) query = query.where(matches(column, wanted));
  }
  if (filter.id !== undefined) query = query.where("id", "=", filter.id);
  if (filter.afterId !== undefined) query = query.where("id", ">", filter.afterId);
  if (filter.since !== undefined) query = query.where("time", ">=", filter.since);
  if (filter.success !== undefined) query = query.where("success", "=", Number(filter.success));
  if (filter.realms) query = query.where(isOneOf("realm", filter.realms));

  const [count] = await reader.all(query.select((row) => row.fn.countAll<number>().as("total")));
  const rows = await reader.all(
    query
      .selectAll()
      .orderBy("id", order)
      .limit(pageSize)
      .offset((page - 1) * pageSize),
  );
  return { items: await checkRows(reader, rows, publicKey), total: count?.total ?? 0, page, pageSize };
}

export async function searchAudit(
  database: Database,
  publicKey: KeyObject,
  filter: AuditFilter,
  paging: AuditPaging,
): Promise<Page<CheckedRecord>> {
  const found = await search(database.background, publicKey, filter, paging);
  if (found.items.every(({ sealed }) => sealed)) return found;
  // Pruning between two of the reads looks like tampering. A snapshot costs more, but cannot be fooled so.
  return database.snapshot((reader) => search(reader, publicKey, filter, paging));
}
