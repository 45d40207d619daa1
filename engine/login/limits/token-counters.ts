// What a login does to its tokens' counters: spends the code, counts a failure, or clears failures.
import { joinWrites, type Write } from "../../db/index.js";
import {
  afterFailure,
  afterSuccess,
  deleteUsedTokenWrites,
  findTokenService,
  getTokenType,
  hasUnansweredPushes,
  isDeletedOnUse,
  isTokenLocked,
  saveUseWrite,
  type Token,
  withLockCleared,
  withoutCodeOnlyFailures,
  withPauseLifted,
} from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { hasOneTimeCodes } from "../checks/otp-check.js";
import type { CredentialMatch } from "../checks/result.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";

const RANKING_ACTIONS = [
  AUTHORIZATION_ACTIONS.tokenType,
  AUTHORIZATION_ACTIONS.serial,
  AUTHORIZATION_ACTIONS.tokenInfo,
];

/** Whether policies may admit one of a user's tokens where they refuse another. */
export const areTokensRanked = ({ configuration }: LoginAttempt): boolean =>
  configuration.policies.readsTokens || configuration.policies.usesAny(RANKING_ACTIONS);

/**
 * A cached password or a certificate proves no fresh code, and a code alone no PIN. Clearing would allow endless
 * guesses at that.
 */
const clearsFailures = ({ proof }: CredentialMatch): boolean =>
  proof !== "cache" && proof !== "certificate" && proof !== "code_only";

/**
 * The user's other tokens whose failures a success clears. A typo counts against the spare tokens too, and
 * would lock them in time. But where policies rank tokens, whoever holds a lesser one could then guess at a
 * better one without end; so there it takes `reset_all_user_tokens`.
 */
function tokensToReset(attempt: LoginAttempt, tokens: CandidateTokens, match: CredentialMatch): Token[] {
  const hasFailures = (token: Token): boolean =>
    token.failures > 0 && !match.tokens.some(({ id }) => id === token.id);
  if (match.proof === "cache" || match.tokens.length === 0 || !tokens.all.some(hasFailures)) return [];
  // A mail program logs in every minute, which would give a guesser at the other tokens new tries without end.
  if (match.tokens.every((token) => findTokenService(token) !== undefined)) return [];
  if (clearsFailures(match) && attempt.rules.has(AUTHENTICATION_ACTIONS.resetAllUserTokens))
    return tokens.all.filter(hasFailures).map(withLockCleared);

  const showedFreshCode = match.tokens.some(hasOneTimeCodes);
  const cleared = clearsFailures(match) ? withLockCleared : withoutCodeOnlyFailures;
  return showedFreshCode && !areTokensRanked(attempt) ? tokens.usable.filter(hasFailures).map(cleared) : [];
}

/** The writes that count one failure on each token, and words for those that this locks. */
export function countFailures(
  tokens: readonly Token[],
  now: number,
  wasCodeOnly = false,
): { writes: Write[]; notes: string[] } {
  const failed = tokens.map((token) => afterFailure(token, now, wasCodeOnly));
  const notes = failed.filter(isTokenLocked).map(({ serial }) => `token ${serial} is now locked`);
  return { writes: failed.map(saveUseWrite), notes };
}

/**
 * Whether lockout counts the failures that show no right first factor. Anybody can cause those, so they must not lock
 * a token. A RADIUS device that sends the code alone has checked the password itself.
 */
export const sparesTokens = ({ lockout, request }: LoginAttempt): boolean =>
  lockout !== undefined && !(request.codeOnly === true && request.device !== undefined);

export interface FailureCounts {
  readonly writes: Write[];
  readonly notes: string[];
  readonly guessedAt: readonly Token[];
  readonly firstFactor?: "wrong";
}

/** Counts a wrong password on the tokens that it was tested against, or in lockout for those that it spares. */
export function countGuess(
  attempt: LoginAttempt,
  tested: readonly Token[],
  hadFirstFactor: (token: Token) => boolean,
): FailureCounts {
  const guessedAt = sparesTokens(attempt) ? tested.filter(hadFirstFactor) : tested;
  return {
    ...countFailures(guessedAt, attempt.now, attempt.request.codeOnly),
    guessedAt,
    firstFactor: guessedAt.length < tested.length ? "wrong" : undefined,
  };
}

/** A right code is spent whether or not it admits the user. Only the token that does counts a success. */
export function spendCodeWrites(
  { now }: LoginAttempt,
  match: CredentialMatch,
  admitting?: Token,
): readonly Write[] {
  const counted = (token: Token): Token => {
    if (clearsFailures(match)) return afterSuccess(token, now);
    const kept = { ...afterSuccess(token, now), failures: token.failures };
    return match.proof === "code_only" ? withoutCodeOnlyFailures(kept) : kept;
  };
  const spent = match.tokens.map((token) => saveUseWrite(token === admitting ? counted(token) : token));
  const isDeleted = admitting !== undefined && isDeletedOnUse(getTokenType(admitting.type));
  return joinWrites(spent, match.writes, isDeleted ? deleteUsedTokenWrites(admitting) : undefined);
}

/** A fresh second factor also lifts the pause of the user's other phones, or a spare one would be paused in time. */
export function resetOtherFailCountersWrites(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  match: CredentialMatch,
): Write[] {
  const reset = tokensToReset(attempt, tokens, match);
  if (!tokens.all.some(hasUnansweredPushes) || match.proof === "cache" || !match.tokens.some(hasOneTimeCodes))
    return reset.map(saveUseWrite);
  const saved = [...reset, ...match.tokens].map(({ id }) => id);
  const rung = tokens.all.filter((token) => hasUnansweredPushes(token) && !saved.includes(token.id));
  return [...reset, ...rung].map(withPauseLifted).map(saveUseWrite);
}
