// Logins that no token of the user decides: unknown names, users without a token, and a device's monitor.
import { timingSafeEqualText } from "../../base/secret.js";
import type { User } from "../../users/index.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { passThrough } from "../delegation/passthru.js";
import { type CandidateTokens, refuseUnusable } from "../identify/candidate-tokens.js";
import { findAutoAssignment, grantAutoAssignment } from "./autoassignment.js";
import { refuseFormerOwner } from "./former-owner.js";
import { assignAfterPassthru } from "./passthru-assign.js";
import { type CheckResult, refusal } from "./result.js";
import { askRollouts } from "./rollout.js";

export function checkUnknownUser({ rules, request, realm }: LoginAttempt): CheckResult {
  const pass = request.serial === undefined ? rules.one(AUTHENTICATION_ACTIONS.passOnNoUser) : undefined;
  if (!pass) return refusal("unknown_user", `no resolver of the realm ${realm} knows this name`);
  const message = `user does not exist, accepted due to '${pass.policy}'`;
  return { kind: "match", proof: "no_user_policy", message, tokens: [] };
}

/** For a user who has no token in the realm. A disabled, locked or revoked token is still a token. */
export async function checkWithoutToken(
  attempt: LoginAttempt,
  user: User,
  { drafts, hasNonLoginToken }: CandidateTokens,
): Promise<CheckResult> {
  const barred = await refuseFormerOwner(attempt);
  if (barred) return barred;

  // For the people in a roll-out, it decides in place of `passOnNoToken` and `passthru`.
  const asking = askRollouts(attempt);
  const ruling = asking && (await asking);

  // This policy asks for no password at all, so any token ends it.
  const pass =
    ruling || hasNonLoginToken ? undefined : attempt.rules.one(AUTHENTICATION_ACTIONS.passOnNoToken);
  if (pass) {
    const message = `user has no token, accepted due to '${pass.policy}'`;
    return { kind: "match", proof: "no_token_policy", message, tokens: [] };
  }

  const passthru = ruling ? ruling.passthru : attempt.rules.one(AUTHENTICATION_ACTIONS.passthru);
  const claim = await findAutoAssignment(attempt);
  // The user store is asked once: about the part before a spare token's code, or else about the whole.
  // A RADIUS server comes before any claim, or its outage would leave only the wrong guesses uncounted.
  if (claim?.token && claim.needsPassword && passthru?.value === USERSTORE)
    return grantAutoAssignment(attempt, user, claim, claim.token);
  const lack =
    drafts.length > 0
      ? refuseUnusable(drafts, attempt.now)
      : refusal(
          "no_token",
          `the user has no token${hasNonLoginToken ? " for this login" : ""} in the realm ${user.realm}`,
        );
  // No password is looked at, so an office full of late people is not taken for a spray.
  const closed = ruling && !ruling.passthru && refusal(ruling.reason, ruling.detail, { isNoGuess: !claim });
  const attributes = ruling?.hasOldServer ? attempt.request.device?.selectAttributes?.() : undefined;
  const result = passthru ? await passThrough(attempt, { ...passthru, attributes }) : closed || lack;
  if (result.kind === "match") {
    const match = ruling ? { ...result, notice: ruling.notice } : result;
    return match.proof === "upstream" ? assignAfterPassthru(attempt, user, match) : match;
  }
  if (result.kind !== "refusal" || !claim) return result;
  if (claim.token) return grantAutoAssignment(attempt, user, claim, claim.token);
  const writes = [...(result.writes ?? []), ...claim.writes];
  return { ...result, detail: `${result.detail}; ${claim.detail}`, writes };
}

/** For a device's monitoring account. The database and the user stores have answered, which is what the device wants to know. */
export function checkMonitor({ request }: LoginAttempt): CheckResult {
  const expected = request.device?.monitor?.password;
  if (!expected) return refusal("monitor_probe", "the client's monitor asked, and is always rejected");
  if (
    request.transactionId !== undefined ||
    !timingSafeEqualText(request.password.reveal(), expected.reveal())
  ) {
    return refusal("monitor_refused", "the password is not the client's monitor_password");
  }
  return { kind: "match", proof: "monitor", message: "the client's monitor asked", tokens: [] };
}
