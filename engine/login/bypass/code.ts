// The user's bypass code as a login sees it: finding it, and what a right or a wrong one leads to.
import type { Awaitable } from "../../base/awaitable.js";
import { decryptText } from "../../crypto/index.js";
import { closeChallengeWrite, type OpenChallenge } from "../../tokens/index.js";
import { BYPASS } from "../actions.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { checkTokenlessAuthorized } from "../checks/restrictions.js";
import { type CheckResult, type CredentialMatch, type LoginRefusal, refusal } from "../checks/result.js";
import {
  BYPASS_DIGITS,
  bypassAssociatedData,
  type BypassCode,
  type BypassState,
  countBypassFailureWrite,
  findBypassCode,
  MAX_BYPASS_FAILURES,
  spendBypassUseWrite,
} from "../store/bypass-codes.js";

export const CODE_SHAPE = new RegExp(`^\\d{${BYPASS_DIGITS}}$`);

const ENDINGS: Readonly<Record<Exclude<BypassState, "valid">, string>> = {
  used_up: "has no uses left",
  expired: "has expired",
  locked: `is locked after ${MAX_BYPASS_FAILURES} failures`,
};

/** Checks the password as if there were no bypass codes. */
export type UsualCheck = () => Awaitable<CheckResult>;

/** A login that names a serial asks about that token, and so takes no bypass code. */
export async function loadCode(attempt: LoginAttempt): Promise<BypassCode | undefined> {
  const user = attempt.request.serial === undefined ? attemptUser(attempt) : undefined;
  return user && findBypassCode(attempt.services.database, user, attempt.now);
}

export const revealCode = async ({ services }: LoginAttempt, code: BypassCode): Promise<string> =>
  (await decryptText(services.keys, code.sealed_code, bypassAssociatedData(code))).reveal();

export function matchCode(
  attempt: LoginAttempt,
  code: BypassCode,
  answered?: OpenChallenge,
): CredentialMatch | LoginRefusal {
  const message = `accepted with a bypass code; uses left: ${code.uses_left - 1}`;
  const writes = [spendBypassUseWrite(code), ...(answered ? [closeChallengeWrite(answered)] : [])];
  return (
    checkTokenlessAuthorized(attempt, BYPASS) ?? { kind: "match", proof: BYPASS, message, tokens: [], writes }
  );
}

/** The client is told what it would be told of any wrong password. */
export const refuseEndedCode = (state: keyof typeof ENDINGS): LoginRefusal =>
  refusal("bypass_ended", `this is the user's bypass code, which ${ENDINGS[state]}`, { isNoGuess: true });

export function countFailure(code: BypassCode, refused: LoginRefusal): LoginRefusal {
  const note = `failure ${code.failures + 1} of the ${MAX_BYPASS_FAILURES} that lock the user's bypass code`;
  const writes = [...(refused.writes ?? []), countBypassFailureWrite(code)];
  return { ...refused, detail: `${refused.detail}; ${note}`, writes };
}
