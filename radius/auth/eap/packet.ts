// EAP packets (RFC 3748 section 4), and their way through RADIUS attributes (RFC 3579 3.1).
import { Type } from "../../wire/numbers.js";
import { type Attribute, MAX_VALUE_BYTES } from "../../wire/packet.js";

export const EAP_HEADER_BYTES = 4;

export const EapCode = { Request: 1, Response: 2, Success: 3, Failure: 4 } as const;
export const EapType = {
  Identity: 1,
  Nak: 3,
  Gtc: 6,
  Tls: 13,
  Ttls: 21,
  Peap: 25,
  MsChapV2: 26,
  Extensions: 33,
} as const;

const METHOD_NAMES: Readonly<Record<number, string>> = {
  4: "EAP-MD5",
  5: "EAP-OTP",
  6: "EAP-GTC",
  13: "EAP-TLS",
  17: "LEAP",
  18: "EAP-SIM",
  21: "EAP-TTLS",
  23: "EAP-AKA",
  25: "PEAP",
  26: "EAP-MSCHAPv2",
  43: "EAP-FAST",
  52: "EAP-pwd",
  55: "TEAP",
};
const MAX_NAMED_METHODS = 4;

/** Ends a conversation with a reject. The message is for the admin, and holds nothing that the peer wrote. */
export class EapError extends Error {}

export interface EapResponse {
  readonly id: number;
  readonly type: number;
  readonly data: Buffer;
}

export const methodName = (type: number): string => METHOD_NAMES[type] ?? `EAP type ${type}`;

/** The methods that a Nak asks for, in words. */
export function describeNakMethods(nak: Buffer): string {
  const wanted = [...nak.subarray(0, MAX_NAMED_METHODS)].filter((type) => type !== 0);
  return wanted.map(methodName).join(" or ") || "a method that it does not name";
}

/** Bytes past the Length field are padding. */
export function decodeResponse(bytes: Buffer): EapResponse {
  const length = bytes.length < EAP_HEADER_BYTES ? 0 : bytes.readUInt16BE(2);
  if (length <= EAP_HEADER_BYTES || length > bytes.length) {
    throw new EapError("the EAP packet has a wrong length");
  }
  if (bytes[0] !== EapCode.Response) throw new EapError("the EAP packet is not a response");
  const [id, type] = [bytes.readUInt8(1), bytes.readUInt8(EAP_HEADER_BYTES)];
  return { id, type, data: bytes.subarray(EAP_HEADER_BYTES + 1, length) };
}

/** The `body` of a request begins with its type. Success and Failure have none. */
export function encodeEap(code: number, id: number, body: Buffer = Buffer.alloc(0)): Buffer {
  const length = EAP_HEADER_BYTES + body.length;
  return Buffer.concat([Buffer.of(code, id, length >> 8, length), body]);
}

export const encodeRequest = (id: number, type: number, data: Buffer): Buffer =>
  encodeEap(EapCode.Request, id, Buffer.concat([Buffer.of(type), data]));

export function eapAttributes(packet: Buffer): Attribute[] {
  return Array.from({ length: Math.ceil(packet.length / MAX_VALUE_BYTES) }, (_, index) => ({
    type: Type.EapMessage,
    value: packet.subarray(index * MAX_VALUE_BYTES, (index + 1) * MAX_VALUE_BYTES),
  }));
}
