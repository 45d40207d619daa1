import { isDraft } from "./first-code.js";
import { isSecondFactorType } from "./kinds.js";
import type { Token } from "./store/tokens.js";
import { getTokenType } from "./types.js";

/** The only service at which an application's password works. Undefined for any other token. */
export function findTokenService(token: Token): string | undefined {
  const { serviceKey } = getTokenType(token.type);
  return serviceKey === undefined ? undefined : (token.info[serviceKey] ?? "");
}

/**
 * Whether having it ends `passthru` and the other ways in by password alone. A disabled, locked or
 * revoked token does. A draft does not, nor does an SSH key, a certificate or an application's password.
 */
export const isSecondFactor = (token: Token): boolean =>
  isSecondFactorType(getTokenType(token.type)) && !isDraft(token);
