// What a check hands to `decide.ts`. It accepts nobody, and returns its writes instead of running them.
import type { Secret } from "../../base/secret.js";
import type { Write } from "../../db/index.js";
import { ENGLISH } from "../../languages/index.js";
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
  readonly enrolled?: {
    readonly token: Token;
    readonly isForOffline: boolean;
    /** False if a phone or the page of a link has stored it earlier. */
    readonly isStoredNow: boolean;
  };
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
  /** For the audit log, if `text` may be a translation. */
  readonly englishText?: string;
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
  ...ENGLISH.rejects,
  forwarding_loop: LOOP_MESSAGE,
};

export const onlyOne = <Item>(items: readonly Item[]): Item | undefined =>
  items.length === 1 ? items[0] : undefined;
