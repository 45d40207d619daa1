// A certificate of one of our CAs stands for its token. Its names are never read, since its holder may have chosen them.
import { X509Certificate } from "node:crypto";
import { isIssuedBy } from "../../base/trust.js";
import { findCertificateToken, parseCertificate } from "../../ca/index.js";
import { findTokenBySerial, type Token } from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";

export interface OwnCertificate {
  readonly issuer: X509Certificate;
  /** Undefined if the certificate is revoked, or if its token is deleted or has another certificate now. */
  readonly token: Token | undefined;
}

export const holdsCertificate = ({ info }: Token, certificate: X509Certificate): boolean =>
  info.certificate !== undefined && new X509Certificate(info.certificate).raw.equals(certificate.raw);

/** Undefined for a certificate of another CA. */
export async function findOwnCertificate(
  { configuration, services: { database } }: Pick<LoginAttempt, "configuration" | "services">,
  pem: string,
): Promise<OwnCertificate | undefined> {
  const certificate = new X509Certificate(pem);
  let found: OwnCertificate | undefined;
  // One CA may have been imported under two names.
  for (const ca of configuration.definitions.ca.values()) {
    const issuer = new X509Certificate(ca.certificate);
    if (!isIssuedBy(certificate, issuer)) continue;
    const serial = await findCertificateToken(database, ca.name, parseCertificate(pem).serial);
    const token = serial === undefined ? undefined : await findTokenBySerial(database, serial);
    if (token && holdsCertificate(token, certificate)) return { issuer, token };
    found = { issuer, token: undefined };
  }
  return found;
}
