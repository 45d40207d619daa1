// What a check hands to `decide.ts`. It accepts nobody, and returns its writes instead of running them.
import type { Secret } from "../../base/secret.js";
import type { Write } from "../../db/index.js";
import { LOOP_MESSAGE } from "../../remote/index.js";
import type { ClientMode, OpenedChallenge, Token } from "../../tokens/index.js";
import type { Hold } from "../approval/held-logins.js";
import type { FollowUpState, ShownCredentials } from "../follow-up/state.js";
import type { AuthProof, EnrollmentNotice, EnrollmentPrompt, RejectReason } from "../verdict.js";

/** The password was right. Whether that admits the user is still to be decided. */
export interface CredentialMatch {
  readonly kind: "match";
  readonly proof: AuthProof;
  readonly message: string;
  /** Every token that the password fits, with its code spent. */
  readonly tokens: readonly Token[];
  readonly writes?: readonly Write[];
  readonly writesIfAccepted?: readonly Write[];
  readonly notice?: EnrollmentNotice;
  /** An application opened the challenge, so the user has typed no PIN. */
  readonly lacksPin?: boolean;
  /** From another RADIUS server's Accept, where `attempt.asked` does not have it. */
  readonly upstreamReply?: Secret;
  /** The follow-up that this request has finished. */
  readonly followUp?: { readonly at: FollowUpState["at"]; readonly shown: ShownCredentials };
  /** The token that this follow-up has enrolled. */
  readonly enrolled?: { readonly token: Token; readonly isForOffline: boolean };
  readonly resumableUntil?: number;
}

export interface PromptPart extends OpenedChallenge {
  readonly token: Token;
  readonly clientMode: ClientMode;
  readonly expires: number;
  /** For a phone: how long its answer can be used, the option to pick on it, and how to ring it. */
  readonly keptUntil?: number;
  readonly choice?: string;
  readonly ring?: () => Promise<void>;
}

export interface ChallengePrompt {
  readonly kind: "prompt";
  readonly transactionId: string;
  readonly text: string;
  readonly parts: readonly PromptPart[];
  readonly writes: readonly Write[];
  /** The caller gets no prompt: the login waits for a phone. */
  readonly hold?: Hold;
  /** Under `client_mode_per_user`. */
  readonly lastUsedMode?: ClientMode;
  /** Present if it follows credentials that were right. */
  readonly followUp?: FollowUpState["at"];
  readonly enrollment?: EnrollmentPrompt;
  /** For the audit log. */
  readonly detail?: string;
  /** Counts the password as a guess although it brought a challenge. Stored even if the client cannot show that. */
  readonly guess?: CountedGuess & { readonly detail?: string };
}

export interface LoginRefusal {
  readonly kind: "refusal";
  readonly reason: RejectReason;
  /** In an admin's words, for the audit log. */
  readonly detail: string;
  /** Where `REJECT_MESSAGES` has none, or another is expected. */
  readonly message?: string;
  /** The one token that it is about, if the caller may learn that. */
  readonly token?: Token;
  /** The password was no guess at a secret, so no rate limit counts it as a failure. */
  readonly isNoGuess?: boolean;
  /** For lockout: how the PIN or password was judged. Absent if there is none, or it was not looked at. */
  readonly firstFactor?: "wrong" | "right";
  /** The tokens on which a wrong code counts, as they were before it. */
  readonly guessedAt?: readonly Token[];
  /** The message helps no guesser, so even a RADIUS client gets it. */
  readonly mayBeShown?: boolean;
  /** The code lies in this token's sync window, and the next one would resynchronise it. */
  readonly outOfSync?: Token;
  /** As in `CredentialMatch`. */
  readonly lacksPin?: boolean;
  readonly writes?: readonly Write[];
}

/** What a wrong password costs: writes that count it here, a failure that lockout counts, or both. */
export type CountedGuess = Pick<LoginRefusal, "writes" | "firstFactor">;

