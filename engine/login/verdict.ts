import type { Backend } from "../base/fault.js";
import type { Secret } from "../base/secret.js";
import type { Language } from "../languages/index.js";
import type { ClientMode } from "../tokens/index.js";
import type { PasswordRestriction, User } from "../users/index.js";

/** What a reply may say about a token. */
export interface TokenSummary {
  readonly serial: string;
  readonly type: string;
  readonly otpLength: number;
  readonly description: string;
  /** A function, since few replies need it. A getter would keep each login in memory until a full garbage collection. */
  readonly info: () => Readonly<Record<string, string>>;
  /** When its PIN should next be changed, and whether that time has come. */
  readonly pinChange?: { readonly at: string; readonly isDue: boolean };
}

/** What the authorization policies let a reply reveal. */
interface Disclosure {
  /** False under `no_detail_on_success` or `no_detail_on_fail`: no message, serial or type. */
  readonly detail: boolean;
  readonly user: boolean;
  readonly resolver: boolean;
  /** Whether a SAML identity provider gets the user's attributes. */
  readonly samlAttributes: boolean;
}

export type AuthProof =
  | "token"
  | "code_only"
  | "challenge"
  | "bypass"
  | "autoassignment"
  | "cache"
  | "certificate"
  | "userstore"
  | "password_sign_in"
  | "proxy_sign_in"
  | "upstream"
  | "federation"
  | "monitor"
  | "no_token_policy"
  | "no_user_policy";

interface Federated {
  /** The URL of the other server, if an event handler had one asked. */
  readonly answeredBy?: string;
}

/** Tells someone without a token how long they have to enroll one. */
export interface EnrollmentNotice {
  readonly deadline: number;
  /** In the user's language. */
  readonly text: string;
}

/** What a challenge shows to someone who enrolls a token within the login. */
export interface EnrollmentPrompt {
  readonly isOptional: boolean;
  /** `image` is the link's QR code, as a data URI. */
  readonly picture?: { readonly link: Secret; readonly image: Secret };
  /** For a browser, as JSON. */
  readonly detail?: Readonly<Record<string, unknown>>;
}

export interface AcceptVerdict extends Federated {
  readonly kind: "accept";
  readonly proof: AuthProof;
  readonly message: string;
  /** Empty only for a token that is in no realm. */
  readonly realm: string;
  /** The attributes and keys from the client's `first_factor_server`, as `UpstreamAnswer` has them. */
  readonly upstreamReply?: Secret;
  readonly notice?: EnrollmentNotice;
  /** The token that the user has enrolled within this login. It is not what admitted them. */
  readonly enrolled?: TokenSummary & { readonly isForOffline: boolean; readonly isStoredNow: boolean };
  /** The request answered a follow-up, so its password says nothing of how the user types PIN and code. */
  readonly endsFollowUp?: boolean;
  /** Until then the request's `tlsSession` may be resumed. */
  readonly resumableUntil?: number;
  /** Absent for a token without an owner, and under `passOnNoUser`. */
  readonly user?: User;
  readonly token?: TokenSummary;
  readonly disclosure: Disclosure;
}

interface ChallengedToken extends TokenSummary {
  readonly prompt: string;
  readonly clientMode: ClientMode;
  readonly attributes: Readonly<Record<string, unknown>> | undefined;
  readonly expires: number;
  /** The option that the user must pick on the phone. */
  readonly choice?: string;
}

export interface ChallengeVerdict extends Federated {
  readonly kind: "challenge";
  /** Twenty decimal digits. */
  readonly transactionId: string;
  /** One text for the user, never empty. */
  readonly prompt: string;
  /** That of our own prompts, for what a transport adds to them. */
  readonly language?: Language;
  /** The tokens that can answer. None when the challenge is relayed from an upstream server. */
  readonly tokens: readonly ChallengedToken[];
  readonly enrollment?: EnrollmentPrompt;
  /** The ways to answer that an application should offer first, where a policy says. */
  readonly preferredModes?: readonly ClientMode[];
  /** The credentials were right, and the login needs this further step, such as `new_pin`. */
  readonly followUp?: string;
}

/** Stored in the audit log. Scripts may rely on these names. */
export type RejectReason =
  | "unusable_request"
  | "unknown_user"
  | "unknown_token"
  | "account_disabled"
  | "account_expired"
  | "account_locked"
  | "sign_in_disabled"
  | "no_token"
  | "rollout_overdue"
  | "token_unbound"
  | "token_disabled"
  | "token_revoked"
  | "token_half_enrolled"
  | "token_used_up"
  | "token_locked"
  | "token_not_valid_now"
  | "token_idle"
  | "token_lost"
  | "bypass_ended"
  | "wrong_pin"
  | "wrong_code"
  | "code_reused"
  | "clock_skew"
  | "wrong_password"
  | PasswordRestriction
  | "no_address"
  | "forwarding_loop"
  | "upstream_rejected"
  | "unknown_challenge"
  | "wrong_answer"
  | "pin_refused"
  | "answer_pending"
  | "approval_declined"
  | "approval_timeout"
  | "approval_paused"
  | "superseded"
  | "cannot_challenge"
  | "code_sent"
  | "too_many_challenges"
  | "too_many_messages"
  | "too_many_failures"
  | "locked_out"
  | "source_blocked"
  | "too_many_successes"
  | "api_key_required"
  | "not_authorized"
  | "wrong_realm"
  | "outside_group"
  | "needs_pap"
  | "certificate_refused"
  | "resumption_ended"
  | "monitor_probe"
  | "monitor_refused"
  | "policy_condition"
  | "policy_conflict";

export interface RejectVerdict extends Federated {
  readonly kind: "reject";
  readonly reason: RejectReason;
  /** privacyIDEA's wording, which HTTP clients match on. It tells what was wrong, so RADIUS hides it. */
  readonly message: string;
  /** The language into which the transport translates what it says. Left out: English. */
  readonly language?: Language;
  /** This message helps no guesser, so RADIUS sends it too. */
  readonly mayBeShown?: boolean;
  /** Under `hide_specific_error_message` the caller learns neither the reason nor the token. */
  readonly hidesReason?: boolean;
  /** Only where `disclosure` has a use for it. */
  readonly user?: User;
  readonly token?: TokenSummary;
  readonly disclosure: Disclosure;
}

/** No failure was counted. RADIUS stays silent, so that the device tries its second server. */
export interface UnavailableVerdict {
  readonly kind: "unavailable";
  readonly backend: Backend;
  /** For the log, never for the peer. */
  readonly message: string;
}

export type Verdict = AcceptVerdict | ChallengeVerdict | RejectVerdict | UnavailableVerdict;
