import type { Random } from "../environment.js";
import type { Secret } from "../secret.js";
import type { Setting, Settings } from "../settings.js";
import type { Token } from "../store/tokens.js";

/** The part of a token that using a code moves on. */
export type Progress = Pick<Token, "counter" | "info">;

export type CodeCheck =
  | { readonly kind: "right"; readonly progress: Progress }
  | { readonly kind: "reused" }
  /** With `progress` when the code is remembered as the first of two that would resynchronise the token. */
  | { readonly kind: "wrong"; readonly progress?: Progress };

export interface CodeContext {
  readonly token: Token;
  readonly key: Secret<Buffer>;
  readonly now: number;
  readonly settings: Settings;
}

/** How a type checks one-time codes. These functions only compute; the caller stores the progress. */
export interface Codes {
  /** Cheap, and safe to call before the PIN is known to be right. */
  check(code: string, context: CodeContext): CodeCheck;
  /** A costlier second look at a wrong code that came with the right PIN. */
  recover(code: string, context: CodeContext): CodeCheck;
  resync(first: string, second: string, context: CodeContext): Progress | undefined;
  /** For an authenticator app. */
  keyUri(token: Token, key: Secret<Buffer>, name: { issuer: string; label: string }): Secret;
  /** Null in it means the default for all types. */
  readonly challengeSeconds: Setting<number | null>;
}

export interface Enrollment {
  readonly key?: Secret<Buffer>;
  readonly otpLength: number;
  readonly info: Readonly<Record<string, string>>;
}

/** A kind of token: one of these, and one line in `types.ts`. */
export interface TokenType {
  readonly name: string;
  readonly serialPrefix: string;
  readonly settings: readonly Setting[];
  /** Absent where the PIN is the whole password. */
  readonly codes?: Codes;
  /** Reads the type's own enrollment parameters, and throws a `Fault` for a bad one. */
  enroll(parameters: unknown, context: { settings: Settings; random: Random }): Enrollment;
}
