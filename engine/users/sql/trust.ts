import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { Fault } from "../../fault.js";
import { readTextFile } from "../../text-file.js";

// Node's own list lacks the CAs that an admin has added to the system.
const SYSTEM_BUNDLE = "/etc/ssl/certs/ca-certificates.crt";

export const readPem = (path: string): string =>
  readTextFile(path, 4 << 20).replace(/^[ \t]+|\n(?=\n)/gm, "");

/** The certificates of `caFile`, or else the system's. */
export function trustedCertificates(caFile: string | undefined): string | undefined {
  if (caFile === undefined) return existsSync(SYSTEM_BUNDLE) ? readPem(SYSTEM_BUNDLE) : undefined;
  const pem = readPem(caFile);
  try {
    // Node would ignore an unusable file, and then call the server untrusted.
    new X509Certificate(pem);
  } catch (cause) {
    throw new Fault("bad_configuration", `${caFile} holds no sound PEM certificate`, { cause });
  }
  return pem;
}
