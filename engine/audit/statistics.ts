import { type Database, type DbReader, queryBuilder, statement } from "../db/index.js";
import { type AuditFilter, type AuditTextColumn, buildAuditConditions, sqlAnd } from "./filter.js";

const MOST_FREQUENT = 20;

/** The most frequent values of a column among the matching rows, each with its number of rows. */
export async function findMostFrequentValues(
  database: Database,
  column: AuditTextColumn,
  filter: AuditFilter,
): Promise<[string, number][]> {
  const rows = await database.background.all(
    queryBuilder
      .selectFrom("audit")
      .select((row) => [row.ref(column).as("value"), row.fn.countAll<number>().as("total")])
      .where(sqlAnd(buildAuditConditions(filter, database.dialect)))
      .where(column, "<>", "")
      .groupBy(column)
      .orderBy("total", "desc")
      .orderBy(column)
      .limit(MOST_FREQUENT),
  );
  return rows.map(({ value, total }) => [value, total]);
}

export async function readNewestAuditTime(reader: DbReader): Promise<number | undefined> {
  const [row] = await reader.all(
    queryBuilder.selectFrom("audit").select("time").orderBy("id", "desc").limit(1),
  );
  return row?.time;
}

/** Pruned rows leave no time behind, so this goes by the row after each gap. */
export async function mayBePrunedSince(reader: DbReader, time: number): Promise<boolean> {
  const query = `select 1 from audit_gap left join audit on audit.node = audit_gap.node and audit.seq = audit_gap.seq + 1
    where audit.time is null or audit.time >= ? limit 1`;
  return (await reader.all(statement(query, time))).length > 0;
}
