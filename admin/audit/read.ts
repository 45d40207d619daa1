import { setTimeout as sleep } from "node:timers/promises";
import type { VerifiedAuditRecord } from "../../engine/audit/index.js";
import { listAudit, MAX_AUDIT_PAGE } from "../../engine/audit/operations/audit.js";
import { readAuditOnward } from "../../engine/audit/operations/cursor.js";
import type { OperationInput, Operator } from "../operator.js";
import type { SavedCursor } from "./cursor-file.js";

const POLL_MS = 500;

export type AuditSearch = Omit<
  OperationInput<typeof listAudit>,
  "after" | "page" | "page_size" | "sortorder"
>;

/** The id after which only the newest `count` matching rows come. */
export async function findIdBeforeLast(
  operator: Operator,
  search: AuditSearch,
  count: number,
): Promise<number> {
  const { items } = await operator.perform(listAudit, { ...search, page: count + 1, page_size: 1 });
  return items[0]?.id ?? 0;
}

/** Every matching row with an id above `after`, oldest first, a page at a time. */
export async function* readAuditRows(
  operator: Operator,
  search: AuditSearch,
  after: number,
): AsyncGenerator<VerifiedAuditRecord> {
  const paging = { page_size: MAX_AUDIT_PAGE, sortorder: "asc" };
  for (let last: number | undefined = after; last !== undefined;) {
    const page: { items: readonly VerifiedAuditRecord[] } = await operator.perform(listAudit, {
      ...search,
      ...paging,
      after: last,
    });
    yield* page.items;
    last = page.items[MAX_AUDIT_PAGE - 1]?.id;
  }
}

export interface AuditStretch {
  readonly rows: AsyncIterable<VerifiedAuditRecord>;
  /** Where to go on once the rows are read. */
  readonly cursor: SavedCursor;
}

/** The matching rows from `from` to the present end of the log. No row is missed, in whatever order nodes commit. */
export async function readAuditStretch(
  operator: Operator,
  search: AuditSearch & { after?: number },
  from: SavedCursor,
): Promise<AuditStretch> {
  const { batches, cursor } = await operator.perform(readAuditOnward, { ...search, cursor: from });
  async function* rows(): AsyncGenerator<VerifiedAuditRecord> {
    for await (const batch of batches) yield* batch;
  }
  return { rows: rows(), cursor };
}

/** The matching rows with an id above `after`, and then each new one. */
export async function* followAudit(
  operator: Operator,
  search: AuditSearch,
  after: number,
): AsyncGenerator<VerifiedAuditRecord> {
  let stretch = await readAuditStretch(operator, { ...search, after }, []);
  for (;;) {
    yield* stretch.rows;
    await sleep(POLL_MS);
    stretch = await readAuditStretch(operator, search, stretch.cursor);
  }
}
