// The states of an enrollment within a login. Until it works, the new token is kept only in them, so a login that is
// abandoned leaves nothing behind. The exception is a phone's token, which the phone must find: it is stored as a draft.
import type { NewToken, Token } from "../../tokens/index.js";

/** Info key of a token that was enrolled by a login's link: the serial in that login's state. */
export const BY_LOGIN = "enrolled_at_login";

export type EnrollmentState = {
  /** As far as it is made. */
  readonly token: NewToken;
  readonly isOptional: boolean;
} & (
  | { readonly at: "enroll_pin" | "enroll_repeat_pin" | "enroll_address" | "enroll_phone" | "enroll_passkey" }
  /** `data` is that of the challenge, if the code was sent. */
  | { readonly at: "enroll_code"; readonly data?: string }
  | { readonly at: "enroll_link"; readonly url: string; readonly asked: number }
);

export const ENROLLMENT_STATES = [
  ...(["enroll_pin", "enroll_repeat_pin", "enroll_address", "enroll_code"] as const),
  ...(["enroll_phone", "enroll_passkey", "enroll_link"] as const),
];

export const isEnrollmentState = (state: { readonly at: string }): state is EnrollmentState =>
  ENROLLMENT_STATES.some((at) => at === state.at);

export const wasEnrolledIn = ({ token }: EnrollmentState, { serial, info }: Token): boolean =>
  serial === token.serial || info[BY_LOGIN] === token.serial;
