// The three RADIUS replies that carry EAP. None may hold Reply-Message (RFC 3579 2.6.5).
import type { Random } from "../../engine/environment.js";
import type { Answer } from "../server/access.js";
import type { Request } from "../server/admission.js";
import { mppeKeyAttributes } from "../wire/mppe.js";
import { Code, Type } from "../wire/numbers.js";
import { type Attribute, encodedLength, valuesOf } from "../wire/packet.js";
import { roomInReply } from "../wire/signing.js";
import { unpadded } from "./inner-login.js";
import { EapCode, eapAttributes, EapProblem, encodeEap } from "./packet.js";
import type { Session } from "./sessions.js";

export const eapMessageOf = ({ packet }: Request): Buffer => Buffer.concat(valuesOf(packet, Type.EapMessage));

const ending = (code: number, request: Request): Attribute[] =>
  eapAttributes(encodeEap(code, eapMessageOf(request)[1] ?? 0));

export const proceeding = ({ state }: Session, eapRequest: Buffer): Answer => ({
  code: Code.AccessChallenge,
  attributes: [...eapAttributes(eapRequest), { type: Type.State, value: Buffer.from(state) }],
});

export const failure = (request: Request): Answer => ({
  code: Code.AccessReject,
  attributes: ending(EapCode.Failure, request),
});

/** Names the user, so that the device's accounting is not about "anonymous". */
export function success({ granted, conversation }: Session, request: Request, random: Random): Answer {
  const { innerName } = conversation;
  if (!granted || !innerName) throw new Error("an EAP method ended well without a login");
  const { packet, client } = request;
  const isNamed = granted.some(({ type }) => type === Type.UserName);
  const attributes = [
    ...ending(EapCode.Success, request),
    ...mppeKeyAttributes(conversation.keys(), packet, client.sharedSecret, random),
    ...(isNamed ? [] : [{ type: Type.UserName, value: unpadded(innerName) }]),
    ...granted.filter(({ type }) => type !== Type.ReplyMessage),
  ];
  if (encodedLength(attributes) > roomInReply(packet)) {
    throw new EapProblem("the login was right, but the reply rules leave no room in the packet for the keys");
  }
  return { code: Code.AccessAccept, attributes };
}
