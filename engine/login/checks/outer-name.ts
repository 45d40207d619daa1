import { personKey } from "../../users/index.js";
import type { LoginAttempt } from "../attempt.js";
import { type LoginRefusal, refusal } from "./result.js";

/** The forms that name nobody (RFC 7542 2.4). */
const ANONYMOUS = /^(anonymous)?(@.*)?$/i;

/** An IKEv2 gateway authorizes and logs the name outside the TLS tunnel, so that must not be somebody else's. */
export async function checkOuterName(
  { configuration: { realms }, request, key }: LoginAttempt,
  outerName: string,
): Promise<LoginRefusal | undefined> {
  if (ANONYMOUS.test(outerName)) return undefined;
  // The name in a certificate does not always choose the user.
  if (outerName === request.user && !request.certificate) return undefined;
  const named = await realms.find(realms.parseName(outerName, request));
  if (named && personKey(named) === key) return undefined;
  const advice = "set the device's outer identity to the user's own name, or to anonymous";
  return refusal("unusable_request", `the gateway would take this user for '${outerName}'; ${advice}`, {
    isNoGuess: true,
  });
}
