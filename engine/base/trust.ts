import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { Fault } from "./fault.js";
import { readTextFile } from "./text-file.js";

const MAX_BUNDLE_BYTES = 4 << 20;
// Node trusts only its own list, which lacks the CAs that an admin has added to the system.
const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/ssl/certs/ca-bundle.crt"];

/** Without the indentation and blank lines that pasting adds. */
export const readPem = (path: string): string =>
  readTextFile(path, MAX_BUNDLE_BYTES).replace(/^[ \t]+|\n(?=\n)/gm, "");

/** Node would skip a damaged certificate in silence, and then call the server untrusted. */
export function splitCertificates(text: string, location = "the text"): X509Certificate[] {
  const bodies = [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]*)/g)].map(([, body = ""]) => body);
  if (bodies.length === 0) {
    throw new Fault("bad_configuration", `${location} holds no PEM certificate; export it as Base-64`);
  }
  return bodies.map((body, index) => {
    try {
      return new X509Certificate(Buffer.from(body, "base64"));
    } catch (cause) {
      throw new Fault("bad_configuration", `certificate ${index + 1} in ${location} is damaged`, { cause });
    }
  });
}

/** As PEM. */
export const parsePemCertificates = (text: string, location: string): string =>
  splitCertificates(text, location).join("");

export const readCertificateFile = (path: string): X509Certificate[] =>
  splitCertificates(readPem(path), path);

/** Undefined if the field is absent or damaged. For a damaged one, Node gives null or throws, by its version. */
export function readNameField(
  certificate: X509Certificate,
  field: "subject" | "subjectAltName",
): string | undefined {
  try {
    return certificate[field] ?? undefined;
  } catch {
    return undefined;
  }
}

export const isIssuedBy = (certificate: X509Certificate, issuer: X509Certificate): boolean =>
  certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);

/** The certificates of `caFile`, or else the system's. */
export function loadTrustedCertificates(caFile: string | undefined): string | undefined {
  if (caFile !== undefined) return parsePemCertificates(readPem(caFile), caFile);
  const bundle = SYSTEM_BUNDLES.find((path) => existsSync(path));
  return bundle === undefined ? undefined : readPem(bundle);
}
