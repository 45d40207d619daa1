import { consumeRateLimit } from "../../../access/index.js";
import type { OperationCall } from "../../../access/operations/call.js";
import { randomText, READABLE_ALPHABET } from "../../../base/environment.js";
import { Fault, withLocation } from "../../../base/fault.js";
import { Secret } from "../../../base/secret.js";
import { deliverMessage, messageLimit, PIN_HANDLERS, RANDOM_PIN } from "../../../delivery/index.js";
import type { PolicyRules } from "../../../policy/index.js";
import { personKey, type User } from "../../../users/index.js";

/** A PIN that a policy had generated: the PIN for the reply, or else how it was sent to the owner. */
export interface DeliveredPin {
  readonly pin?: Secret;
  readonly pinSentBy?: string;
}

export function generatePolicyPin({ services }: OperationCall, rules: PolicyRules): Secret | undefined {
  const length = rules.one(RANDOM_PIN.length)?.value;
  return length === undefined
    ? undefined
    : new Secret(randomText(services.random, READABLE_ALPHABET, length));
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
    handler(notice, configuration.settings),
  );
  if (self && !(await consumeRateLimit(services.database, personKey(self), messageLimit(rules), now))) {
    throw new Fault("throttled", "Too many messages were sent. Please try again later.");
  }
  await deliverMessage({ ...services, definitions: configuration.definitions }, message);
  call.note({ detail: `a random PIN was sent by ${name}` });
  return { pinSentBy: name };
}
