import type { PasskeyRegistration, RegisterRequest } from "../sign-in/security-key.js";

/** The `detail` of `POST /token/init`. */
export interface Enrolled {
  readonly serial: string;
  /** `clientwait` and `verify` each ask for a further step. */
  readonly rollout_state?: string;
  readonly verify?: { readonly message: string };
  readonly pin?: string;
  readonly password?: string;
  readonly googleurl?: { readonly value: string; readonly img: string };
  readonly approverurl?: Enrolled["googleurl"];
  readonly pushurl?: Enrolled["googleurl"];
  /** Present if a phone finishes the enrollment, or if a user has a step left. */
  readonly progress_ticket?: string;
  readonly otpkey?: { readonly value_b32?: string };
  readonly otps?: Readonly<Record<string, string>>;
  readonly webAuthnRegisterRequest?: RegisterRequest;
  readonly passkey_registration?: PasskeyRegistration;
  /** Added by the page: the token's type. */
  readonly type?: string;
  /** Added by the page: the address that the user typed for a token whose codes are sent. */
  readonly sentTo?: string;
  /** Added by the page: it was loaded again, so the key and the PIN are gone. */
  readonly isResumed?: boolean;
}

export const isUnfinished = ({ rollout_state: state = "" }: Pick<Enrolled, "rollout_state">): boolean =>
  ["clientwait", "verify"].includes(state);
