// RFC 6030 with the algorithms that every reader must have: AES-128-CBC, HMAC-SHA-1 and PBKDF2.
import { createCipheriv, createHmac, pbkdf2 } from "node:crypto";
import { promisify } from "node:util";
import type { Random } from "../../../base/environment.js";
import type { Secret } from "../../../base/secret.js";
import { escapeXml } from "../../../base/xml.js";
import type { Token } from "../../store/tokens.js";

export const EXPORTED_TYPES = ["hotp", "totp", "ocra"];
/** OWASP's minimum for PBKDF2 with SHA-1. */
const ITERATIONS = 1_300_000;
const KEY_BYTES = 16;
const PKCS5 = "http://www.rsasecurity.com/rsalabs/pkcs/schemas/pkcs-5v2-0#";
const XENC = "http://www.w3.org/2001/04/xmlenc#";
const PSKC = "urn:ietf:params:xml:ns:keyprov:pskc";

const plainValue = (name: string, value: number): string =>
  `<${name}><PlainValue>${value}</PlainValue></${name}>`;
const formatTimeElement = (name: string, time: number | null): string =>
  time === null ? "" : `<${name}>${new Date(time).toISOString()}</${name}>`;

const formatCipherData = (ciphertext: Buffer): string =>
  `<xenc:EncryptionMethod Algorithm="${XENC}aes128-cbc"/>` +
  `<xenc:CipherData><xenc:CipherValue>${ciphertext.toString("base64")}</xenc:CipherValue></xenc:CipherData>`;

const PRE_SHARED = `<ds:KeyName xmlns:ds="http://www.w3.org/2000/09/xmldsig#">Pre-shared-key</ds:KeyName>`;
const formatDerivedKey = (salt: Buffer): string =>
  `<xenc11:DerivedKey><xenc11:KeyDerivationMethod Algorithm="${PKCS5}pbkdf2"><pkcs5:PBKDF2-params xmlns="">
<Salt><Specified>${salt.toString("base64")}</Specified></Salt><IterationCount>${ITERATIONS}</IterationCount><KeyLength>${KEY_BYTES}</KeyLength>
</pkcs5:PBKDF2-params></xenc11:KeyDerivationMethod></xenc11:DerivedKey>`;

export class PskcWriter {
  readonly #key: Buffer;
  readonly #salt: Buffer | undefined;
  readonly #macKey: Buffer;
  readonly #random: Random;

  static async open(password: Secret, random: Random): Promise<PskcWriter> {
    const salt = random(16);
    return new PskcWriter(
      await promisify(pbkdf2)(password.reveal(), salt, ITERATIONS, KEY_BYTES, "sha1"),
      random,
      salt,
    );
  }

  /** Without the salt that it was derived with, `key` is a pre-shared one of 16 bytes. */
  constructor(key: Buffer, random: Random, salt?: Buffer) {
    this.#key = key;
    this.#salt = salt;
    this.#macKey = random(20);
    this.#random = random;
  }

  head(): string {
    return `<?xml version="1.0" encoding="UTF-8"?>
<KeyContainer Version="1.0" xmlns="${PSKC}" xmlns:xenc="${XENC}" xmlns:xenc11="http://www.w3.org/2009/xmlenc11#" xmlns:pkcs5="${PKCS5}">
<EncryptionKey>${this.#salt ? formatDerivedKey(this.#salt) : PRE_SHARED}</EncryptionKey>
<MACMethod Algorithm="http://www.w3.org/2000/09/xmldsig#hmac-sha1"><MACKey>${formatCipherData(this.#encrypt(this.#macKey))}</MACKey></MACMethod>
`;
  }

  /** A TOTP token's `Counter` is the last step that it has used. */
  keyPackage(
    { serial, type, description, otpLength, counter, info, validFrom, validUntil }: Token,
    key: Secret<Buffer>,
  ): string {
    const ciphertext = this.#encrypt(key.reveal());
    const mac = createHmac("sha1", this.#macKey).update(ciphertext).digest("base64");
    const step = Number(info.timeStep);
    const policy = formatTimeElement("StartDate", validFrom) + formatTimeElement("ExpiryDate", validUntil);
    return [
      `<KeyPackage><DeviceInfo><SerialNo>${escapeXml(serial)}</SerialNo></DeviceInfo>`,
      `<Key Id="${escapeXml(serial)}" Algorithm="${PSKC}:${type}"><AlgorithmParameters>`,
      `<Suite>${escapeXml(info.ocrasuite ?? `HMAC-${(info.hashlib ?? "sha1").toUpperCase()}`)}</Suite>`,
      otpLength > 0 ? `<ResponseFormat Length="${otpLength}" Encoding="DECIMAL"/>` : "",
      "</AlgorithmParameters>",
      description === "" ? "" : `<FriendlyName>${escapeXml(description)}</FriendlyName>`,
      `<Data><Secret><EncryptedValue>${formatCipherData(ciphertext)}</EncryptedValue><ValueMAC>${mac}</ValueMAC></Secret>`,
      plainValue("Counter", counter),
      step > 0
        ? plainValue("TimeInterval", step) +
          plainValue("TimeDrift", Math.round(Number(info.timeShift) / step))
        : "",
      "</Data>",
      policy && `<Policy>${policy}</Policy>`,
      "</Key></KeyPackage>\n",
    ].join("");
  }

  foot(): string {
    return "</KeyContainer>\n";
  }

  #encrypt(plain: Buffer): Buffer {
    const iv = this.#random(16);
    const cipher = createCipheriv("aes-128-cbc", this.#key, iv);
    return Buffer.concat([iv, cipher.update(plain), cipher.final()]);
  }
}
