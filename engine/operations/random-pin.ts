import { deliver } from "../delivery/courier.js";
import { PIN_HANDLERS } from "../delivery/pin-handlers.js";
import { randomText, READABLE } from "../environment.js";
import { Fault, inPlace } from "../fault.js";
import { messageLimit, RANDOM_PIN } from "../policy/delivery-actions.js";
import type { Rules } from "../policy/rules.js";
import { Secret } from "../secret.js";
import { countWithin } from "../store/rate-limit.js";
import { personKey, type User } from "../users/user.js";
import type { Call } from "./call.js";

/** A PIN that a policy had made: itself, or how its owner was told. */
export interface HandedPin {
  readonly pin?: Secret;
  readonly pinSentBy?: string;
}

export function randomPin({ services }: Call, rules: Rules): Secret | undefined {
  const length = rules.one(RANDOM_PIN.length)?.value;
  return length === undefined ? undefined : new Secret(randomText(services.random, READABLE, length));
}

/** Comes before the token is stored, so that no token has a PIN that nobody knows. */
export async function handOverPin(
  call: Call,
  rules: Rules,
  notice: { pin: Secret; serial: string; owner: User | undefined },
): Promise<HandedPin> {
  const { services, configuration, self, now } = call;
  const name = rules.one(RANDOM_PIN.handler)?.value ?? "reply";
  const handler = PIN_HANDLERS[name];
  if (!handler) return { pin: notice.pin };
  const message = inPlace("the random PIN cannot be sent", () => handler(notice, configuration.settings));
  if (self && !(await countWithin(services.database, personKey(self), messageLimit(rules), now))) {
    throw new Fault("throttled", "Too many messages were sent. Please try again later.");
  }
  await deliver({ keys: services.keys, definitions: configuration.definitions }, message);
  call.note({ detail: `a random PIN was sent by ${name}` });
  return { pinSentBy: name };
}
