// The conditions of policies in a login.
import type { PolicyAction, PolicyRules } from "../../policy/index.js";
import { type Token, tokenConditionData } from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { CHALLENGE_ACTIONS } from "../challenge/actions.js";

const { passOnNoUser, passOnNoToken, passthru } = AUTHENTICATION_ACTIONS;
const { serial, tokenType, tokenInfo, lastAuth, noDetailOnSuccess, noDetailOnFail, addUser, addResolver } =
  AUTHORIZATION_ACTIONS;

const TESTED_WHEN_NEEDED = new Set<PolicyAction>([
  // These do not concern a user who has a token.
  ...[passOnNoUser, passOnNoToken, passthru, AUTHENTICATION_ACTIONS.passthruAssign],
  // These are asked once the password is checked, and so see the token that it belongs to.
  ...[serial, tokenType, tokenInfo, lastAuth, noDetailOnSuccess, noDetailOnFail, addUser, addResolver],
  ...[AUTHORIZATION_ACTIONS.authorized, AUTHENTICATION_ACTIONS.hideReason, CHALLENGE_ACTIONS.changePin],
]);

const isTestedFirst = (action: PolicyAction): boolean =>
  (action.scope === "authentication" || action.scope === "authorization") &&
  !action.rewrites &&
  !TESTED_WHEN_NEEDED.has(action);

/**
 * Throws if a condition cannot be tested. That must happen before the password is looked at: an error that
 * only a wrong password runs into would keep the failure from being counted.
 */
export function requireDecidedConditions({ configuration, rules, subject }: LoginAttempt): void {
  if (subject.kind !== "user" && subject.kind !== "ownerless_token") return;
  for (const action of configuration.policies.conditionalActions)
    if (isTestedFirst(action)) rules.applying(action);
}

/** The policies once the login's token is known. */
export const rulesForToken = (
  { configuration, rules }: LoginAttempt,
  token: Token | undefined,
): PolicyRules =>
  token && configuration.policies.readsTokens ? rules.with({ token: tokenConditionData(token) }) : rules;
