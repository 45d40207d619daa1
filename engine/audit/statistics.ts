import type { Database } from "../store/database.js";
import { build } from "../store/sql.js";
import { allOf, type AuditFilter, conditionsOf, type TextColumn } from "./filter.js";

const MOST_FREQUENT = 20;

/** The most frequent values of a column among the matching rows, each with its number of rows. */
export async function mostFrequent(
  database: Database,
  column: TextColumn,
  filter: AuditFilter,
): Promise<[string, number][]> {
  const rows = await database.background.all(
    build
      .selectFrom("audit")
      .select((row) => [row.ref(column).as("value"), row.fn.countAll<number>().as("total")])
      .where(allOf(conditionsOf(filter, database.dialect)))
      .where(column, "<>", "")
      .groupBy(column)
      .orderBy("total", "desc")
      .orderBy(column)
      .limit(MOST_FREQUENT),
  );
  return rows.map(({ value, total }) => [value, total]);
}
