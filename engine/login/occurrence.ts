// A login, as event handlers see it.
import type { Configuration } from "../configuration.js";
import type { EventName, Occurrence, Result } from "../event.js";
import { userOf } from "./attempt.js";
import type { Circumstances } from "./decision.js";
import type { Reject, RejectReason, Verdict } from "./verdict.js";

/** Those that the HTTP API reports as errors. */
const ERRORS: readonly RejectReason[] = [
  ...(["unknown_user", "unknown_token", "token_revoked"] as const),
  ...(["api_key_required", "not_authorized", "policy_conflict"] as const),
];

export const eventOf = ({ request }: Circumstances): EventName =>
  request.forSession === true ? "auth" : "validate_check";

export function resultOfReject({ reason, message }: Pick<Reject, "reason" | "message">): Result {
  return {
    value: false,
    authentication: "REJECT",
    message,
    error: ERRORS.includes(reason) ? message : undefined,
  };
}

export function resultOf(verdict: Verdict): Result {
  switch (verdict.kind) {
    case "accept":
      return { value: true, authentication: "ACCEPT", message: verdict.message };
    case "challenge":
      return { value: false, authentication: "CHALLENGE", message: verdict.prompt };
    case "reject":
      return resultOfReject(verdict);
    case "unavailable":
      return { value: false, error: verdict.message, hasFailed: true };
  }
}

/** A serial that was merely typed beside a user's name may be anybody's, so it does not count. */
export function occurrenceOf(
  circumstances: Circumstances,
  configuration: Configuration,
  token?: { readonly serial: string; readonly type: string },
): Occurrence {
  const { request, now } = circumstances;
  const attempt = "subject" in circumstances ? circumstances : undefined;
  const user = attempt && userOf(attempt);
  return {
    event: eventOf(circumstances),
    time: now,
    configuration,
    origin: request.origin,
    user,
    login: attempt?.login ?? request.user,
    realm: attempt?.realm,
    resolver: user?.resolver,
    serial: token?.serial ?? (request.user === undefined ? request.serial : undefined),
    tokenType: token?.type,
  };
}

export function tokenOf(verdict: Verdict): Parameters<typeof occurrenceOf>[2] {
  if (verdict.kind === "challenge") return verdict.tokens.length === 1 ? verdict.tokens[0] : undefined;
  return "token" in verdict ? verdict.token : undefined;
}
