import { secretText } from "../../base/secret.js";
import type { Token } from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import { forwardsPin } from "../checks/otp-check.js";
import { getPinMode } from "../checks/pin.js";
import { sparesTokens } from "../limits/token-counters.js";

/**
 * The serials of the tokens whose challenge a stranger can open: those without a PIN, and those whose server may prompt
 * after any password. Lockout takes a wrong answer to one for a wrong first factor. Without lockout there are none.
 */
export async function findUnguardedSerials(
  attempt: LoginAttempt,
  tokens: readonly Token[],
): Promise<Set<string>> {
  const serials = new Set<string>();
  if (!sparesTokens(attempt)) return serials;
  const mode = getPinMode(attempt);
  for (const token of tokens) {
    const isUnguarded =
      forwardsPin(token) ||
      mode === "none" ||
      (mode === "tokenpin" && (await attempt.services.tokenSecrets.verifyPin(token, secretText(""))));
    if (isUnguarded) serials.add(token.serial);
  }
  return serials;
}
