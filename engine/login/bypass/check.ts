// A bypass code stands in for the second factor, whatever state the user's tokens are in. The first factor is still checked.
import type { Awaitable } from "../../base/awaitable.js";
import { Secret } from "../../base/secret.js";
import type { LoginAttempt } from "../attempt.js";
import { canPrompt } from "../challenge/prompt.js";
import { joinPasswords } from "../checks/chap.js";
import type { CheckResult, LoginRefusal } from "../checks/result.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import type { HashedPassword } from "../request.js";
import { getBypassState } from "../store/bypass-codes.js";
import { countFailure, loadCode, revealCode, type UsualCheck } from "./code.js";
import { findKnownPins } from "./first-factor.js";
import { checkOneField, splitAtCode } from "./one-field.js";
import { checkAnswer, checkOrPrompt, expectsPrompt } from "./prompt.js";

/** Only twelve digits, a refusal or a push cost a query here. */
export function checkWithBypass(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  checkUsual: UsualCheck,
): Awaitable<CheckResult> {
  const { request } = attempt;
  if (request.transactionId !== undefined) return checkAnswer(attempt, tokens, checkUsual);
  const typed = splitAtCode(attempt);
  if (typed) return checkOneField(attempt, tokens, typed, checkUsual);
  const mayPrompt =
    canPrompt(attempt) && request.codeOnly !== true && !attempt.choice && expectsPrompt(attempt, tokens);
  return mayPrompt ? checkOrPrompt(attempt, tokens, checkUsual) : checkUsual();
}

/** The password behind a CHAP or MS-CHAPv2 hash. If `usual` found none, it may be a known PIN with the bypass code. */
export async function findChapBypass(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  hashed: HashedPassword,
  usual: Secret | LoginRefusal,
): Promise<Secret | LoginRefusal> {
  if (usual instanceof Secret) return usual;
  const code = await loadCode(attempt);
  if (!code) return usual;
  const digits = await revealCode(attempt, code);
  const candidates = (await findKnownPins(attempt, tokens)).flatMap((pin) =>
    joinPasswords(attempt, pin, digits),
  );
  const password = candidates.find((candidate) => hashed.fits(candidate));
  if (password || getBypassState(code, attempt.now) !== "valid") return password ?? usual;
  if (candidates.length > 0) {
    // The hash does not show which part is wrong. Where lockout bounds the guesses, a stranger need not lock the code.
    const guess = { ...usual, isNoGuess: false };
    return attempt.lockout ? { ...guess, firstFactor: "wrong" } : countFailure(code, guess);
  }
  return {
    ...usual,
    detail: `${usual.detail}; the user's bypass code needs PAP, since the first factor is not stored`,
  };
}
