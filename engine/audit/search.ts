import type { KeyObject } from "node:crypto";
import type { Reader } from "../store/database.js";
import { build, isOneOf, matches, type Page, type Paging } from "../store/sql.js";
import { follows, sealHolds } from "./chain.js";
import type { AuditRecord } from "./entry.js";
import { MAX_ROWS_PER_COMMIT } from "./group-commit.js";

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
  /** The row before it in its node's chain is there. */
  readonly continuous: boolean;
}

/** The stretch of chain from the row before `row` to the end of its commit. */
async function stretchAround(reader: Reader, { node, seq }: AuditRecord): Promise<AuditRecord[]> {
  const chain = build.selectFrom("audit").where("node", "=", node);
  const [end] = await reader.all(
    chain
      .select("seq")
      .where("seq", ">=", seq)
      .where("seq", "<", seq + MAX_ROWS_PER_COMMIT)
      .where("seal", "is not", null)
      .orderBy("seq")
      .limit(1),
  );
  return reader.all(
    chain
      .selectAll()
      .where("seq", ">=", seq - 1)
      .where("seq", "<=", end?.seq ?? seq)
      .orderBy("seq"),
  );
}

/** Checks a stretch, and returns each row of it that is past its first. */
function checkStretch(stretch: readonly AuditRecord[], from: number, publicKey: KeyObject): CheckedRecord[] {
  const end = stretch.at(-1);
  let vouched = end !== undefined && sealHolds("commit", end, publicKey);
  const checked: CheckedRecord[] = [];
  for (const [index, row] of [...stretch.entries()].reverse()) {
    if (row.seq < from) break;
    const before = stretch[index - 1];
    const continuous = row.seq === 1 || before?.seq === row.seq - 1;
    vouched &&= continuous && follows(row, before?.hash ?? "");
    checked.push({ ...row, sealed: vouched, continuous });
  }
  return checked;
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

export async function searchAudit(
  reader: Reader,
  publicKey: KeyObject,
  filter: AuditFilter,
  { page, pageSize, order }: Paging & { readonly order: "asc" | "desc" },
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
