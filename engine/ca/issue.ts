import type { Random } from "../base/environment.js";
import { Fault } from "../base/fault.js";
import type { Secret } from "../base/secret.js";
import type { CertificateTemplate, Definition } from "../config/index.js";
import type { SecurityModule } from "../crypto/index.js";
import { newKeyPair } from "./keys.js";
import type { CaKeyType } from "./settings.js";
import { buildUserSubject, loadCaSigner, parseCsr, signCertificate } from "./signing.js";

export interface IssueRequest {
  readonly ca: Definition<"ca">;
  readonly template: CertificateTemplate;
  readonly key: { readonly request: string } | { readonly type: CaKeyType; readonly password: Secret };
  /** Whom the certificate names. Left out: the names in the request are taken. */
  readonly person?: { readonly login: string; readonly realm?: string; readonly email?: string };
}

/** A key that is made here is in `pkcs12`, and nowhere else. */
export async function issueCertificate(
  { ca, template, key, person }: IssueRequest,
  context: { keys: SecurityModule; now: number; random: Random },
): Promise<{ pem: string; pkcs12?: Secret<Buffer> }> {
  const signer = await loadCaSigner(context.keys, ca);
  const names = person && buildUserSubject(person.login, person.realm, person.email);
  if ("request" in key) {
    const subject = { ...(await parseCsr(key.request)), ...names };
    return { pem: await signCertificate(signer, template, subject, context) };
  }
  if (!names) throw new Fault("invalid_input", "a certificate with a generated key needs a user to name");
  const { publicKey, privateKey } = await newKeyPair(key.type);
  const pem = await signCertificate(signer, template, { ...names, publicKey }, context);
  const { packPkcs12 } = await import("./pkcs12.js");
  return { pem, pkcs12: await packPkcs12(privateKey, pem + ca.certificate, key.password) };
}
