import type { X509Certificate } from "node:crypto";
import { readTlsFiles } from "../../daemon/config/certificate.js";
import type { Config } from "../../daemon/config/config.js";
import { isIssuedBy, readNameField, splitCertificates } from "../../engine/base/trust.js";

/** The certificate that EAP presents, then those sent with it. Empty while EAP has none. */
export function readServedChain({ radius }: Config): X509Certificate[] {
  const files = radius.eap?.files;
  return files ? splitCertificates(readTlsFiles({ ...files, isSelfSigned: false }).cert) : [];
}

/** The self-signed certificate above `certificate`, if `known` leads there. */
export function findRoot(
  certificate: X509Certificate,
  known: readonly X509Certificate[],
): X509Certificate | undefined {
  if (certificate.subject === certificate.issuer && certificate.verify(certificate.publicKey))
    return certificate;
  const issuer = known.find((each) => isIssuedBy(certificate, each));
  return (
    issuer &&
    findRoot(
      issuer,
      known.filter((each) => each !== issuer),
    )
  );
}

/** The first DNS name among the alternative names, which is what supplicants compare. A wildcard is none. */
export const readServerName = (certificate: X509Certificate): string | undefined =>
  /(?:^|, )DNS:([\w.-]+)(?=,|$)/.exec(readNameField(certificate, "subjectAltName") ?? "")?.[1];
