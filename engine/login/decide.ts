import { Secret } from "../base/secret.js";
import { joinWrites } from "../db/index.js";
import { findHoldRefusal } from "./approval/check.js";
import type { LoginAttempt } from "./attempt.js";
import { findChapBypass } from "./bypass/check.js";
import { canPrompt, createNextLoginPrompt, createTriggeredPrompt, refusePrompt } from "./challenge/prompt.js";
import { rememberTypeWrite } from "./challenge/client-mode.js";
import { cachePasswordWrite } from "./checks/auth-cache.js";
import { findChapPassword } from "./checks/chap.js";
import { requireDecidedConditions } from "./checks/conditions.js";
import { checkCredentials } from "./checks/credentials.js";
import { refuseAndSendCode, withFactorChoice } from "./checks/factor-choice.js";
import { explainRestrictedPassword } from "./checks/restricted-password.js";
import {
  checkAccessGranted,
  checkAccountStatus,
  checkApiKey,
  checkDeviceRestrictions,
  checkTokenAuthorized,
  needsApiKey,
} from "./checks/restrictions.js";
import type { ChallengePrompt, LoginRefusal } from "./checks/result.js";
import { checkSignInEnabled } from "./checks/sign-in.js";
import { acceptDecision, challengeDecision, type LoginDecision, rejectDecision } from "./decision.js";
import { type LoginForwarder, refuseUnforwardable } from "./delegation/federation.js";
import { findFollowUp } from "./follow-up/steps.js";
import { checkTokenOwnership, isOwnerInDoubt, updateOwnerNameWrites } from "./identify/candidate-tokens.js";
import { checkLoginLimits, countFailureWrites, type LoginLimits } from "./limits/rate-limits.js";
import { resetOtherFailCountersWrites, spendCodeWrites } from "./limits/token-counters.js";
import { checkLockout, countLogin } from "./lockout/login-step.js";
import type { LoginState } from "./state.js";

/**
 * The steps of a login, in order. It returns the verdict together with the writes that must be stored before the
 * verdict may leave. If another node has changed one of those rows first, the service calls it again.
 *
 * Each `await` costs, even of a value that is there already. So a step that most logins lack gives undefined at once.
 */
export function decideLogin(state: LoginState, forwarder?: LoginForwarder): Promise<LoginDecision> {
  // 1. `loadLoginState` has loaded the user's tokens, and what is stored of recent failures and successes.
  const { attempt, tokens, lockout } = state;

  // 2 to 8. Find the verdict. Any of these steps may end the login.
  const finding = findVerdict(state, forwarder);

  // 9. Under lockout, count a wrong password against the account and its address, or remember a good address.
  return lockout ? finding.then((decision) => countLogin(attempt, tokens, lockout, decision)) : finding;
}

async function findVerdict(
  { attempt, tokens, limits, lockout }: LoginState,
  forwarder: LoginForwarder | undefined,
): Promise<LoginDecision> {
  // 2. Refuse what no password could change. This spends no code and counts no failure.
  requireDecidedConditions(attempt);
  const barred =
    (needsApiKey(attempt) ? await checkApiKey(attempt) : undefined) ??
    checkLockout(attempt, lockout) ??
    checkAccountStatus(attempt) ??
    checkSignInEnabled(attempt) ??
    checkDeviceRestrictions(attempt) ??
    checkLoginLimits(limits, tokens.all) ??
    // After a change in the user store, the user's tokens may be out of reach, or those found someone else's.
    (isOwnerInDoubt(attempt, tokens.all) ? await checkTokenOwnership(attempt, tokens.all) : undefined);
  if (barred) return rejectDecision(attempt, (attempt.resumed && (await findHoldRefusal(attempt))) ?? barred);

  // 3. An application that only asks for a challenge sends no password, and is never accepted.
  const { hashed, trigger } = attempt.request;
  if (trigger) {
    const result = await createTriggeredPrompt(attempt, tokens);
    return result.kind === "prompt" ? challengeDecision(attempt, result) : rejectDecision(attempt, result);
  }

  // 4. CHAP and MS-CHAPv2 send a hash. Find the password behind it, and go on as if that had been sent.
  if (hashed) {
    const password =
      (forwarder && (await refuseUnforwardable(attempt, forwarder))) ??
      (await findChapBypass(attempt, tokens, hashed, await findChapPassword(attempt, tokens, hashed)));
    if (!(password instanceof Secret)) return rejectAndCount(attempt, password, limits);
    attempt = { ...attempt, request: { ...attempt.request, password } };
  }

  // 5. Check the password, here or at another server. It may bring a challenge, or a wait for the user's phone.
  attempt = withFactorChoice(attempt, tokens);
  const checking = checkCredentials(attempt, tokens, forwarder);
  const result = checking instanceof Promise ? await checking : checking;
  if (result.kind === "prompt" && (result.hold || canPrompt(attempt)))
    return challengeDecision(attempt, result);
  if (result.kind === "prompt") return rejectUnshownPrompt(attempt, result);
  if (result.kind === "refusal")
    return rejectAndCount(attempt, await explainRestrictedPassword(attempt, tokens.usable, result), limits);

  // 6. The password is right. The authorization policies must allow one of its tokens, or a login without any.
  const denials = result.tokens.map((token) => checkTokenAuthorized(attempt, token));
  const token = result.tokens.find((_, index) => denials[index] === undefined);
  const denial = token ? undefined : (denials[0] ?? checkAccessGranted(attempt));
  if (denial)
    return rejectDecision(attempt, denial, [
      ...spendCodeWrites(attempt, result),
      ...countFailureWrites(limits),
    ]);

  // 7. A policy may ask for one more step, such as a new PIN. Its answer begins at step 1 again.
  const asking = findFollowUp(attempt, result, token);
  const followUp = asking && (await asking);
  if (followUp) {
    const writes = [...spendCodeWrites(attempt, result), ...(followUp.writes ?? [])];
    return followUp.kind === "prompt"
      ? challengeDecision(attempt, { ...followUp, writes })
      : rejectDecision(attempt, { ...followUp, writes });
  }

  // 8. Accept. No other place does.
  const caching = cachePasswordWrite(attempt, result, token);
  const remembering = rememberTypeWrite(attempt, token);
  const writes = joinWrites(
    spendCodeWrites(attempt, result, token),
    result.writesIfAccepted,
    resetOtherFailCountersWrites(attempt, tokens, result),
    token && updateOwnerNameWrites(attempt, tokens.all),
    caching && (await caching),
    remembering && (await remembering),
    limits.successes?.incrementWrite,
  );
  const prompting = createNextLoginPrompt(attempt, result, token);
  return acceptDecision(attempt, result, token, writes, prompting && (await prompting));
}

/** The device cannot prompt. Only a code that the user asked for by name is sent. */
function rejectUnshownPrompt(attempt: LoginAttempt, prompt: ChallengePrompt): LoginDecision {
  const sending = refuseAndSendCode(attempt, prompt);
  if (!sending) return rejectDecision(attempt, refusePrompt(prompt));
  return { ...rejectDecision(attempt, sending), opened: prompt };
}

/** Counts against `auth_max_fail` and the limit on failed sign-ins, unless the password was no guess. */
function rejectAndCount(attempt: LoginAttempt, refused: LoginRefusal, limits: LoginLimits): LoginDecision {
  return rejectDecision(attempt, refused, refused.isNoGuess ? [] : countFailureWrites(limits));
}
