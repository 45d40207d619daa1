import { sql } from "#kysely";
import { HOUR } from "../base/duration.js";
import { AUDIT_BLOCK_ROWS, type Database, queryBuilder } from "../db/index.js";
import { type AuditFilter, buildAuditConditions, sqlAnd } from "./filter.js";

export interface LoginGroup {
  /** Whole hours since `firstHour`. */
  readonly hour: number;
  readonly outcome: string;
  readonly reason: string;
  readonly total: number;
}

/**
 * The log has no index by time, so one row of each block is read to find where `since` begins.
 * A binary search would read fewer, but a single row from a clock that was wrong could lead it astray.
 */
async function findIdBefore({ background }: Database, since: number): Promise<number> {
  const query = sql<{ id: number | null }>`
    with recursive marks (mark) as (
      select min(id) from audit
      union all
      select (select min(id) from audit where id >= mark + ${sql.lit(AUDIT_BLOCK_ROWS)})
      from marks where mark is not null)
    select max(mark) - 1 as id from marks where mark < coalesce(
      (select min(mark) from marks where (select time from audit where id = mark) >= ${since}), mark + 1)`;
  const [row] = await background.all({ compile: () => query.compile(queryBuilder) });
  return row?.id ?? 0;
}

/** Counts finished logins, so no challenges. Its cost grows with the period, and hardly with the log. */
export async function countLoginGroups(
  database: Database,
  filter: AuditFilter & { readonly since: number },
  firstHour: number,
): Promise<LoginGroup[]> {
  const afterId = await findIdBefore(database, filter.since);
  return database.background.all(
    queryBuilder
      .selectFrom("audit")
      .select([
        sql<number>`("time" - ${sql.lit(firstHour)}) / ${sql.lit(HOUR)}`.as("hour"),
        "outcome",
        "reason",
      ])
      .select((row) => row.fn.countAll<number>().as("total"))
      .where(sqlAnd(buildAuditConditions({ ...filter, afterId }, database.dialect)))
      .where("outcome", "not in", ["", "CHALLENGE"])
      .groupBy([sql`1`, sql`2`, sql`3`]),
  );
}
