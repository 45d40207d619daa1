import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { CLOCK_TOLERANCE_MS, DAY } from "../base/duration.js";
import type { Random } from "../base/environment.js";
import { Fault } from "../base/fault.js";
import type { CertificateTemplate, Definition } from "../config/index.js";
import { decryptText, type SecurityModule } from "../crypto/index.js";
import { caKeyAssociatedData, exportSpki, importSigningKey, refuseWeakKey } from "./keys.js";
import { EXTENDED_KEY_USAGES, type KEY_USAGES } from "./settings.js";
import * as x509 from "./x509.js";

const SERIAL_BYTES = 16;
const ALTERNATIVE_NAMES = "2.5.29.17";
/** RFC 5480 section 3 allows these for RSA keys only. */
const RSA_USAGES = ["keyEncipherment", "dataEncipherment"];

export interface CaSigner {
  readonly ca: Definition<"ca">;
  readonly certificate: x509.X509Certificate;
  readonly key: KeyObject;
}

export interface CertificateSubject {
  readonly subject: x509.Name;
  readonly alternativeNames?: x509.Extension;
  readonly publicKey: KeyObject;
}

interface ClockAndRandom {
  readonly now: number;
  readonly random: Random;
}

export async function loadCaSigner(keys: SecurityModule, ca: Definition<"ca">): Promise<CaSigner> {
  const key = createPrivateKey(
    (await decryptText(keys, ca.sealedKey, caKeyAssociatedData(ca.name))).reveal(),
  );
  return { ca, key, certificate: new x509.X509Certificate(ca.certificate) };
}

/** Given as objects, since the library reads quotes, backslashes and `#` in plain text as syntax. */
function buildX509Name(parts: Readonly<Record<string, string | undefined>>): x509.Name {
  const given = Object.entries(parts).flatMap(([type, text]) =>
    text ? [{ [type]: [{ utf8String: text }] }] : [],
  );
  return new x509.Name(given);
}

export function buildUserSubject(
  login: string,
  realm?: string,
  email?: string,
): Omit<CertificateSubject, "publicKey"> {
  const isAddress = email !== undefined && /^[!-?A-~]+@[!-?A-~]+$/.test(email);
  return {
    subject: buildX509Name({ OU: realm, CN: login }),
    alternativeNames: isAddress
      ? new x509.SubjectAlternativeNameExtension([{ type: "email", value: email }])
      : undefined,
  };
}

/** Of all that a request asks for, only its names and its key are taken. */
export async function parseCsr(pem: string): Promise<CertificateSubject> {
  const [, body] = /-----BEGIN (?:NEW )?CERTIFICATE REQUEST-----([^-]*)/.exec(pem) ?? [];
  let requested: CertificateSubject | undefined;
  try {
    const request = new x509.Pkcs10CertificateRequest(Buffer.from(body ?? "", "base64"));
    const publicKey = createPublicKey({
      key: Buffer.from(request.publicKey.rawData),
      format: "der",
      type: "spki",
    });
    refuseWeakKey(publicKey, "request");
    const alternativeNames = request.getExtension(ALTERNATIVE_NAMES) ?? undefined;
    if (await request.verify()) requested = { subject: request.subjectName, alternativeNames, publicKey };
  } catch (cause) {
    if (cause instanceof Fault) throw cause;
    throw new Fault("invalid_input", "request: must be a certificate request (PKCS#10) as PEM", { cause });
  }
  if (!requested) throw new Fault("invalid_input", "request: is not signed by its own key");
  return requested;
}

/** Random, so that nodes need no shared count and a restored backup repeats none. Positive, and of full length. */
function generateSerial(random: Random): string {
  const bytes = random(SERIAL_BYTES);
  bytes.writeUInt8((bytes.readUInt8() & 0x3f) | 0x40);
  return bytes.toString("hex");
}

export async function buildAuthorityKeyId({ certificate }: CaSigner): Promise<x509.Extension> {
  const own = certificate.getExtension(x509.SubjectKeyIdentifierExtension);
  return own
    ? new x509.AuthorityKeyIdentifierExtension(own.keyId)
    : x509.AuthorityKeyIdentifierExtension.create(certificate.publicKey);
}

export async function createSelfSignedCa(
  key: KeyObject,
  { commonName, organization, days }: { commonName: string; organization?: string; days: number },
  { now, random }: ClockAndRandom,
): Promise<string> {
  const name = buildX509Name({ O: organization, CN: commonName });
  const publicKey = exportSpki(createPublicKey(key));
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: generateSerial(random),
    subject: name,
    issuer: name,
    publicKey,
    signingKey: await importSigningKey(key),
    notBefore: new Date(now - CLOCK_TOLERANCE_MS),
    notAfter: new Date(now + days * DAY),
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
    ],
  });
  return `${certificate.toString("pem")}\n`;
}

function buildUsageExtensions(
  { keyUsage, extendedKeyUsage }: CertificateTemplate,
  key: KeyObject,
): x509.Extension[] {
  const flags = keyUsage
    .filter((name) => key.asymmetricKeyType === "rsa" || !RSA_USAGES.includes(name))
    .reduce((sum, name) => sum | x509.KeyUsageFlags[name as (typeof KEY_USAGES)[number]], 0);
  if (flags === 0) throw new Fault("invalid_input", "template: its key usages need an RSA key");
  const purposes = extendedKeyUsage.map((name) => EXTENDED_KEY_USAGES[name] ?? name);
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- the enum is one of bits
    new x509.KeyUsagesExtension(flags, true),
    ...(purposes.length > 0 ? [new x509.ExtendedKeyUsageExtension(purposes)] : []),
  ];
}

/** As PEM. It ends no later than the CA. */
export async function signCertificate(
  signer: CaSigner,
  template: CertificateTemplate,
  { subject, alternativeNames, publicKey }: CertificateSubject,
  { now, random }: ClockAndRandom,
): Promise<string> {
  const { name, crlUrl, issuerUrl } = signer.ca;
  const end = Math.min(now + template.days * DAY, signer.certificate.notAfter.getTime());
  if (end <= now) throw new Fault("bad_configuration", `the certificate of the CA ${name} has expired`);
  const isNameless = subject.toString() === "";
  if (isNameless && !alternativeNames) throw new Fault("invalid_input", "request: names nobody");
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: generateSerial(random),
    subject,
    issuer: signer.certificate.subjectName,
    publicKey: exportSpki(publicKey),
    signingKey: await importSigningKey(signer.key),
    notBefore: new Date(now - CLOCK_TOLERANCE_MS),
    notAfter: new Date(end),
    extensions: [
      ...buildUsageExtensions(template, publicKey),
      await x509.SubjectKeyIdentifierExtension.create(exportSpki(publicKey)),
      await buildAuthorityKeyId(signer),
      ...(alternativeNames
        ? [new x509.Extension(ALTERNATIVE_NAMES, isNameless, alternativeNames.value)]
        : []),
      ...(crlUrl ? [new x509.CRLDistributionPointsExtension([crlUrl])] : []),
      ...(issuerUrl ? [new x509.AuthorityInfoAccessExtension({ caIssuers: issuerUrl })] : []),
    ],
  });
  return `${certificate.toString("pem")}\n`;
}