export const isFree = ({ writes = [], firstFactor }: CountedGuess): boolean =>
  writes.length === 0 && firstFactor !== "wrong";

export type CheckResult = CredentialMatch | ChallengePrompt | LoginRefusal;

export function refusal(
  reason: RejectReason,
  detail: string,
  more: Omit<LoginRefusal, "kind" | "reason" | "detail"> = {},
): LoginRefusal {
  return { kind: "refusal", reason, detail, ...more };
}

/** What HTTP clients are told. Plugins match on several of these texts. */
export const REJECT_MESSAGES: Readonly<Record<RejectReason, string>> = {
  unusable_request: "The request cannot be checked.",
  unknown_user: "The user can not be found in any resolver in this realm!",
  unknown_token: "The requested token could not be found.",
  account_disabled: "The account is disabled.",
  account_expired: "The account has expired.",
  account_locked: "The account is locked.",
  sign_in_disabled: "The login for this user is disabled.",
  no_token: "The user has no tokens assigned",
  rollout_overdue: "The time to set up a token is over. Open your invitation, or ask the help desk.",
  token_unbound: "The user's tokens cannot be found. Please ask an administrator.",
  token_disabled: "Token is disabled",
  token_revoked: "This action is not possible, since the token is locked",
  token_half_enrolled: "Token is not yet enrolled",
  token_used_up: "Authentication counter exceeded",
  token_locked: "Failcounter exceeded",
  token_not_valid_now: "Outside validity period",
  token_idle: "The last successful authentication is too long ago.",
  token_lost: "Token is disabled",
  bypass_ended: "wrong otp pin",
  wrong_pin: "wrong otp pin",
  wrong_code: "wrong otp value",
  code_reused: "wrong otp value. previous otp used again",
  clock_skew: "wrong otp value",
  wrong_password: "wrong otp pin",
  password_expired: "Your password has expired. Change it, then log in with a new code.",
  password_must_change: "Your password must be changed. Change it, then log in with a new code.",
  outside_logon_hours: "Your account may not log in at this time.",
  workstation_not_allowed: "Your account may not log in from here.",
  no_address: "The code cannot be sent, because the user has no phone number or mail address.",
  forwarding_loop: LOOP_MESSAGE,
  upstream_rejected: "The user has no tokens assigned",
  unknown_challenge: "wrong otp pin",
  wrong_answer: "Response did not match the challenge.",
  pin_refused: "The new PIN is not allowed.",
  answer_pending: "The challenge has not been answered yet.",
  approval_declined: "The login was declined on the phone.",
  approval_timeout: "The login was not approved on the phone in time.",
  approval_paused: "Too many logins were not approved on the phone. Please try again later.",
  superseded: "A newer request has taken the place of this one.",
  cannot_challenge: "This client cannot carry the token's challenge.",
  code_sent: "A code was sent. Log in again with it.",
  too_many_challenges: "Too many challenges are open. Please try again later.",
  too_many_messages: "Too many codes were sent. Please try again later.",
  too_many_failures: "Too many failed authentications.",
  locked_out: "Too many failed authentications. Please try again later.",
  source_blocked: "Too many failed authentications from this address. Please try again later.",
  too_many_successes: "Too many successful authentications.",
  api_key_required: "No valid API key was passed.",
  not_authorized: "The token is not allowed for authentication!",
  wrong_realm: "The realm is not allowed at this client.",
  outside_group: "The user is not in a group that this client requires.",
  needs_pap: "This password can be checked only by PAP.",
  certificate_refused: "The certificate is not accepted.",
  resumption_ended: "The earlier login can no longer be resumed.",
  monitor_probe: "The server is working.",
  monitor_refused: "The monitoring account was refused.",
  policy_condition: "A condition of a policy cannot be tested.",
  policy_conflict: "There are contradicting policies.",
};

export const onlyOne = <Item>(items: readonly Item[]): Item | undefined =>
  items.length === 1 ? items[0] : undefined;
