import { Secret } from "../secret.js";
import type { Settings } from "../settings.js";
import type { User } from "../users/user.js";
import { addressOf, BY_MAIL, BY_SMS, serverNamedBy } from "./channels.js";
import type { Message } from "./message.js";

export interface PinNotice {
  readonly pin: Secret;
  readonly serial: string;
  readonly owner: User | undefined;
}

/** Makes the message that tells the owner a random PIN. With null, whoever enrolls the token is told. */
type PinHandler = ((notice: PinNotice, settings: Settings) => Message) | null;

const textOf = ({ pin, serial }: PinNotice): Secret =>
  new Secret(`The PIN of your token ${serial} is ${pin.reveal()}`);

/** By the value of the policy action `pinhandling`. */
export const PIN_HANDLERS = {
  reply: null,
  email: (notice, settings) => ({
    kind: "mail",
    via: serverNamedBy(BY_MAIL.via, settings),
    to: [addressOf(notice.owner, BY_MAIL)],
    subject: new Secret("Your PIN"),
    body: textOf(notice),
  }),
  sms: (notice, settings) => ({
    kind: "sms",
    via: serverNamedBy(BY_SMS.via, settings),
    to: addressOf(notice.owner, BY_SMS),
    text: textOf(notice),
  }),
} as const satisfies Record<string, PinHandler>;
