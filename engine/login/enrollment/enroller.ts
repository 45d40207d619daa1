import type { Configuration } from "../../access/index.js";
import type { Secret } from "../../base/secret.js";
import type { Write } from "../../db/index.js";
import type { PolicyRules } from "../../policy/index.js";
import type { NewToken, TokenType } from "../../tokens/index.js";
import type { User } from "../../users/index.js";
import type { LoginRequest } from "../request.js";

export interface KeyedToken {
  readonly token: NewToken;
  /** For the app or the phone. */
  readonly link?: Secret;
  /** For the browser, as JSON. */
  readonly detail?: Readonly<Record<string, unknown>>;
}

/** Part of a login's attempt. `Services` is a parameter because `attempt.ts` imports this file. */
interface Context<Services> {
  readonly services: Services;
  readonly configuration: Configuration;
  readonly request: LoginRequest;
  readonly rules: PolicyRules;
  readonly now: number;
}

/** What a login needs of the operations that enroll. engine/selfservice/ supplies it. Nothing here stores anything. */
export interface Enroller<Services> {
  changesNeedToken(attempt: Context<Services>, user: User): Promise<boolean>;
  /** Whether a policy asks for more steps than a prompt has room for. */
  needsPage(attempt: Context<Services>, type: TokenType): boolean;
  /** It has a serial and its owner, but neither a key nor a PIN. */
  newToken(attempt: Context<Services>, user: User, type: TokenType): NewToken;
  /** Throws a `Fault` for a bad address, or a type that is not set up. */
  addKey(attempt: Context<Services>, user: User, token: NewToken, address?: string): Promise<KeyedToken>;
  /** Throws a `Fault` if the address of the pages is not known. */
  createLink(
    attempt: Context<Services>,
    user: User,
    terms: { readonly token: NewToken; readonly shownSerial: string | undefined; readonly expires: number },
  ): { readonly url: Secret; readonly write: Write };
}
