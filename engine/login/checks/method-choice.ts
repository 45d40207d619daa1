// EAP must choose between MS-CHAPv2 and a readable password before the user has proved anything. The choice is seen by
// whoever names a user, so it follows the policies, and departs from them only for a user who could not log in otherwise.
import type { PolicyAction } from "../../policy/index.js";
import { ENROLLMENT_ACTIONS } from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../actions.js";
import { isPhone, listMatchingActions } from "../approval/terms.js";
import type { LoginAttempt } from "../attempt.js";
import { CHALLENGE_ACTIONS } from "../challenge/actions.js";
import { loadCandidateTokens } from "../identify/candidate-tokens.js";
import { canCheckHash } from "./chap.js";
import { getPinMode } from "./pin.js";

/** Each of these needs the password itself, or a prompt. */
const NEED_PASSWORD: readonly PolicyAction[] = [
  AUTHENTICATION_ACTIONS.challengeResponse,
  CHALLENGE_ACTIONS.force,
  CHALLENGE_ACTIONS.changePin,
  AUTHENTICATION_ACTIONS.passthru,
  AUTHENTICATION_ACTIONS.passOnNoToken,
  AUTHENTICATION_ACTIONS.passOnNoUser,
  ENROLLMENT_ACTIONS.autoAssignment,
];

function policiesSuitHash(attempt: LoginAttempt): boolean {
  const { rules, configuration } = attempt;
  const mode = getPinMode(attempt);
  if (mode === USERSTORE || configuration.definitions.rollout.size > 0) return false;
  if (NEED_PASSWORD.some((action) => rules.all(action).length > 0)) return false;
  return mode === "none" || rules.has(ENROLLMENT_ACTIONS.encryptPin);
}

/** An unknown name, and a user without a usable token, get the same answer as a user whose tokens follow the policies. */
export async function prefersHash(attempt: LoginAttempt): Promise<boolean> {
  if (!policiesSuitHash(attempt)) return false;
  for (const token of (await loadCandidateTokens(attempt)).usable) {
    if (isPhone(token) && listMatchingActions(attempt.rules).length > 0) return false;
    if (!(await canCheckHash(attempt, token))) return false;
  }
  return true;
}
