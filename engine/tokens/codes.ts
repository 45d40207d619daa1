// How a token type checks the code that is typed with the PIN.
import type { Secret } from "../base/secret.js";
import type { Setting, Settings } from "../config/index.js";
import type { Database } from "../db/index.js";
import type { Token } from "./store/tokens.js";

/** The part of a token that changes when a code is used. */
export type CounterState = Pick<Token, "counter" | "info">;

/** `progress` is the state to store. `counter` is the one that gave the code, for a type that has `spentCodeAt`. */
export type CodeCheck =
  | { readonly kind: "right"; readonly progress: CounterState; readonly counter?: number }
  | { readonly kind: "reused"; readonly counter?: number }
  /** With `progress` when the code is remembered as the first of two that would resynchronise the token. */
  | { readonly kind: "wrong"; readonly progress?: CounterState; readonly detail?: string };

export interface CodeContext {
  readonly token: Token;
  readonly key: Secret<Buffer>;
  readonly now: number;
  readonly settings: Settings;
}

export interface TimedCode {
  readonly counter: number;
  readonly code: string;
  /** How far this code's time is ahead of the time that the token is expected to show. */
  readonly aheadMs: number;
}

/** What a type knows about its codes, whether the token shows them or they are sent. */
export interface CodeFacts {
  /** False for a fixed password, or the answer to a fixed question. */
  readonly areOneTime: boolean;
  /** Text that does not match this cannot be a code. */
  readonly pattern?: RegExp;
  /** The code of a counter that was used. Undefined if the counter lies ahead, as after the token got a new key. */
  spentCodeAt?(counter: number, context: CodeContext): string | undefined;
}

/** How a type checks one-time codes. These functions only compute; the caller stores the progress. */
export interface OtpAlgorithm extends CodeFacts {
  /** Cheap, and safe to call before the PIN is known to be right. */
  check(code: string, context: CodeContext): CodeCheck;
  /** For the audit log: why another token forbids the progress of a code that is otherwise right. */
  findClash?(database: Database, token: Token, progress: CounterState): Promise<string | undefined>;
  /** A costlier second look at a wrong code that came with the right PIN. */
  recover(code: string, context: CodeContext): CodeCheck;
  /** The codes that `check` would not call wrong. Where they are not known, the token needs PAP. */
  candidates?(context: CodeContext): string[] | undefined;
  /** For a type whose key is a list of codes, from which another server deletes those that are used there. */
  readonly shrinkingKey?: {
    /** The same for every state of one list. */
    identify(key: Secret<Buffer>): string;
    /** Spends the codes that a later state of the list no longer has. */
    spendMissing(context: CodeContext, later: Secret<Buffer>): CounterState;
  };
  readonly resync?: (first: string, second: string, context: CodeContext) => CounterState | undefined;
  /** The codes that it will show next. One that counts time says from when. */
  upcoming?(count: number, context: CodeContext): { counter: number; code: string; from?: number }[];
  /** For a type that counts time: the unused codes within `reachMs` of a time that is `aheadMs` from now. */
  readonly around?: (aheadMs: number, reachMs: number, context: CodeContext) => TimedCode[];
  /** How many characters are typed, if not the token's `otpLength`. */
  typedLength?(token: Token): number;
  /** The `otpauth:` URI for an authenticator app. */
  keyUri?(token: Token, key: Secret<Buffer>, name: { issuer: string; label: string }): Secret;
  /** How long a prompt for the code lasts. A value of null means the default for all types. */
  readonly challengeSeconds?: Setting<number | null>;
}

/** `check`, then `findClash`: a code that fits its token is still wrong if it clashes with another token. */
export function checkCode(
  database: Database,
  codes: OtpAlgorithm,
  code: string,
  context: CodeContext,
): CodeCheck | Promise<CodeCheck> {
  const check = codes.check(code, context);
  if (check.kind !== "right" || !codes.findClash) return check;
  return codes
    .findClash(database, context.token, check.progress)
    .then((detail) => (detail === undefined ? check : { kind: "wrong", detail }));
}
