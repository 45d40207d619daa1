// How a sign-in to Watchword itself differs from a login at a device or an application.
import type { PolicyRules } from "../../policy/index.js";
import { UNCONFIRMED } from "../../tokens/index.js";
import { BYPASS, SIGN_IN_ACTIONS, USERSTORE } from "../actions.js";
import type { LoginAttempt, Services } from "../attempt.js";
import { refuseUnknownChallenge } from "../challenge/transaction.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import { isPinAlone } from "./otp-check.js";
import { checkUserPassword, getPinMode } from "./pin.js";
import { type CheckResult, type LoginRefusal, refusal } from "./result.js";

type LoginMode = ReturnType<typeof SIGN_IN_ACTIONS.loginMode.parse>;

export const getLoginMode = (rules: PolicyRules): LoginMode =>
  rules.one(SIGN_IN_ACTIONS.loginMode)?.value ?? USERSTORE;

const isSignInWithMode = ({ request, rules, subject }: LoginAttempt, mode: LoginMode): boolean =>
  request.forSession === true &&
  request.confirmsSession !== true &&
  subject.kind === "user" &&
  getLoginMode(rules) === mode;

export const needsAdminSecondFactor = (
  { adminRealms }: Services,
  realm: string,
  rules: PolicyRules,
): boolean => adminRealms.includes(realm) && rules.has(SIGN_IN_ACTIONS.adminSecondFactor);

const isGuardedAdminSignIn = ({ services, request, realm, rules }: LoginAttempt): boolean =>
  request.forSession === true && needsAdminSecondFactor(services, realm, rules);

/**
 * What a match is worth at a sign-in. Under `admin_second_factor`, `passthru` admits no admin, nor does a token that is
 * only a PIN. And under `otppin=userstore` such a token has proved nothing but the password.
 */
export function weighSignInMatch(attempt: LoginAttempt, result: CheckResult): CheckResult {
  if (attempt.request.forSession !== true || result.kind !== "match" || result.proof === BYPASS)
    return result;
  const tokens = result.tokens.filter((token) => !isPinAlone(token));
  if (tokens.length > 0) return { ...result, tokens };
  if (isGuardedAdminSignIn(attempt))
    return refusal(
      "no_token",
      `a policy says admin_second_factor, so this does not count: ${result.message}`,
    );
  return result.proof === "token" && getPinMode(attempt) === USERSTORE
    ? { ...result, proof: "userstore" }
    : result;
}

/** Not for someone who chose the password while registering, and may not own the mail address. */
export const signsInByPassword = (attempt: LoginAttempt, tokens: CandidateTokens): boolean =>
  isSignInWithMode(attempt, USERSTORE) &&
  !isGuardedAdminSignIn(attempt) &&
  !tokens.all.some(({ info }) => UNCONFIRMED in info);

export const trustsRemoteUser = (rules: PolicyRules): boolean =>
  (rules.one(SIGN_IN_ACTIONS.remoteUser)?.value ?? "disable") !== "disable";

/** A trusted proxy's word counts whatever `login_mode` says. */
export const signsInByProxy = (attempt: LoginAttempt): boolean =>
  attempt.request.isVouchedFor === true &&
  attempt.request.forSession === true &&
  attempt.subject.kind === "user" &&
  trustsRemoteUser(attempt.rules) &&
  !isGuardedAdminSignIn(attempt);

export const REMOTE_USER_MATCH: CheckResult = {
  kind: "match",
  proof: "proxy_sign_in",
  message: "authenticated by a trusted proxy",
  tokens: [],
};

export function checkSignInEnabled(attempt: LoginAttempt): LoginRefusal | undefined {
  return isSignInWithMode(attempt, "disable") && !signsInByProxy(attempt)
    ? refusal("sign_in_disabled", "a policy says login_mode=disable")
    : undefined;
}

export async function checkSignInPassword(attempt: LoginAttempt): Promise<CheckResult> {
  if (attempt.request.transactionId !== undefined) return refuseUnknownChallenge();
  if ((await checkUserPassword(attempt, attempt.request.password)) === "right") {
    return { kind: "match", proof: "password_sign_in", message: "against userstore", tokens: [] };
  }
  return refusal("wrong_password", "the user store's password is wrong", { message: "Wrong credentials" });
}
