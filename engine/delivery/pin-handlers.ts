import { Secret } from "../base/secret.js";
import type { Settings } from "../config/index.js";
import { getTexts, type Language } from "../languages/index.js";
import type { User } from "../users/index.js";
import { getConfiguredServer, getDeliveryAddress, MAIL_CHANNEL, SMS_CHANNEL } from "./channels.js";
import type { OutgoingMessage } from "./message.js";

export interface PinNotice {
  readonly pin: Secret;
  readonly serial: string;
  readonly owner: User | undefined;
  readonly language: Language;
}

/** Makes the message that tells the owner a random PIN. Null sends none: whoever enrolls the token sees the PIN. */
type PinHandler = ((notice: PinNotice, settings: Settings) => OutgoingMessage) | null;

const formatPinNotice = ({ pin, serial, language }: PinNotice): Secret =>
  new Secret(getTexts(language).sent.pin(serial, pin.reveal()));

/** By the value of the policy action `pinhandling`. */
export const PIN_HANDLERS = {
  reply: null,
  email: (notice, settings) => ({
    kind: "mail",
    via: getConfiguredServer(MAIL_CHANNEL.via, settings),
    to: [getDeliveryAddress(notice.owner, MAIL_CHANNEL)],
    subject: new Secret(getTexts(notice.language).sent.pinSubject),
    body: formatPinNotice(notice),
  }),
  sms: (notice, settings) => ({
    kind: "sms",
    via: getConfiguredServer(SMS_CHANNEL.via, settings),
    to: getDeliveryAddress(notice.owner, SMS_CHANNEL),
    text: formatPinNotice(notice),
  }),
} as const satisfies Record<string, PinHandler>;
