// Another server's challenge does not show that the password was right there: some challenge any.
// So it can hide a guess at the tokens here.
import { DAY } from "../duration.js";
import type { Write } from "../store/sql.js";
import type { Attempt } from "./attempt.js";
import type { Prompt } from "./finding.js";
import { type Meter, readMeter } from "./limits.js";

const FREE_CHALLENGES = { count: 10, spanMs: 30 * DAY };

const meterOf = (attempt: Attempt): Promise<Meter> => readMeter(attempt, "unanswered", FREE_CHALLENGES);

/** `failures` are what the password would cost without the challenge. They count once too many went unanswered. */
export async function countedAsGuess(
  attempt: Attempt,
  prompt: Prompt,
  failures: readonly Write[],
): Promise<Prompt> {
  if (failures.length === 0) return prompt;
  const { isFull, counting } = await meterOf(attempt);
  const detail = `${FREE_CHALLENGES.count} challenges of another server went unanswered, so a failure counts here`;
  return { ...prompt, guess: isFull ? { writes: failures, detail } : { writes: [counting] } };
}

/** For a right answer to such a challenge. */
export const forgettingUnanswered = async (attempt: Attempt): Promise<Write[]> => [
  (await meterOf(attempt)).emptying,
];
