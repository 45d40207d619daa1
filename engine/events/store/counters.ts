import { type DbReader, queryBuilder, type SqlQuery, statement, type Write } from "../../db/index.js";

const INCREASE = `insert into event_counter (name, value) values (?, 1)
  on conflict (name) do update set value = event_counter.value + 1`;

const DECREASE = `insert into event_counter (name, value) values (?, -1)
  on conflict (name) do update set value = event_counter.value - 1`;
const DECREASE_TO_ZERO = `insert into event_counter (name, value) values (?, 0)
  on conflict (name) do update set value = case when event_counter.value > 0 then event_counter.value - 1 else 0 end`;
const ZERO =
  "insert into event_counter (name, value) values (?, 0) on conflict (name) do update set value = 0";

const counterWrite = (sql: string, name: string): Write => ({
  statement: statement(sql, name),
  row: `event_counter/${name}`,
  conditional: false,
});

export const incrementEventCounterWrite = (name: string): Write => counterWrite(INCREASE, name);

export const decrementEventCounterWrite = (name: string, mayBeNegative: boolean): Write =>
  counterWrite(mayBeNegative ? DECREASE : DECREASE_TO_ZERO, name);

export const zeroEventCounterWrite = (name: string): Write => counterWrite(ZERO, name);

/** Zero for one that has counted nothing yet. */
export async function readEventCounter(reader: DbReader, name: string): Promise<number> {
  const [row] = await reader.all(
    queryBuilder.selectFrom("event_counter").select("value").where("name", "=", name),
  );
  return row?.value ?? 0;
}

export const readEventCounters = (reader: DbReader): Promise<{ name: string; value: number }[]> =>
  reader.all(queryBuilder.selectFrom("event_counter").selectAll().orderBy("name"));

export const deleteEventCounterQuery = (name: string): SqlQuery =>
  queryBuilder.deleteFrom("event_counter").where("name", "=", name);

const RAISE = `insert into event_counter (name, value) values (?, ?)
  on conflict (name) do update set value = excluded.value where excluded.value > event_counter.value`;

/** Leaves a counter that is higher already. */
export const raiseEventCounterWrite = (name: string, value: number): SqlQuery =>
  statement(RAISE, name, value);
