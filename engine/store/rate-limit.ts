import type { Database } from "./database.js";
import { readTally, replacingTally } from "./tallies.js";

export interface Limit {
  readonly event: string;
  readonly count: number;
  readonly spanMs: number;
}

/** Counts one event for the subject, on all nodes together. False, and nothing counted, if it is one too many. */
export async function countWithin(
  database: Database,
  subject: string,
  limit: Limit,
  now: number,
): Promise<boolean> {
  const { event, count, spanMs } = limit;
  // A round is lost only to a rival that was counted, so the limit ends the loop.
  for (;;) {
    const tally = await readTally(database, subject, `${event} ${count}/${spanMs}`);
    const recent = (tally.times ?? []).filter((time) => time > now - spanMs);
    if (recent.length >= count) return false;
    const { statement } = replacingTally(tally, [...recent, now], now + spanMs);
    const [changes] = await database.transaction((transaction) => transaction.run([statement]));
    if (changes === 1) return true;
  }
}
