import { webcrypto } from "node:crypto";
import type { Secret } from "../base/secret.js";
import { exportPrivateKeyPem, exportSpki, importSigningKey, newKeyPair } from "./keys.js";
import type { CaKeyType } from "./settings.js";
import * as x509 from "./x509.js";

/** A new key, and a request that has the host's name both as its common name and as its alternative name. */
export async function createServerRequest(
  hostName: string,
  type: CaKeyType,
): Promise<{ key: Secret; request: string }> {
  const pair = await newKeyPair(type);
  const privateKey = await importSigningKey(pair.privateKey);
  const { algorithm } = privateKey;
  const publicKey = await webcrypto.subtle.importKey("spki", exportSpki(pair.publicKey), algorithm, true, [
    "verify",
  ]);
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    name: [{ CN: [hostName] }],
    keys: { privateKey, publicKey },
    signingAlgorithm: { ...algorithm, hash: "SHA-256" },
    extensions: [new x509.SubjectAlternativeNameExtension([{ type: "dns", value: hostName }])],
  });
  return { key: exportPrivateKeyPem(pair.privateKey), request: request.toString("pem") };
}
