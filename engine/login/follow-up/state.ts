// A follow-up is one more question to a user whose credentials were right so far. These are its states.
// `steps.ts` says when one is asked and what its answer means, and `stored.ts` keeps it between two requests.
import type { Secret } from "../../base/secret.js";
import type { Token } from "../../tokens/index.js";
import type { EnrollmentState } from "../enrollment/state.js";
import type { AuthProof, EnrollmentNotice } from "../verdict.js";

/** Every question that a login can wait at, with what its answer is checked against. */
export type FollowUpState =
  | EnrollmentState
  | { readonly at: "resync" }
  | { readonly at: "next_question"; readonly left: number; readonly data: string }
  | { readonly at: "new_pin" }
  | { readonly at: "repeat_pin"; readonly pinHash: string };

/** What the user has shown before the follow-up. */
export interface ShownCredentials {
  /** The proof of the accept at the end. */
  readonly proof: AuthProof;
  /** What the accept would have said without the follow-up. */
  readonly message: string | undefined;
  /** Absent after `passthru`. */
  readonly token: Token | undefined;
  /** An application opened the challenge, so the user has typed no PIN. */
  readonly lacksPin: boolean;
  readonly upstreamReply: Secret | undefined;
  readonly notice: EnrollmentNotice | undefined;
  readonly endsAt: number;
}
