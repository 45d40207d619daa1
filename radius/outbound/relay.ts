// What passes between a device and its `first_factor_server`, or a roll-out's old server. Keys are hidden with the
// secret and the authenticator of one hop, so they are revealed when they arrive and hidden anew for the device.
import type { Random } from "../../engine/base/environment.js";
import { Outage } from "../../engine/base/fault.js";
import { Secret } from "../../engine/base/secret.js";
import { microsoftAttribute } from "../wire/mppe.js";
import { MICROSOFT, MicrosoftType, Type } from "../wire/numbers.js";
import { type Attribute, hasAttribute, type Packet } from "../wire/packet.js";
import type { SharedSecret } from "../wire/shared-secret.js";
import { readVendorId, unwrapForVendor, usualFormat } from "../wire/vendor.js";

const MICROSOFT_FORMAT = usualFormat(MICROSOFT);

/** What a server's policies commonly look at, and CHAP. Nothing that could name another user than User-Name does. */
const TO_SERVER: readonly number[] = [
  ...[Type.NasIpAddress, Type.NasIpv6Address, Type.NasPort, Type.NasPortType, Type.ServiceType],
  ...[Type.FramedProtocol, Type.CalledStationId, Type.CallingStationId, Type.TunnelType],
  ...[Type.TunnelMediumType, Type.TunnelClientEndpoint, Type.ChapPassword, Type.ChapChallenge],
];
const MS_CHAP_TO_SERVER: readonly number[] = [MicrosoftType.ChapChallenge, MicrosoftType.Chap2Response];

/** These belong to the hop between us and the server. */
const NOT_TO_DEVICE: readonly number[] = [
  Type.MessageAuthenticator,
  Type.ProxyState,
  Type.State,
  Type.EapMessage,
];
const MPPE_KEYS: readonly number[] = [MicrosoftType.MppeSendKey, MicrosoftType.MppeRecvKey];

/** One Vendor-Specific for each of Microsoft's attributes, so that each can be kept or left out by itself. */
const splitMicrosoft = (attributes: readonly Attribute[]): Attribute[] =>
  attributes.flatMap(
    (outer) =>
      unwrapForVendor(MICROSOFT_FORMAT, outer)?.map(({ type, value }) => microsoftAttribute(type, value)) ?? [
        outer,
      ],
  );

const readMicrosoft = (attribute: Attribute): Attribute | undefined =>
  unwrapForVendor(MICROSOFT_FORMAT, attribute)?.[0];

const isMicrosoft = (attribute: Attribute, types: readonly number[]): boolean =>
  types.includes(readMicrosoft(attribute)?.type ?? -1);

/** Changes the part of an attribute that is hidden with a salt, if it has one. Tunnel-Password's tag stays. */
function convertHidden(attribute: Attribute, convert: (value: Buffer) => Buffer): Attribute {
  const { type, value } = attribute;
  if (type === Type.TunnelPassword)
    return { type, value: Buffer.concat([value.subarray(0, 1), convert(value.subarray(1))]) };
  const inner = readMicrosoft(attribute);
  return inner && MPPE_KEYS.includes(inner.type)
    ? microsoftAttribute(inner.type, convert(inner.value))
    : attribute;
}

/** The part of a device's request that goes on to the server, besides the name and a PAP password. */
export function selectForServer(packet: Packet): Attribute[] {
  const selected = splitMicrosoft(packet.attributes).filter(
    (attribute) => TO_SERVER.includes(attribute.type) || isMicrosoft(attribute, MS_CHAP_TO_SERVER),
  );
  // Without CHAP-Challenge the challenge is the device's authenticator, and our request has another.
  const lacksChallenge = hasAttribute(packet, Type.ChapPassword) && !hasAttribute(packet, Type.ChapChallenge);
  return lacksChallenge ? [...selected, { type: Type.ChapChallenge, value: packet.authenticator }] : selected;
}

/** The attributes of the server's Accept as one text, with the keys revealed. `authenticator` is our request's. */
export function packServerReply(
  attributes: readonly Attribute[],
  secret: SharedSecret,
  authenticator: Buffer,
): Secret {
  const reveal = (hidden: Buffer): Buffer => {
    const key = secret.revealKey(hidden, authenticator);
    if (!key) throw new Outage("upstream", "the RADIUS server's Accept holds a malformed key");
    return key;
  };
  const texts = splitMicrosoft(attributes)
    .filter((it) => !NOT_TO_DEVICE.includes(it.type) && !isMicrosoft(it, [MicrosoftType.ChapMppeKeys]))
    .map((attribute) => convertHidden(attribute, reveal))
    .map(({ type, value }) => `${type}:${value.toString("base64")}`);
  return new Secret(texts.join(" "));
}

/** Tells attributes apart by their type, and a vendor's by the vendor and the first type inside. */
function attributeKind(attribute: Attribute): string {
  const vendor = readVendorId(attribute);
  return vendor === undefined ? String(attribute.type) : `${vendor} ${attribute.value[4] ?? 0}`;
}

/** What `packServerReply` kept, for the Accept that answers `request`. An attribute that is in `own` is left out. */
export function unpackServerReply(
  packed: Secret,
  own: readonly Attribute[],
  request: Packet,
  secret: SharedSecret,
  random: Random,
): Attribute[] {
  const ownKinds = new Set(own.map(attributeKind));
  // A salt has its first bit set, and no two in one packet are the same.
  let salt = random(2).readUInt16BE();
  const hide = (key: Buffer): Buffer => {
    salt = (salt + 1) | 0x8000;
    return secret.hideKey(key, request.authenticator, Buffer.of((salt >> 8) & 0xff, salt & 0xff));
  };
  return Array.from(packed.reveal().matchAll(/(\d+):(\S*)/g), ([, type, value = ""]) => ({
    type: Number(type),
    value: Buffer.from(value, "base64"),
  }))
    .filter((attribute) => !ownKinds.has(attributeKind(attribute)))
    .map((attribute) => convertHidden(attribute, hide));
}

/** Without the keys and the MS-CHAP2-Success of a server's Accept. EAP has its own way to send both. */
export const withoutServerProof = (attributes: readonly Attribute[]): Attribute[] =>
  attributes.filter((attribute) => !isMicrosoft(attribute, [...MPPE_KEYS, MicrosoftType.Chap2Success]));
