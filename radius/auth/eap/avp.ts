// The attributes inside EAP-TTLS (RFC 5281 section 10).
import { EapError } from "./packet.js";

const HEADER_BYTES = 8;
const VENDOR_BYTES = 4;
const Flag = { Vendor: 0x80, Mandatory: 0x40 } as const;

export interface AvpKind {
  readonly code: number;
  /** Zero for RADIUS's own attributes. */
  readonly vendor: number;
}

export interface Avp extends AvpKind {
  readonly isMandatory: boolean;
  readonly value: Buffer;
}

const padded = (length: number): number => Math.ceil(length / 4) * 4;

export function decodeAvps(bytes: Buffer): Avp[] {
  const avps: Avp[] = [];
  for (let at = 0; at < bytes.length;) {
    const flags = bytes[at + 4] ?? 0;
    const start = at + HEADER_BYTES + (flags & Flag.Vendor ? VENDOR_BYTES : 0);
    const end = start > bytes.length ? 0 : at + bytes.readUIntBE(at + 5, 3);
    if (end < start || end > bytes.length)
      throw new EapError("an attribute inside EAP-TTLS has a wrong length");
    avps.push({
      code: bytes.readUInt32BE(at),
      vendor: flags & Flag.Vendor ? bytes.readUInt32BE(at + HEADER_BYTES) : 0,
      isMandatory: (flags & Flag.Mandatory) !== 0,
      value: bytes.subarray(start, end),
    });
    at = padded(end);
  }
  return avps;
}

export function encodeAvp({ code, vendor }: AvpKind, value: Buffer): Buffer {
  const start = HEADER_BYTES + (vendor === 0 ? 0 : VENDOR_BYTES);
  const bytes = Buffer.alloc(padded(start + value.length));
  bytes.writeUInt32BE(code);
  bytes[4] = Flag.Mandatory | (vendor === 0 ? 0 : Flag.Vendor);
  bytes.writeUIntBE(start + value.length, 5, 3);
  if (vendor !== 0) bytes.writeUInt32BE(vendor, HEADER_BYTES);
  bytes.set(value, start);
  return bytes;
}

export const isOfKind = (avp: Avp, { code, vendor }: AvpKind): boolean =>
  avp.code === code && avp.vendor === vendor;

export function findSingleAvp(avps: readonly Avp[], kind: AvpKind): Buffer | undefined {
  const [first, second] = avps.filter((avp) => isOfKind(avp, kind));
  if (second) throw new EapError(`attribute ${kind.code} is repeated inside EAP-TTLS`);
  return first?.value;
}
