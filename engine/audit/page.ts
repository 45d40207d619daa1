// The log's indexes begin with the row's block, a run of ids. So a commit writes to the few pages of the newest
// block, where an index of names alone would have it write a page for each user. A search asks block by block.
import { type RawBuilder, sql } from "#kysely";
import {
  AUDIT_BLOCK_ROWS,
  type Database,
  type DbReader,
  type DialectReader,
  type Paging,
  queryBuilder,
  withDialect,
} from "../db/index.js";
import type { AuditRecord } from "./entry.js";
import { type AuditFilter, benefitsFromIndex, buildAuditConditions, sqlAnd } from "./filter.js";

export type AuditPaging = Paging & { readonly order: "asc" | "desc" };

interface FoundRows {
  readonly rows: AuditRecord[];
  readonly total: number;
}

const SIZE = sql.lit(AUDIT_BLOCK_ROWS);

/** The number of matching rows in each block, in the order of the page. */
function countByBlock(
  reader: DialectReader,
  filter: AuditFilter,
  where: RawBuilder<boolean>,
  order: AuditPaging["order"],
) {
  const inBlock = benefitsFromIndex(filter, reader.dialect)
    ? sql`id / ${SIZE} = block`
    : sql`id >= block * ${SIZE} and id < (block + 1) * ${SIZE}`;
  const query = sql<{ block: number; matching: number }>`
    with recursive blocks (block) as (
      select min(id) / ${SIZE} from audit where id > ${filter.afterId ?? 0}
      union all
      select (select min(id) from audit where id >= (block + 1) * ${SIZE}) / ${SIZE} from blocks where block is not null)
    select block, (select count(*) from audit where ${inBlock} and ${where}) as matching
    from blocks where block is not null order by block ${sql.raw(order)}`;
  return reader.all({ compile: () => query.compile(queryBuilder) });
}

async function readPageByBlocks(
  reader: DialectReader,
  filter: AuditFilter,
  where: RawBuilder<boolean>,
  paging: AuditPaging,
): Promise<FoundRows> {
  const { page, pageSize, order } = paging;
  const start = (page - 1) * pageSize;
  const blocks: number[] = [];
  let offset = start;
  let total = 0;
  for (const { block, matching } of await countByBlock(reader, filter, where, order)) {
    if (total + matching <= start) offset -= matching;
    else if (matching > 0 && total < start + pageSize) blocks.push(block);
    total += matching;
  }
  if (blocks.length === 0) return { rows: [], total };
  const inBlocks = sql<boolean>`id / ${SIZE} in (${sql.join(blocks)})`;
  // Ordered by `id + 0`, or the planner would rather walk the whole table in order than sort a few blocks.
  const query = queryBuilder
    .selectFrom("audit")
    .selectAll()
    .where(inBlocks)
    .where(where)
    .orderBy(sql`id + 0`, order);
  return { rows: await reader.all(query.limit(pageSize).offset(offset)), total };
}

async function readPageDirectly(
  reader: DbReader,
  conditions: RawBuilder<boolean>[],
  { page, pageSize, order }: AuditPaging,
): Promise<FoundRows> {
  const query = queryBuilder
    .selectFrom("audit")
    .$if(conditions.length > 0, (all) => all.where(sqlAnd(conditions)));
  const [count] = await reader.all(query.select((row) => row.fn.countAll<number>().as("total")));
  const rows = await reader.all(
    query
      .selectAll()
      .orderBy("id", order)
      .limit(pageSize)
      .offset((page - 1) * pageSize),
  );
  return { rows, total: count?.total ?? 0 };
}

export function findAuditPage(
  reader: DbReader,
  dialect: Database["dialect"],
  filter: AuditFilter,
  paging: AuditPaging,
): Promise<FoundRows> {
  const conditions = buildAuditConditions(filter, dialect);
  const isPlain = filter.id !== undefined || (conditions.length === 0 && paging.page === 1);
  return isPlain
    ? readPageDirectly(reader, conditions, paging)
    : readPageByBlocks(withDialect({ dialect }, reader), filter, sqlAnd(conditions), paging);
}
