// The TLVs with which PEAP ends (MS-PEAP 2.2.4).
import { EapError } from "./packet.js";

export const TlvType = { Result: 3, Cryptobinding: 12 } as const;
const KNOWN_TYPES: readonly number[] = Object.values(TlvType);
const HEADER_BYTES = 4;
const MANDATORY = 0x8000;
const TYPE_BITS = 0x3fff;

/** Only a result is mandatory. */
export function encodeTlv(type: number, value: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt16BE(type === TlvType.Result ? type | MANDATORY : type);
  header.writeUInt16BE(value.length, 2);
  return Buffer.concat([header, value]);
}

/** The values of the known TLVs, by type. */
export function decodeTlvs(bytes: Buffer): Map<number, Buffer> {
  const values = new Map<number, Buffer>();
  for (let at = 0; at < bytes.length;) {
    const start = at + HEADER_BYTES;
    const end = start > bytes.length ? Infinity : start + bytes.readUInt16BE(at + 2);
    if (end > bytes.length) throw new EapError("a TLV inside PEAP has a wrong length");
    const field = bytes.readUInt16BE(at);
    const type = field & TYPE_BITS;
    if (values.has(type)) throw new EapError(`TLV ${type} is repeated inside PEAP`);
    if (KNOWN_TYPES.includes(type)) values.set(type, bytes.subarray(start, end));
    else if (field & MANDATORY) throw new EapError(`the peer insists on the unknown TLV ${type} inside PEAP`);
    at = end;
  }
  return values;
}
