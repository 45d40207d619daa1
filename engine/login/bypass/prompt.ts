// A bypass code that is typed in a second step, at a token's prompt or at one of its own.
import { HOUR } from "../../base/duration.js";
import { timingSafeEqualText } from "../../base/secret.js";
import { getTokenType, type OpenChallenge } from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS, BYPASS } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { buildRelayedPrompt } from "../challenge/prompt.js";
import { loadAttemptChallenges, readPinMode } from "../challenge/transaction.js";
import { getPinMode } from "../checks/pin.js";
import { type CheckResult, refusal, REJECT_MESSAGES } from "../checks/result.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import { say } from "../language.js";
import { readRateCounter } from "../limits/rate-limits.js";
import { BYPASS_DIGITS, getBypassState } from "../store/bypass-codes.js";
import { CODE_SHAPE, loadCode, matchCode, refuseEndedCode, revealCode, type UsualCheck } from "./code.js";
import {
  checkFirstFactor,
  countWrongCode,
  findFirstFactorTokens,
  leavesCountToLockout,
} from "./first-factor.js";

const PROMPT = "please enter your bypass code: ";
/** A prompt tells that a PIN is right, even a locked token's, so no fail counter would bound those guesses. */
const PROMPT_TRIES = { count: 10, spanMs: HOUR };

/** Marks the prompt for a bypass code. That belongs to no token, like a challenge from an upstream server. */
const promptData = (attempt: LoginAttempt): string => `(${BYPASS})${getPinMode(attempt)}`;

/** The code answers its own prompt, and any token's challenge that was opened with the first factor. */
async function findAnswerable(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<OpenChallenge | undefined> {
  const serials = (await findFirstFactorTokens(attempt, tokens)).map(({ serial }) => serial);
  return (await loadAttemptChallenges(attempt)).find((challenge) =>
    serials.includes(challenge.serial)
      ? readPinMode(challenge) === getPinMode(attempt)
      : challenge.data === promptData(attempt),
  );
}

/** An answer of another length is no guess at the code. The usual checks know nothing of the code's own prompt. */
async function checkOtherAnswer(attempt: LoginAttempt, checkUsual: UsualCheck): Promise<CheckResult> {
  const usual = await checkUsual();
  if (usual.kind !== "refusal") return usual;
  if (!(await loadAttemptChallenges(attempt)).some(({ data }) => data === promptData(attempt))) return usual;
  return refusal("wrong_answer", `a bypass code was asked for, and has ${BYPASS_DIGITS} digits`, {
    isNoGuess: true,
  });
}

export async function checkAnswer(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  checkUsual: UsualCheck,
): Promise<CheckResult> {
  const answer = attempt.request.password.reveal().replace(/\s/g, "");
  if (!CODE_SHAPE.test(answer)) return checkOtherAnswer(attempt, checkUsual);
  const code = await loadCode(attempt);
  const challenge = code && (await findAnswerable(attempt, tokens));
  if (!code || !challenge) return checkUsual();
  const wait = attempt.lockout?.refuseAccount();
  if (wait && (await leavesCountToLockout(attempt, tokens))) return { ...wait, isNoGuess: true };
  const isRight = timingSafeEqualText(answer, await revealCode(attempt, code));
  const state = getBypassState(code, attempt.now);
  if (state !== "valid")
    return isRight ? { ...refuseEndedCode(state), message: REJECT_MESSAGES.wrong_answer } : checkUsual();
  if (isRight) return matchCode(attempt, code, challenge);
  const mayBeTokenCode =
    challenge.serial !== "" && tokens.usable.some(({ otpLength }) => otpLength === BYPASS_DIGITS);
  const result = mayBeTokenCode
    ? await checkUsual()
    : refusal("wrong_answer", "the bypass code is wrong", { firstFactor: "right" });
  return result.kind === "refusal" ? countWrongCode(attempt, tokens, code, result) : result;
}

/** Whether the user is used to typing the first factor alone, and being asked for more. */
export const expectsPrompt = ({ rules }: LoginAttempt, { all }: CandidateTokens): boolean =>
  rules.all(AUTHENTICATION_ACTIONS.challengeResponse).length > 0 ||
  all.some(({ type }) => getTokenType(type).kind === "challenge");

/** Asks for the code after a first factor alone, unless a token asks for something that the code can answer. */
export async function checkOrPrompt(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  checkUsual: UsualCheck,
): Promise<CheckResult> {
  const usual = await checkUsual();
  // A RADIUS login that waits for a phone shows no prompt, and the user has a bypass code for lack of that phone.
  const waitsForPhone =
    usual.kind === "prompt" && usual.hold && attempt.request.origin.clientName !== undefined;
  const code = usual.kind === "refusal" || waitsForPhone ? await loadCode(attempt) : undefined;
  if (!code || getBypassState(code, attempt.now) !== "valid") return usual;
  const tries = await readRateCounter(attempt, "bypass prompts", PROMPT_TRIES);
  if (tries.isFull) {
    const note = `no prompt for the bypass code after ${PROMPT_TRIES.count} tries within an hour; it still works in one field`;
    return usual.kind === "refusal" ? { ...usual, detail: `${usual.detail}; ${note}` } : usual;
  }
  const first = await checkFirstFactor(attempt, tokens, attempt.request.password.reveal());
  const result =
    first === "right"
      ? { ...buildRelayedPrompt(attempt, say(attempt, PROMPT), promptData(attempt)), englishText: PROMPT }
      : usual;
  return { ...result, writes: [...(result.writes ?? []), tries.incrementWrite] };
}
