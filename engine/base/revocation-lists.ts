// Reads the CRLs of other CAs. OpenSSL checks certificates against them.
import { createSecureContext } from "node:tls";
import { Fault } from "./fault.js";
import { decodeText, readFileUpTo } from "./text-file.js";

const MAX_FILE_BYTES = 16 << 20;
const Tag = { Sequence: 0x30, UtcTime: 0x17, GeneralizedTime: 0x18 } as const;

export interface RevocationList {
  readonly pem: string;
  /** Infinity if the CA names no time. */
  readonly nextUpdate: number;
}

/** The DER elements that follow each other in `bytes`. */
function* readElements(bytes: Buffer): Generator<{ tag: number; content: Buffer }, undefined> {
  for (let at = 0; at < bytes.length;) {
    const first = bytes.readUInt8(at + 1);
    const lengthBytes = first < 0x80 ? 0 : first & 0x7f;
    const start = at + 2 + lengthBytes;
    const end = start + (lengthBytes === 0 ? first : bytes.readUIntBE(at + 2, lengthBytes));
    yield { tag: bytes.readUInt8(at), content: bytes.subarray(start, end) };
    at = end;
  }
}

const firstContent = (bytes: Buffer): Buffer => readElements(bytes).next().value?.content ?? Buffer.alloc(0);

/** The second time in the list's head (RFC 5280 5.1). The ASN.1 libraries would first parse every entry. */
function readNextUpdate(der: Buffer): number {
  const [, time] = [...readElements(firstContent(firstContent(der)))].filter(
    ({ tag }) => tag === Tag.UtcTime || tag === Tag.GeneralizedTime,
  );
  if (!time) return Infinity;
  const text = time.content.toString("latin1");
  const century = time.tag === Tag.GeneralizedTime ? "" : text < "50" ? "20" : "19";
  return Date.parse((century + text).replace(/^(\d{4})(..)(..)(..)(..)/, "$1-$2-$3T$4:$5:"));
}

function toRevocationList(der: Buffer, path: string): RevocationList {
  const pem = `-----BEGIN X509 CRL-----\n${der.toString("base64").replace(/.{1,64}/g, "$&\n")}-----END X509 CRL-----\n`;
  try {
    createSecureContext({ crl: pem });
    return { pem, nextUpdate: readNextUpdate(der) };
  } catch (cause) {
    throw new Fault("bad_configuration", `a revocation list in ${path} is damaged`, { cause });
  }
}

/** Any number of them as PEM, or one as DER, which is how CAs publish it. */
export function readRevocationLists(path: string): RevocationList[] {
  const bytes = readFileUpTo(path, MAX_FILE_BYTES);
  if (bytes[0] === Tag.Sequence) return [toRevocationList(bytes, path)];
  const blocks = [...decodeText(bytes).matchAll(/-----BEGIN X509 CRL-----([^-]*)/g)];
  if (blocks.length === 0) throw new Fault("bad_configuration", `${path} holds no PEM revocation list`);
  return blocks.map(([, body = ""]) => toRevocationList(Buffer.from(body, "base64"), path));
}
