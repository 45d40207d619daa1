import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { createSecureContext, type SecureContext } from "node:tls";
import { Fault } from "../../fault.js";
import { readTextFile } from "../../text-file.js";
import type { LdapSettings } from "./settings.js";

const MAX_BUNDLE_BYTES = 4 << 20;
// Node trusts only its own list, which lacks the CAs that an admin has added to the system.
const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/ssl/certs/ca-bundle.crt"];

/** Node would skip a damaged certificate in silence, and then call the server untrusted. */
function certificatesIn(text: string, place: string): string[] {
  const bodies = [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]*)/g)].map(([, body = ""]) => body);
  if (bodies.length === 0) {
    throw new Fault("bad_configuration", `${place} holds no PEM certificate; export it as Base-64`);
  }
  return bodies.map((body, index) => {
    try {
      return new X509Certificate(Buffer.from(body, "base64")).toString();
    } catch (cause) {
      throw new Fault("bad_configuration", `certificate ${index + 1} in ${place} is damaged`, { cause });
    }
  });
}

function trustedCertificates({ TLS_CA_FILE, CACERTIFICATE }: LdapSettings): string[] | undefined {
  const named = [
    ...(TLS_CA_FILE ? certificatesIn(readTextFile(TLS_CA_FILE, MAX_BUNDLE_BYTES), TLS_CA_FILE) : []),
    ...(CACERTIFICATE ? certificatesIn(CACERTIFICATE, "CACERTIFICATE") : []),
  ];
  if (named.length > 0) return named;
  const bundle = SYSTEM_BUNDLES.find((path) => existsSync(path));
  return bundle === undefined ? undefined : [readTextFile(bundle, MAX_BUNDLE_BYTES)];
}

export function secureContextFor(settings: LdapSettings): SecureContext {
  return createSecureContext({
    ca: settings.TLS_VERIFY ? trustedCertificates(settings) : [],
    // An admin who names the issuing CA need not also name its root.
    allowPartialTrustChain: true,
    minVersion: settings.TLS_VERSION === "1.3" ? "TLSv1.3" : "TLSv1.2",
  });
}
