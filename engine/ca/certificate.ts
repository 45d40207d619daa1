// What other features need of a certificate. The libraries that sign one are loaded on first use.
import { type KeyObject, X509Certificate } from "node:crypto";
import { readNameField } from "../base/trust.js";
import type * as Issue from "./issue.js";
import type * as ServerRequest from "./server-request.js";
import type { Certificate } from "./store.js";

export const createServerRequest: typeof ServerRequest.createServerRequest = async (...request) =>
  (await import("./server-request.js")).createServerRequest(...request);

export const issueCertificate: typeof Issue.issueCertificate = async (...request) =>
  (await import("./issue.js")).issueCertificate(...request);

export const readRequestKey = async (pem: string): Promise<KeyObject> =>
  (await (await import("./signing.js")).parseCsr(pem)).publicKey;

export function formatCertificateSerial(hex: string): string {
  const digits = hex.toLowerCase().replace(/^0+(?=.)/, "");
  return digits.length % 2 === 0 ? digits : `0${digits}`;
}

export function parseCertificate(pem: string): Omit<Certificate, "ca"> {
  const certificate = new X509Certificate(pem);
  const { serialNumber, validTo } = certificate;
  const subject = readNameField(certificate, "subject")?.replaceAll("\n", ", ");
  const name = subject ?? readNameField(certificate, "subjectAltName") ?? "";
  return { serial: formatCertificateSerial(serialNumber), subject: name, expires: Date.parse(validTo) };
}
