// The three RADIUS replies that carry EAP. None may hold Reply-Message (RFC 3579 2.6.5).
import type { Random } from "../../../engine/base/environment.js";
import type { RadiusAnswer, RadiusRequest } from "../../server/request.js";
import { mppeKeyAttributes, type SessionKeys } from "../../wire/mppe.js";
import { Code, Type } from "../../wire/numbers.js";
import { type Attribute, attributeValues, encodedLength } from "../../wire/packet.js";
import { roomInReply } from "../../wire/signing.js";
import { trimTrailingZeros } from "./inner-login.js";
import { eapAttributes, EapCode, EapError, encodeEap } from "./packet.js";
import type { EapSession } from "./sessions.js";

export const readEapMessage = ({ packet }: RadiusRequest): Buffer =>
  Buffer.concat(attributeValues(packet, Type.EapMessage));

const finalEapAttributes = (code: number, request: RadiusRequest): Attribute[] =>
  eapAttributes(encodeEap(code, readEapMessage(request)[1] ?? 0));

export const eapChallenge = ({ state }: EapSession, eapRequest: Buffer): RadiusAnswer => ({
  code: Code.AccessChallenge,
  attributes: [...eapAttributes(eapRequest), { type: Type.State, value: Buffer.from(state) }],
});

export const eapFailure = (request: RadiusRequest): RadiusAnswer => ({
  code: Code.AccessReject,
  attributes: finalEapAttributes(EapCode.Failure, request),
});

/** Names the user, so that the device's accounting is not about "anonymous". */
export function eapSuccess(
  { acceptAttributes, conversation }: EapSession,
  keys: SessionKeys | undefined,
  request: RadiusRequest,
  random: Random,
): RadiusAnswer {
  const { name } = conversation;
  if (!acceptAttributes || !name) throw new Error("an EAP method ended well without a login");
  const { packet, client } = request;
  const isNamed = acceptAttributes.some(({ type }) => type === Type.UserName);
  const attributes = [
    ...finalEapAttributes(EapCode.Success, request),
    ...(keys ? mppeKeyAttributes(keys, packet, client.sharedSecret, random) : []),
    ...(isNamed ? [] : [{ type: Type.UserName, value: trimTrailingZeros(name) }]),
    ...acceptAttributes.filter(({ type }) => type !== Type.ReplyMessage),
  ];
  if (encodedLength(attributes) > roomInReply(packet)) {
    throw new EapError("the login was right, but the reply rules leave no room in the packet for the keys");
  }
  return { code: Code.AccessAccept, attributes };
}
