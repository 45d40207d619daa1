import { createSecureContext, type SecureContext } from "node:tls";
import { certificatesIn, trustedCertificates } from "../../trust.js";
import type { LdapSettings } from "./settings.js";

function authoritiesOf({ TLS_CA_FILE, CACERTIFICATE }: LdapSettings): string | undefined {
  if (!CACERTIFICATE) return trustedCertificates(TLS_CA_FILE);
  const fromFile = TLS_CA_FILE === undefined ? "" : (trustedCertificates(TLS_CA_FILE) ?? "");
  return fromFile + certificatesIn(CACERTIFICATE, "CACERTIFICATE");
}

export function secureContextFor(settings: LdapSettings): SecureContext {
  return createSecureContext({
    ca: settings.TLS_VERIFY ? authoritiesOf(settings) : [],
    // An admin who names the issuing CA need not also name its root.
    allowPartialTrustChain: true,
    minVersion: settings.TLS_VERSION === "1.3" ? "TLSv1.3" : "TLSv1.2",
  });
}
