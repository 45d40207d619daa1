import { Type } from "./numbers.js";

export const AUTHENTICATOR_OFFSET = 4;
export const AUTHENTICATOR_BYTES = 16;
export const HEADER_BYTES = 20;
export const MAX_PACKET_BYTES = 4096;
export const MAX_VALUE_BYTES = 253;
const INTEGER_BYTES = 4;

export interface Attribute {
  readonly type: number;
  readonly value: Buffer;
}

export interface PacketContent {
  readonly code: number;
  readonly id: number;
  readonly authenticator: Buffer;
  readonly attributes: readonly Attribute[];
}

/** Well framed, but not yet verified. The authenticator and every value are views into `bytes`. */
export interface Packet extends PacketContent {
  /** As received, less anything past the Length field. */
  readonly bytes: Buffer;
}

export interface Malformed {
  readonly problem: string;
}

/** RFC 2865 sections 3 and 5. Never throws. */
export function decodePacket(datagram: Buffer): Packet | Malformed {
  if (datagram.length < HEADER_BYTES) return { problem: "it is shorter than a RADIUS header" };
  const length = datagram.readUInt16BE(2);
  if (length < HEADER_BYTES || length > MAX_PACKET_BYTES) {
    return { problem: `its Length is outside ${HEADER_BYTES} to ${MAX_PACKET_BYTES}` };
  }
  if (length > datagram.length) return { problem: "it is shorter than its Length" };

  const bytes = length === datagram.length ? datagram : datagram.subarray(0, length);
  const attributes: Attribute[] = [];
  for (let at = HEADER_BYTES; at < length;) {
    const end = at + (bytes[at + 1] ?? 0);
    if (end < at + 2 || end > length) return { problem: `the attribute at byte ${at} has a wrong length` };
    attributes.push({ type: bytes.readUInt8(at), value: bytes.subarray(at + 2, end) });
    at = end;
  }
  const authenticator = bytes.subarray(AUTHENTICATOR_OFFSET, HEADER_BYTES);
  return { code: bytes.readUInt8(0), id: bytes.readUInt8(1), authenticator, attributes, bytes };
}

export function encodedLength(attributes: readonly Attribute[]): number {
  return attributes.reduce((sum, { value }) => sum + 2 + value.length, 0);
}

/** Frames without signing. Callers check sizes first, so an excess here is a bug and throws. */
export function encodePacket({ code, id, authenticator, attributes }: PacketContent): Buffer {
  const length = HEADER_BYTES + encodedLength(attributes);
  if (length > MAX_PACKET_BYTES) throw new RangeError(`a RADIUS packet cannot hold ${length} bytes`);
  const bytes = Buffer.allocUnsafe(length);
  bytes[0] = code;
  bytes[1] = id;
  bytes.writeUInt16BE(length, 2);
  bytes.set(authenticator, AUTHENTICATOR_OFFSET);
  let at = HEADER_BYTES;
  for (const { type, value } of attributes) {
    if (value.length > MAX_VALUE_BYTES) throw new RangeError(`attribute ${type} is too long`);
    bytes[at] = type;
    bytes[at + 1] = 2 + value.length;
    bytes.set(value, at + 2);
    at += 2 + value.length;
  }
  return bytes;
}

export function attributeValues({ attributes }: Pick<PacketContent, "attributes">, type: number): Buffer[] {
  // Most types occur once at most, and V8 would make room for 17 values at the first `push` on an empty list.
  let values: Buffer[] | undefined;
  for (const attribute of attributes) {
    if (attribute.type !== type) continue;
    if (values) values.push(attribute.value);
    else values = [attribute.value];
  }
  return values ?? [];
}

/** The first of this type, if it is an integer. */
export function readInteger(packet: PacketContent, type: number): number | undefined {
  const [value] = attributeValues(packet, type);
  return value?.length === INTEGER_BYTES ? value.readUInt32BE() : undefined;
}

export function integerAttribute(type: number, integer: number): Attribute {
  const value = Buffer.alloc(INTEGER_BYTES);
  value.writeUInt32BE(integer);
  return { type, value };
}

export function hasAttribute({ attributes }: PacketContent, type: number): boolean {
  return attributes.some((attribute) => attribute.type === type);
}

/** What every reply must echo, unchanged and in order. */
export function proxyStateAttributes({ attributes }: PacketContent): Attribute[] {
  return attributes.filter(({ type }) => type === Type.ProxyState);
}
