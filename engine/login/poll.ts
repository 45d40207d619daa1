// Challenges that are answered another way than by a login, such as from a phone. Nothing here admits anybody:
// the application then logs in with the transaction and an empty password.
import { CLOCK_TOLERANCE_MS } from "../duration.js";
import type { Origin } from "../origin.js";
import { type Secret, secretText } from "../secret.js";
import { markingAnswered, type OpenChallenge } from "../store/challenges.js";
import { statement } from "../store/sql.js";
import { savingUse, tokenBySerial } from "../store/tokens.js";
import { ANSWERED } from "../tokens/challenges.js";
import { obstacleOf } from "../tokens/state.js";
import { tokenType } from "../tokens/types.js";
import type { Attempt, LoginServices } from "./attempt.js";
import { countingWrongAnswers } from "./challenge.js";
import { identify } from "./identify.js";
import { countFailures } from "./tokens-in-play.js";
import { isTransactionId } from "./transaction.js";
import { runTrials, Trial } from "./trial.js";

const PARTS = "select * from challenge where transaction_id = ? and expires > ? and created < ?";

async function trialsOf(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
  password: Secret,
): Promise<[Attempt, Trial][]> {
  if (!isTransactionId(transactionId)) return [];
  const [{ database }, now] = [services, services.now()];
  const trials: [Attempt, Trial][] = [];
  for (const part of await database.all(
    statement<OpenChallenge>(PARTS, transactionId, now, now + CLOCK_TOLERANCE_MS),
  )) {
    const token = await tokenBySerial(database, part.serial);
    if (!token || tokenType(token.type).challenges?.clientMode !== "poll" || obstacleOf(token, now)) continue;
    const attempt = await identify(services, { origin, serial: token.serial, password, transactionId });
    trials.push([attempt, new Trial(attempt, token, password.reveal(), part)]);
  }
  return trials;
}

export async function isAnswered(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
): Promise<boolean> {
  const trials = await trialsOf(services, origin, transactionId, secretText(""));
  return (await runTrials(trials.map(([, trial]) => trial))).length > 0;
}

class Overtaken extends Error {}

/** `closed`: there is no such challenge, it is answered already, or another answer came at the same time. */
export async function takeAnswer(
  services: LoginServices,
  origin: Origin,
  transactionId: string,
  answer: Secret,
): Promise<"right" | "wrong" | "closed"> {
  const found = await trialsOf(services, origin, transactionId, answer);
  const [[attempt] = [], trials] = [found[0], found.map(([, trial]) => trial)];
  if (!attempt || trials.some(({ challenge }) => challenge?.token_data === ANSWERED)) return "closed";
  const [token] = await runTrials(trials);
  const writes = token
    ? [markingAnswered(transactionId, token.serial, ANSWERED), savingUse(token)]
    : [
        ...countingWrongAnswers(trials),
        ...countFailures(
          trials.map((trial) => trial.token),
          attempt.now,
        ).writes,
      ];
  const { login, realm, now: time } = attempt;
  const { serial, type: tokenType } = token ?? trials[0]?.token ?? {};
  const entry = {
    time,
    origin,
    login,
    realm,
    serial,
    tokenType,
    success: token !== undefined,
    reason: token ? undefined : "wrong_answer",
  };
  try {
    await services.audit.commit(async (transaction) => {
      if ((await transaction.run(writes.map((write) => write.statement))).includes(0)) throw new Overtaken();
      return { result: undefined, entries: [entry] };
    });
    return token ? "right" : "wrong";
  } catch (error) {
    if (error instanceof Overtaken) return "closed";
    throw error;
  }
}
