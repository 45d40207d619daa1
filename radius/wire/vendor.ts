import { Type } from "./numbers.js";
import { type Attribute, MAX_VALUE_BYTES, type PacketContent } from "./packet.js";

const ID_BYTES = 4;

/** How a vendor lays out its attributes inside Vendor-Specific. RFC 2865 5.26 suggests one byte each. */
export interface VendorFormat {
  readonly id: number;
  readonly typeBytes: number;
  readonly lengthBytes: number;
  /** WiMAX's way of spreading a value over several attributes, which we neither write nor read. */
  readonly continued?: boolean;
}

export const usualFormat = (id: number): VendorFormat => ({ id, typeBytes: 1, lengthBytes: 1 });

export function maxVendorValueBytes({ typeBytes, lengthBytes }: VendorFormat): number {
  return MAX_VALUE_BYTES - ID_BYTES - typeBytes - lengthBytes;
}

export function wrapForVendor({ id, typeBytes, lengthBytes }: VendorFormat, inner: Attribute): Attribute {
  const header = Buffer.allocUnsafe(ID_BYTES + typeBytes + lengthBytes);
  header.writeUInt32BE(id);
  header.writeUIntBE(inner.type, ID_BYTES, typeBytes);
  if (lengthBytes > 0) {
    header.writeUIntBE(typeBytes + lengthBytes + inner.value.length, ID_BYTES + typeBytes, lengthBytes);
  }
  return { type: Type.VendorSpecific, value: Buffer.concat([header, inner.value]) };
}

export function readVendorId({ type, value }: Attribute): number | undefined {
  return type === Type.VendorSpecific && value.length > ID_BYTES ? value.readUInt32BE() : undefined;
}

/** The attributes inside a Vendor-Specific, or `undefined` unless it is this vendor's and well formed. */
export function unwrapForVendor(format: VendorFormat, outer: Attribute): Attribute[] | undefined {
  if (readVendorId(outer) !== format.id) return undefined;
  const { typeBytes, lengthBytes } = format;
  const { value } = outer;
  const inner: Attribute[] = [];
  for (let at = ID_BYTES; at < value.length;) {
    const start = at + typeBytes + lengthBytes;
    if (start > value.length) return undefined;
    const end = lengthBytes === 0 ? value.length : at + value.readUIntBE(at + typeBytes, lengthBytes);
    if (end < start || end > value.length) return undefined;
    inner.push({ type: value.readUIntBE(at, typeBytes), value: value.subarray(start, end) });
    at = end;
  }
  return inner;
}

export function readVendorValues(
  { attributes }: Pick<PacketContent, "attributes">,
  format: VendorFormat,
  type: number,
): Buffer[] {
  const values: Buffer[] = [];
  for (const outer of attributes) {
    for (const inner of unwrapForVendor(format, outer) ?? [])
      if (inner.type === type) values.push(inner.value);
  }
  return values;
}
