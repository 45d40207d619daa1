// Challenges that are answered another way than by a login, such as from a phone. Nothing here admits anybody:
// the application then logs in with the transaction and an empty password.
import type { AuditEntry } from "../audit/entry.js";
import type { Origin } from "../origin.js";
import { type Secret, secretText } from "../secret.js";
import { challengesOfTransaction, markingAnswered } from "../store/challenges.js";
import { byRow, type Write } from "../store/sql.js";
import { savingUse, tokenBySerial } from "../store/tokens.js";
import { ANSWERED } from "../tokens/challenges.js";
import { asOf, obstacleOf } from "../tokens/state.js";
import { tokenType } from "../tokens/types.js";
import type { Attempt, LoginServices } from "./attempt.js";
import { countingWrongAnswers } from "./challenge.js";
import { identify } from "./identify.js";
import { countingFailure, overLimit, readLimits } from "./limits.js";
import { countFailures } from "./tokens-in-play.js";
import { isTransactionId } from "./transaction.js";
import { runTrials, Trial } from "./trial.js";

/** One for each usable token of the transaction that is answered this way. They have one owner. */
async function trialsOf(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
  password: Secret,
): Promise<{ attempt?: Attempt; trials: Trial[] }> {
  if (!isTransactionId(transactionId)) return { trials: [] };
  const trials: Trial[] = [];
  let attempt: Attempt | undefined;
  for (const part of await challengesOfTransaction(services.database, transactionId, services.now())) {
    const stored = await tokenBySerial(services.database, part.serial);
    if (!stored || tokenType(stored.type).challenges?.clientMode !== "poll") continue;
    attempt ??= await identify(services, { origin, serial: stored.serial, password, transactionId });
    const token = asOf(stored, attempt.now, attempt.configuration.settings);
    if (!obstacleOf(token, attempt.now)) trials.push(new Trial(attempt, token, password.reveal(), part));
  }
  return { attempt, trials };
}

export async function isAnswered(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
): Promise<boolean> {
  const { trials } = await trialsOf(services, origin, transactionId, secretText(""));
  return (await runTrials(trials)).length > 0;
}

class Overtaken extends Error {}

/** False if something else changed the same rows first. */
async function commit(
  { audit }: LoginServices,
  writes: readonly Write[],
  entry: AuditEntry,
): Promise<boolean> {
  const ordered = writes.toSorted(byRow);
  try {
    return await audit.commit(async (transaction) => {
      if ((await transaction.run(ordered.map(({ statement }) => statement))).includes(0))
        throw new Overtaken();
      return { result: true, entries: [entry] };
    });
  } catch (error) {
    if (error instanceof Overtaken) return false;
    throw error;
  }
}

/** `closed`: the challenge is unknown or answered, a lock or a limit holds, or another answer came at the same time. */
export async function takeAnswer(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
  answer: Secret,
): Promise<"right" | "wrong" | "closed"> {
  const { attempt, trials } = await trialsOf(services, origin, transactionId, answer);
  const tokens = trials.map(({ token }) => token);
  if (!attempt || !tokens[0] || trials.some(({ challenge }) => challenge?.token_data === ANSWERED))
    return "closed";
  const limits = await readLimits(attempt);
  if (overLimit(limits, tokens)) return "closed";

  const { login, realm, now } = attempt;
  const [fitting] = await runTrials(trials);
  const writes = fitting
    ? [markingAnswered(transactionId, fitting.serial, ANSWERED), savingUse(fitting)]
    : [
        ...countingWrongAnswers(trials),
        ...countFailures(tokens, now).writes,
        ...countingFailure(limits).filter((write) => write !== undefined),
      ];
  const { serial, type } = fitting ?? tokens[0];
  const result = fitting ? { success: true } : { success: false, reason: "wrong_answer" };
  const entry = { time: now, origin, login, realm, serial, tokenType: type, ...result };
  if (!(await commit(services, writes, entry))) return "closed";
  return fitting ? "right" : "wrong";
}
