import { timingSafeEqualBytes } from "../../engine/base/secret.js";
import { Code, Type } from "./numbers.js";
import {
  type Attribute,
  attributeValues,
  AUTHENTICATOR_BYTES,
  AUTHENTICATOR_OFFSET,
  encodedLength,
  encodePacket,
  HEADER_BYTES,
  MAX_PACKET_BYTES,
  type Packet,
  type PacketContent,
  proxyStateAttributes,
} from "./packet.js";
import type { SharedSecret } from "./shared-secret.js";

/** Stands for the authenticator while an Accounting-Request or a Disconnect-Request is signed. */
export const ZEROS = Buffer.alloc(AUTHENTICATOR_BYTES);
const BLANK: Attribute = { type: Type.MessageAuthenticator, value: ZEROS };

/** What a packet's Message-Authenticator (RFC 3579 3.2) turned out to be. */
export type Signature = "valid" | "absent" | "wrong";

/** Message-Authenticator goes first, where it defeats the chosen-prefix attack of CVE-2024-3596. */
export function encodeSigned(
  { code, id, authenticator, attributes }: PacketContent,
  secret: SharedSecret,
): Buffer {
  const bytes = encodePacket({ code, id, authenticator, attributes: [BLANK, ...attributes] });
  bytes.set(secret.hmac(bytes), HEADER_BYTES + 2);
  return bytes;
}

/** A request whose authenticator is a digest of the packet (RFC 5176 2.3 and 3.4). */
export function encodeDigested(content: Omit<PacketContent, "authenticator">, secret: SharedSecret): Buffer {
  const bytes = encodeSigned({ ...content, authenticator: ZEROS }, secret);
  bytes.set(secret.digest(bytes), AUTHENTICATOR_OFFSET);
  return bytes;
}

/** Adds Message-Authenticator and the request's Proxy-States. `attributes` must fit `roomInReply`. */
export function encodeReply(
  request: PacketContent,
  code: number,
  attributes: readonly Attribute[],
  secret: SharedSecret,
): Buffer {
  const { id, authenticator } = request;
  const all = [...attributes, ...proxyStateAttributes(request)];
  // No RFC says how to compute it for accounting, and devices disagree.
  const encode = request.code === Code.AccountingRequest ? encodePacket : encodeSigned;
  const bytes = encode({ code, id, authenticator, attributes: all }, secret);
  bytes.set(secret.digest(bytes), AUTHENTICATOR_OFFSET);
  return bytes;
}

/** How many bytes of attributes a reply to this request can take. */
export function roomInReply(request: PacketContent): number {
  return MAX_PACKET_BYTES - HEADER_BYTES - encodedLength([BLANK, ...proxyStateAttributes(request)]);
}

function copyWithAuthenticator(packet: Packet, authenticator: Buffer): Buffer {
  const copy = Buffer.from(packet.bytes);
  copy.set(authenticator, AUTHENTICATOR_OFFSET);
  return copy;
}

/** Checks the bytes as received, wherever the attribute sits. A reply needs its request's authenticator. */
export function checkMessageAuthenticator(
  packet: Packet,
  secret: SharedSecret,
  requestAuthenticator = packet.authenticator,
): Signature {
  const [claimed, second] = attributeValues(packet, Type.MessageAuthenticator);
  if (!claimed) return "absent";
  if (second || claimed.length !== AUTHENTICATOR_BYTES) return "wrong";
  const signed = copyWithAuthenticator(packet, requestAuthenticator);
  signed.set(BLANK.value, claimed.byteOffset - packet.bytes.byteOffset);
  return timingSafeEqualBytes(claimed, secret.hmac(signed)) ? "valid" : "wrong";
}

export function hasResponseAuthenticator(
  reply: Packet,
  secret: SharedSecret,
  requestAuthenticator: Buffer,
): boolean {
  return timingSafeEqualBytes(
    reply.authenticator,
    secret.digest(copyWithAuthenticator(reply, requestAuthenticator)),
  );
}
