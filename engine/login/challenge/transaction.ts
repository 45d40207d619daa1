// A transaction is the challenges that one login opened, one for each token, under one id.
import type { Write } from "../../db/index.js";
import {
  closeChallengeWrite,
  countWrongAnswerWrite,
  findOpenChallenges,
  type OpenChallenge,
} from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import type { OtpCheck } from "../checks/otp-check.js";
import { type LoginRefusal, refusal } from "../checks/result.js";

export const TRANSACTION_ID_DIGITS = 20;

export const isTransactionId = (text: string): boolean =>
  text.length === TRANSACTION_ID_DIGITS && !/\D/.test(text);

/** An application can have a challenge opened without the PIN, so a sign-in answers only its own. */
export const challengeSubject = ({ key, realm, request }: LoginAttempt): string =>
  `${request.forSession === true ? "sign-in " : ""}${realm}/${key}`;

/** Follows the PIN mode in the data of a challenge that an application opened without the PIN. */
export const TRIGGERED = " (triggered)";

export const wasTriggered = ({ data }: OpenChallenge): boolean => data.endsWith(TRIGGERED);
export const readPinMode = ({ data }: OpenChallenge): string => data.replace(TRIGGERED, "");

const MAX_WRONG_ANSWERS = 3;

/** The unexpired parts of the request's transaction that are this subject's. */
export async function loadAttemptChallenges(attempt: LoginAttempt): Promise<OpenChallenge[]> {
  const id = attempt.request.transactionId ?? "";
  if (!isTransactionId(id)) return [];
  return findOpenChallenges(attempt.services.database, id, challengeSubject(attempt), attempt.now);
}

export const refuseUnknownChallenge = (): LoginRefusal =>
  refusal("unknown_challenge", "the challenge has expired, was already answered, or is not this user's");

const onePerTransaction = (challenges: readonly OpenChallenge[]): OpenChallenge[] => [
  ...new Map(challenges.map((challenge) => [challenge.transaction_id, challenge])).values(),
];

export const closeChallengesWrites = (challenges: readonly OpenChallenge[]): Write[] =>
  onePerTransaction(challenges).map(closeChallengeWrite);

export function countWrongAnswersWrites(otpChecks: readonly OtpCheck[]): Write[] {
  return onePerTransaction(otpChecks.flatMap(({ challenge }) => challenge ?? [])).map((challenge) =>
    challenge.wrong_answers + 1 >= MAX_WRONG_ANSWERS
      ? closeChallengeWrite(challenge)
      : countWrongAnswerWrite(challenge),
  );
}
