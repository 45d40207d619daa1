// Reads the CRLs of other CAs. OpenSSL checks certificates against them.
import type { X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { Fault } from "./fault.js";
import { decodeText, readFileUpTo } from "./text-file.js";

const MAX_FILE_BYTES = 16 << 20;
const Tag = { Sequence: 0x30, UtcTime: 0x17, GeneralizedTime: 0x18, Extensions: 0xa0 } as const;
/** The identifier 2.5.29.27 (RFC 5280 5.2.4). */
const DELTA_INDICATOR = Buffer.of(0x55, 0x1d, 0x1b);
const LONG_LENGTH = 0x80;

export interface RevocationList {
  readonly pem: string;
  /** The CA's name, as DER. */
  readonly issuer: Buffer;
  /** Infinity if the CA names no time. */
  readonly nextUpdate: number;
}

interface Element {
  readonly tag: number;
  readonly content: Buffer;
}

/** The DER elements that follow each other in `bytes`. Throws if one has no length, or is cut short. */
function* readElements(bytes: Buffer): Generator<Element, undefined> {
  for (let at = 0; at < bytes.length;) {
    const first = bytes.readUInt8(at + 1);
    const start = at + 2 + (first < LONG_LENGTH ? 0 : first - LONG_LENGTH);
    const end = start + (first < LONG_LENGTH ? first : bytes.readUIntBE(at + 2, first - LONG_LENGTH));
    if (end > bytes.length) throw new RangeError("an element is cut short");
    yield { tag: bytes.readUInt8(at), content: bytes.subarray(start, end) };
    at = end;
  }
}

const firstContent = (bytes: Buffer): Buffer => readElements(bytes).next().value?.content ?? Buffer.alloc(0);

/** The signed fields of a list or a certificate that have one of these tags. ASN.1 libraries would parse every entry. */
const readFields = (der: Buffer, ...tags: number[]): Element[] =>
  [...readElements(firstContent(firstContent(der)))].filter(({ tag }) => tags.includes(tag));

/** RFC 5280 5.1.2.4. */
function parseTime({ tag, content }: Element): number {
  const text = content.toString("latin1");
  const century = tag === Tag.GeneralizedTime ? "" : text < "50" ? "20" : "19";
  const [, ...parts] = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/.exec(century + text) ?? [];
  const time = Date.parse(`${parts.slice(0, 3).join("-")}T${parts.slice(3).join(":")}Z`);
  if (Number.isNaN(time)) throw new RangeError("a time is malformed");
  return time;
}

function isDeltaList(der: Buffer): boolean {
  const [field] = readFields(der, Tag.Extensions);
  const extensions = field ? [...readElements(firstContent(field.content))] : [];
  return extensions.some(({ content }) => firstContent(content).equals(DELTA_INDICATOR));
}

function toRevocationList(der: Buffer, path: string): RevocationList {
  const pem = `-----BEGIN X509 CRL-----\n${der.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END X509 CRL-----\n`;
  try {
    createSecureContext({ crl: pem });
    const [, issuer] = readFields(der, Tag.Sequence);
    const [, time] = readFields(der, Tag.UtcTime, Tag.GeneralizedTime);
    if (!issuer) throw new RangeError("it names no issuer");
    const nextUpdate = time ? parseTime(time) : Infinity;
    if (!isDeltaList(der)) return { pem, issuer: issuer.content, nextUpdate };
  } catch (cause) {
    throw new Fault("bad_configuration", `a revocation list in ${path} is damaged`, { cause });
  }
  // OpenSSL would use it in place of the full list, and so admit every certificate that was revoked before.
  throw new Fault("bad_configuration", `${path} holds a delta revocation list; put only full lists there`);
}

/** Any number of them as PEM, or one as DER, which is how CAs publish it. `path` is for messages. */
export function parseRevocationLists(bytes: Buffer, path: string): RevocationList[] {
  // Text may begin with "0" too, which has the tag's value. A list is too long for a length of one byte.
  if (bytes[0] === Tag.Sequence && (bytes[1] ?? 0) > LONG_LENGTH) return [toRevocationList(bytes, path)];
  const blocks = [...decodeText(bytes).matchAll(/-----BEGIN X509 CRL-----([^-]*)/g)];
  if (blocks.length === 0) throw new Fault("bad_configuration", `${path} holds no PEM revocation list`);
  return blocks.map(([, body = ""]) => toRevocationList(Buffer.from(body, "base64"), path));
}

export const readRevocationLists = (path: string): RevocationList[] =>
  parseRevocationLists(readFileUpTo(path, MAX_FILE_BYTES), path);

/** By name only. OpenSSL checks the signature when a certificate is shown. */
export function isListOf({ issuer }: RevocationList, ca: X509Certificate): boolean {
  const [, , , subject] = readFields(ca.raw, Tag.Sequence);
  return subject?.content.equals(issuer) === true;
}
