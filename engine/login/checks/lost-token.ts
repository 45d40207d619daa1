// Logins of a user whose token is or was lost.
import {
  findLostSerial,
  findUnusableReason,
  isTokenLocked,
  replacementSerial,
  saveUseWrite,
  type Token,
} from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import { loadAttemptChallenges } from "../challenge/transaction.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import { hasCodes, hasOneTimeCodes, OtpCheck, typedCodeLength } from "./otp-check.js";
import { getPinMode, splitPassword } from "./pin.js";
import { type LoginRefusal, refusal, REJECT_MESSAGES } from "./result.js";

const isStandIn = (token: Token): boolean => findLostSerial(token) !== undefined;

/**
 * The tokens that a loss has put out of use, and whose codes must not lock those in use: a lost token whose stand-in
 * can log in, and a stand-in that has ended. One that is merely locked has not ended, and sees no password.
 */
export function findLostTokens({ all, usable }: CandidateTokens): Token[] {
  if (usable.length === 0 || !all.some(isStandIn)) return [];
  const serials = usable.flatMap((token) => findLostSerial(token) ?? []);
  return all.filter((token) =>
    isStandIn(token)
      ? !usable.includes(token) && (token.revoked || !isTokenLocked(token))
      : serials.includes(token.serial) && hasCodes(token) && hasOneTimeCodes(token),
  );
}

/** Those whose stand-in is challenged in the request's transaction. Only there does a wrong answer count a failure. */
async function filterByOpenChallenge(attempt: LoginAttempt, lost: readonly Token[]): Promise<Token[]> {
  const open = (await loadAttemptChallenges(attempt)).filter(({ data }) => data === getPinMode(attempt));
  return lost.filter((token) => open.some(({ serial }) => serial === replacementSerial(token.serial)));
}

/** The client is told what it would be told of any wrong password. */
function refuseEndedStandIn({ now }: LoginAttempt, standIn: Token): LoginRefusal {
  const detail = `this is the temporary password ${standIn.serial}, which has ended; a device may have saved it; the PIN was not checked`;
  return refusal(findUnusableReason(standIn, now) ?? "token_revoked", detail, {
    message: REJECT_MESSAGES.wrong_pin,
    isNoGuess: true,
  });
}

/**
 * Refuses a code of one of `findLostTokens`, so that neither the token's finder nor a device that has saved the temporary
 * password locks the owner out. It counts no failure, and is still no free guess: neither the PIN nor any other token
 * is looked at. A one-time code is spent, so someone who hit it by chance has learnt nothing that will work later.
 */
export async function refuseLostToken(
  attempt: LoginAttempt,
  lost: readonly Token[],
): Promise<LoginRefusal | undefined> {
  const { password, transactionId } = attempt.request;
  const isAnswer = transactionId !== undefined;
  for (const token of isAnswer ? await filterByOpenChallenge(attempt, lost) : lost) {
    const code = isAnswer ? password.reveal() : splitPassword(attempt, typedCodeLength(token)).code;
    const check = new OtpCheck(attempt, token, code);
    if ((await check.checkSpent()) === "wrong") continue;
    if (isStandIn(token)) return refuseEndedStandIn(attempt, token);
    const { updatedToken } = check;
    const what = check.outcome === "right" ? "a new code" : "a spent code";
    const detail = `this is ${what} of token ${token.serial}, which was reported lost; the PIN was not checked`;
    const writes = updatedToken === token ? [] : [saveUseWrite(updatedToken)];
    return refusal("token_lost", detail, { token, isNoGuess: true, writes });
  }
  return undefined;
}
