import { createPrivateKey, generateKeyPairSync, webcrypto, X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { hostname } from "node:os";
import { createSecureContext } from "node:tls";
import { DAY } from "../../engine/base/duration.js";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import { createFile, replaceFile } from "../../engine/base/files.js";
import { readTextFile } from "../../engine/base/text-file.js";

export interface TlsFiles {
  readonly certificate: string;
  readonly key: string;
  /** The pair that `init` makes, as against the admin's own. */
  readonly isSelfSigned: boolean;
}

/** Apple's systems refuse a server certificate that lasts longer than 825 days. */
const VALID_DAYS = 820;
const MAX_FILE_BYTES = 1024 * 1024;
const ECDSA = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

async function signCertificate(keyPem: string, now: number): Promise<string> {
  await import("reflect-metadata");
  const x509 = await import("@peculiar/x509");
  const jwk = createPrivateKey(keyPem).export({ format: "jwk" });
  const keys = {
    privateKey: await webcrypto.subtle.importKey("jwk", jwk, ECDSA, false, ["sign"]),
    publicKey: await webcrypto.subtle.importKey("jwk", { ...jwk, d: undefined }, ECDSA, true, ["verify"]),
  };
  const names = [...new Set([hostname(), "localhost"])].map((value) => ({ type: "dns" as const, value }));
  const addresses = ["127.0.0.1", "::1"].map((value) => ({ type: "ip" as const, value }));
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: [{ CN: ["Watchword"] }],
    keys,
    signingAlgorithm: ECDSA,
    notBefore: new Date(now - DAY),
    notAfter: new Date(now + VALID_DAYS * DAY),
    extensions: [
      new x509.SubjectAlternativeNameExtension([...names, ...addresses]),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    ],
  });
  return `${certificate.toString("pem")}\n`;
}

function generateKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: ECDSA.namedCurve });
  return privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

/** Makes whichever of the key and its self-signed certificate is missing. */
export async function createSelfSigned({ certificate, key }: TlsFiles, now: number): Promise<void> {
  if (existsSync(certificate)) return;
  createFile(key, generateKey());
  createFile(certificate, await signCertificate(readTextFile(key, MAX_FILE_BYTES), now), 0o644);
}

export async function replaceSelfSigned({ certificate, key }: TlsFiles, now: number): Promise<void> {
  const keyPem = generateKey();
  const certificatePem = await signCertificate(keyPem, now);
  replaceFile(key, keyPem);
  replaceFile(certificate, certificatePem);
}

export const parseExpiry = ({ cert }: { cert: string }): number =>
  Date.parse(new X509Certificate(cert).validTo);

export const certificateExpiry = (files: TlsFiles): number => parseExpiry(readTlsFiles(files));

/** Throws a `Fault` unless the two files make a pair. */
export function readTlsFiles(files: TlsFiles): { cert: string; key: string } {
  if (files.isSelfSigned && !existsSync(files.certificate)) {
    throw new Fault("bad_configuration", `there is no certificate at ${files.certificate}`, {
      hint: "run 'watchword init --bare' to make one, or set http.certificate and http.key",
    });
  }
  const pair = {
    cert: readTextFile(files.certificate, MAX_FILE_BYTES),
    key: readTextFile(files.key, MAX_FILE_BYTES),
  };
  try {
    createSecureContext(pair);
    return pair;
  } catch (cause) {
    const problem = `${files.certificate} and ${files.key} are not a PEM certificate and its key`;
    throw new Fault("bad_configuration", `${problem}: ${errorMessage(cause)}`, { cause });
  }
}
