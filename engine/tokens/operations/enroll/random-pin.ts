import { consumeRateLimit } from "../../../access/index.js";
import type { OperationCall } from "../../../access/operations/call.js";

import { Fault, withLocation } from "../../../base/fault.js";
import type { Secret } from "../../../base/secret.js";
import { deliverMessage, messageLimit, PIN_HANDLERS, RANDOM_PIN } from "../../../delivery/index.js";
import type { PolicyRules } from "../../../policy/index.js";
import { personKey, type User } from "../../../users/index.js";
import { generatePin, PIN_ACTIONS, pinActionsForType } from "../../actions/pin-rules.js";
import type { TokenType } from "../../type.js";
import { type TokenPlacement, toRightTarget } from "../token-access.js";
import { getOwnerLanguage } from "./owner-language.js";

/** A PIN that a policy had generated: the PIN for the reply, or else how it was sent to the owner. */
export interface DeliveredPin {
  readonly pin?: Secret;
  readonly pinSentBy?: string;
}

/** It has the characters that `otp_pin_contents` asks of the caller's own PINs. */
export function generateCallersPin(
  call: OperationCall,
  type: TokenType,
  placement: TokenPlacement,
  length: number,
): Secret {
  const target = toRightTarget(placement);
  const contents =
    call.value(pinActionsForType(type).contents, target) ?? call.value(PIN_ACTIONS.contents, target);
  return generatePin(call.services.random, length, contents);
}

export function generatePolicyPin(
  call: OperationCall,
  rules: PolicyRules,
  type: TokenType,
  placement: TokenPlacement,
): Secret | undefined {
  const length = rules.one(RANDOM_PIN.length)?.value;
  return length === undefined ? undefined : generateCallersPin(call, type, placement, length);
}

/** Comes before the token is stored, so that no token has a PIN that nobody knows. */
export async function deliverPin(
  call: OperationCall,
  rules: PolicyRules,
  notice: { pin: Secret; serial: string; owner: User | undefined },
): Promise<DeliveredPin> {
  const { services, configuration, self, now } = call;
  const name = rules.one(RANDOM_PIN.handler)?.value ?? "reply";
  const handler = PIN_HANDLERS[name];
  if (!handler) return { pin: notice.pin };
  const message = withLocation("the random PIN cannot be sent", () =>
    handler({ ...notice, language: getOwnerLanguage(call, rules, notice.owner) }, configuration.settings),
  );
  if (self && !(await consumeRateLimit(services.database, personKey(self), messageLimit(rules), now))) {
    throw new Fault("throttled", "Too many messages were sent. Please try again later.");
  }
  await deliverMessage({ ...services, definitions: configuration.definitions }, message);
  call.note({ detail: `a random PIN was sent by ${name}` });
  return { pinSentBy: name };
}
