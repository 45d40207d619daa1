// A key URI can ask for settings that some authenticator apps ignore without a word.
import type { Secret } from "../base/secret.js";

/** For whoever is shown this URI. Undefined if every app can use the token. */
export function describeAppLimit(uri: Secret): string | undefined {
  const { host, searchParams } = new URL(uri.reveal());
  const { algorithm = "SHA1", digits = "6", period = "30" } = Object.fromEntries(searchParams);
  const unusual = [
    algorithm.toUpperCase() !== "SHA1" && algorithm.toUpperCase(),
    digits !== "6" && `${digits} digits`,
    period !== "30" && `a new code every ${period} seconds`,
  ].filter(Boolean);
  if (unusual.length === 0 || !["totp", "hotp"].includes(host)) return undefined;
  return `This token uses ${unusual.join(" and ")}. Microsoft Authenticator and some other apps ignore such settings and show wrong codes. Use an app such as FreeOTP or Aegis.`;
}
