import { X509Certificate } from "node:crypto";
import type { Random } from "../environment.js";
import { Fault } from "../fault.js";
import type { SecurityModule } from "../keys/security-module.js";
import type { Secret } from "../secret.js";
import type { Certificate } from "../store/certificates.js";
import type { CertificateTemplate, Definition } from "../store/definitions.js";
import { newKeyPair } from "./keys.js";
import { serialText } from "./openssl-files.js";
import type { KeyType } from "./settings.js";
import { applicantIn, namesOfPerson, signCertificate, signerOf } from "./signing.js";

export interface Order {
  readonly ca: Definition<"ca">;
  readonly template: CertificateTemplate;
  readonly key: { readonly request: string } | { readonly type: KeyType; readonly password: Secret };
  /** Whom the certificate names. Left out: whom the request does. */
  readonly person?: { readonly login: string; readonly realm: string; readonly email?: string };
}

/** A key that is made here is in `pkcs12`, and nowhere else. */
export async function issue(
  { ca, template, key, person }: Order,
  context: { keys: SecurityModule; now: number; random: Random },
): Promise<{ pem: string; pkcs12?: Secret<Buffer> }> {
  const signer = await signerOf(context.keys, ca);
  const names = person && namesOfPerson(person.login, person.realm, person.email);
  if ("request" in key) {
    const applicant = { ...(await applicantIn(key.request)), ...names };
    return { pem: await signCertificate(signer, template, applicant, context) };
  }
  if (!names) throw new Fault("invalid_input", "a certificate with a generated key needs a user to name");
  const { publicKey, privateKey } = await newKeyPair(key.type);
  const pem = await signCertificate(signer, template, { ...names, publicKey }, context);
  const { packPkcs12 } = await import("./pkcs12.js");
  return { pem, pkcs12: await packPkcs12(privateKey, pem + ca.certificate, key.password) };
}

export function factsOf(pem: string): Omit<Certificate, "ca"> {
  const { serialNumber, subject, subjectAltName, validTo } = new X509Certificate(pem);
  // Node gives no subject at all for an empty one.
  const name = (subject as string | undefined)?.replaceAll("\n", ", ") ?? subjectAltName ?? "";
  return { serial: serialText(serialNumber), subject: name, expires: Date.parse(validTo) };
}
