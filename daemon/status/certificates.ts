import { certificateExpiry } from "../certificate.js";
import type { Config } from "../config.js";
import { radiusExpiries } from "../radius-certificates.js";

/** Of the services that are on: `https`, `eap` and `radsec`. */
export function certificateExpiries({ http, radius }: Config): [service: string, expires: number][] {
  const all = { https: http?.tls ? certificateExpiry(http.tls) : null, ...radiusExpiries(radius) };
  return Object.entries(all).filter((entry): entry is [string, number] => entry[1] !== null);
}
