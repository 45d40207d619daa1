// CHAP (RFC 2865 2.2) and MS-CHAPv2 (RFC 2548 2.3) in an Access-Request, and their part of the reply.
import { hash } from "node:crypto";
import type { Random } from "../../../engine/base/environment.js";
import { timingSafeEqualBytes } from "../../../engine/base/secret.js";
import type { HashedPassword } from "../../../engine/login/index.js";
import type { RadiusRequest } from "../../server/request.js";
import { microsoftAttribute, mppeKeyAttributes } from "../../wire/mppe.js";
import { MICROSOFT, MicrosoftType, Type } from "../../wire/numbers.js";
import { type Attribute, attributeValues, type Packet } from "../../wire/packet.js";
import { readVendorValues, usualFormat } from "../../wire/vendor.js";
import { CHALLENGE_BYTES, failureMessage, MsChapV2Response, RESPONSE_BYTES } from "./mschapv2.js";

const CHAP_PASSWORD_BYTES = 17;
const MIN_CHAP_CHALLENGE_BYTES = 5;
const MICROSOFT_FORMAT = usualFormat(MICROSOFT);

/** Encryption is allowed, with keys of 128 bits. pppd takes no keys without these two. */
const MPPE_POLICY = [
  microsoftAttribute(MicrosoftType.MppeEncryptionPolicy, Buffer.of(0, 0, 0, 1)),
  microsoftAttribute(MicrosoftType.MppeEncryptionTypes, Buffer.of(0, 0, 0, 4)),
];

export interface ChapExchange extends HashedPassword {
  /** Throws unless `fits` has found the right password. */
  attributesForAccept(random: Random): Attribute[];
  attributesForReject(random: Random): Attribute[];
}

/** CHAP does not say which charset the password has, so both UTF-8 and Latin-1 are tried. */
function passwordEncodings(password: string): Buffer[] {
  const utf8 = Buffer.from(password);
  const latin1 = Buffer.from(password, "latin1");
  return utf8.length > latin1.length && latin1.toString("latin1") === password ? [utf8, latin1] : [utf8];
}

function parseChap(packet: Packet, response: Buffer): ChapExchange | string {
  const [challenge = packet.authenticator, second] = attributeValues(packet, Type.ChapChallenge);
  if (second || response.length !== CHAP_PASSWORD_BYTES || challenge.length < MIN_CHAP_CHALLENGE_BYTES) {
    return "the CHAP-Password or CHAP-Challenge is malformed";
  }
  const [ident, digest] = [response.subarray(0, 1), response.subarray(1)];
  return {
    method: "CHAP",
    alternative: "PAP",
    fits: (candidate) =>
      passwordEncodings(candidate.reveal()).some((password) =>
        timingSafeEqualBytes(digest, hash("md5", Buffer.concat([ident, password, challenge]), "buffer")),
      ),
    attributesForAccept: () => [],
    attributesForReject: () => [],
  };
}

function parseMsChapV2({ packet, client }: RadiusRequest, response: Buffer): ChapExchange | string {
  const [authenticator, second] = readVendorValues(packet, MICROSOFT_FORMAT, MicrosoftType.ChapChallenge);
  if (second || response.length !== RESPONSE_BYTES || authenticator?.length !== CHALLENGE_BYTES) {
    return "the MS-CHAP2-Response or MS-CHAP-Challenge is malformed or missing";
  }
  const [userName = Buffer.of()] = attributeValues(packet, Type.UserName);
  const hashed = new MsChapV2Response(authenticator, response, userName);
  const reply = (type: number, text: string): Attribute =>
    microsoftAttribute(type, Buffer.concat([response.subarray(0, 1), Buffer.from(text)]));
  return {
    method: "MS-CHAPv2",
    alternative: "PAP",
    fits: (candidate) => hashed.fits(candidate),
    attributesForAccept(random) {
      const proof = hashed.prove();
      if (!proof) throw new Error("the engine accepted MS-CHAPv2 without finding its password");
      return [
        reply(MicrosoftType.Chap2Success, proof.authenticatorResponse),
        ...mppeKeyAttributes(proof.keys, packet, client.sharedSecret, random),
        ...MPPE_POLICY,
      ];
    },
    attributesForReject: (random) => [reply(MicrosoftType.ChapError, failureMessage(random))],
  };
}

/** The exchange that a request holds, what is wrong with it, or `undefined` if it holds none. */
export function parseChapExchange(request: RadiusRequest): ChapExchange | string | undefined {
  const { packet } = request;
  const plain = attributeValues(packet, Type.ChapPassword);
  const microsoft = readVendorValues(packet, MICROSOFT_FORMAT, MicrosoftType.Chap2Response);
  if (plain.length + microsoft.length + attributeValues(packet, Type.UserPassword).length > 1) {
    return "the request has more than one password";
  }
  if (plain[0]) return parseChap(packet, plain[0]);
  if (microsoft[0]) return parseMsChapV2(request, microsoft[0]);
  return readVendorValues(packet, MICROSOFT_FORMAT, MicrosoftType.ChapResponse).length > 0
    ? "the device sent MS-CHAP version 1, which Watchword does not check; set it to PAP"
    : undefined;
}
