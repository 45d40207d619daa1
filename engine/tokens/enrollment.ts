// What a token type is given, and gives back, when a token is enrolled.
import type { Random } from "../base/environment.js";
import type { Secret } from "../base/secret.js";
import type { Definitions, Settings } from "../config/index.js";
import type { SecurityModule } from "../crypto/index.js";
import type { DbReader, SqlQuery } from "../db/index.js";
import type { ActionByRole } from "../policy/index.js";
import type { User } from "../users/index.js";
import type { PolicyLookup } from "./challenges.js";
import type { CounterState } from "./codes.js";
import type { Token } from "./store/tokens.js";

/** What is shown once, to whoever enrolls a token whose key goes into no authenticator app. */
export interface EnrollmentOutput {
  /** For a QR code. `field` is its name in the HTTP API. */
  readonly link?: { readonly field: string; readonly description: string; readonly uri: Secret };
  /** For whoever programs the device, to lock it against being programmed again. */
  readonly accessCode?: string;
  /** To be printed. */
  readonly codes?: readonly Secret[];
  /** `field` is its name in the HTTP API, where it is Base64. */
  readonly file?: { readonly field: string; readonly bytes: Secret<Buffer> };
  /** For a browser, as JSON. */
  readonly detail?: Readonly<Record<string, unknown>>;
}

export interface TokenWithKey {
  readonly token: Token;
  readonly key: Secret<Buffer>;
}

export interface IssuingContext {
  /** The owner's other tokens of this type that are enrolled and not revoked. */
  readonly loadOtherTokens: () => Promise<TokenWithKey[]>;
  readonly keys: SecurityModule;
  /** As the caller gave it. */
  readonly pin?: Secret;
  /** The caller is an admin whose right to enroll is limited to no realm or user. */
  readonly isUnlimited: boolean;
  /** The caller has the right to define CAs and their templates. */
  readonly managesCas: boolean;
}

export interface Enrollment {
  /** For work that needs the keys, or takes a while. Its result replaces this enrollment. */
  readonly issue?: (context: IssuingContext) => Promise<Enrollment>;
  /** Rows for other tables, stored in the token's transaction. */
  readonly records?: (tokenId: number) => SqlQuery[];
  readonly handout?: EnrollmentOutput;
  readonly key?: Secret<Buffer>;
  /** A password that was made for the user. */
  readonly password?: Secret;
  readonly otpLength: number;
  readonly info: Readonly<Record<string, string>>;
}

export interface EnrollmentContext {
  readonly settings: Settings;
  readonly random: Random;
  readonly serial: string;
  readonly now: number;
  readonly rules: PolicyLookup;
  /** What the scope admin or user says for whoever enrolls. */
  readonly callerValue?: <Value>(action: ActionByRole<Value>) => Value | undefined;
  /** The values of all of their policies. Undefined at the shell and in an event handler, where none applies. */
  readonly callerValues?: <Value>(action: ActionByRole<Value>) => Value[] | undefined;
  readonly definitions: Definitions;
  readonly owner?: User;
  /** Where phones reach the server, without a slash at the end. Empty if that is not known. */
  readonly phoneUrl?: string;
  /** Present when users enroll for themselves, with the info of the token that they replace, if any. */
  readonly selfService?: { readonly oldInfo: Token["info"] };
}

export interface FinishEnrollmentContext {
  readonly token: Token;
  /** As the first step stored it. */
  readonly key: Secret<Buffer>;
  readonly rules: PolicyLookup;
  readonly settings: Settings;
  readonly database: DbReader;
  readonly now: number;
}

export interface FinishedEnrollment extends CounterState, Pick<EnrollmentOutput, "detail"> {
  readonly key: Secret<Buffer>;
  readonly description: string;
}

/** One of a type's own enrollment parameters, for commands and forms to ask for. */
export interface EnrollmentParameter {
  readonly name: string;
  readonly description: string;
  readonly isRequired?: boolean;
  readonly isSecret?: boolean;
  /** Left out: a line of text. `text` has several lines, and `pairs` is an object of texts. */
  readonly form?: "int" | "bool" | "text" | "pairs";
  /** Where it gives undefined, any text may be typed. */
  readonly choices?: (definitions: Definitions) => Iterable<string> | undefined;
}
