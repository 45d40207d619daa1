import { AUTHENTICATION, USERSTORE } from "../policy/catalogue.js";
import { Secret } from "../secret.js";
import type { Token } from "../store/tokens.js";
import { type Attempt, checkUserPassword, type PinCheck } from "./attempt.js";
import { hasCodes } from "./trial.js";

export type PinMode = "tokenpin" | typeof USERSTORE | "none";

export function pinModeOf({ rules, request }: Attempt): PinMode {
  return request.codeOnly === true ? "none" : (rules.one(AUTHENTICATION.otppin)?.value ?? "tokenpin");
}

export async function checkPin(
  attempt: Attempt,
  mode: PinMode,
  token: Token,
  pin: string,
): Promise<PinCheck> {
  // Where the PIN is the whole password, it can be neither empty nor waived.
  const isWholePassword = !hasCodes(token);
  if (isWholePassword && (pin === "" || attempt.request.codeOnly === true)) return "wrong";
  if (mode === USERSTORE) return checkUserPassword(attempt, new Secret(pin));
  if (mode === "none" && !isWholePassword) return pin === "" ? "right" : "wrong";
  return (await attempt.services.tokenSecrets.isPinOf(token, new Secret(pin))) ? "right" : "wrong";
}
