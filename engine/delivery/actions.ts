// The policy actions for mail and SMS. The texts of codes belong to their token types.
import type { RateLimit } from "../access/index.js";
import { MINUTE } from "../base/duration.js";
import {
  choiceAction,
  numberAction,
  parseRate,
  type PolicyRules,
  rightAction,
  valueAction,
} from "../policy/index.js";
import { PIN_HANDLERS } from "./pin-handlers.js";

export const MAX_MESSAGES = valueAction(
  "authentication",
  "max_messages",
  {
    syntax: "COUNT/SPAN",
    description: "The maximum number of codes that are sent to one user in this time; 10/15m by default.",
  },
  parseRate,
);

export const messageLimit = (rules: PolicyRules): RateLimit => ({
  event: "messages",
  ...(rules.one(MAX_MESSAGES)?.value ?? { count: 10, spanMs: 15 * MINUTE }),
});

export const RANDOM_PIN = {
  length: numberAction("enrollment", "otp_pin_random", [4, 32], {
    description: "A new token gets a random PIN of this length, even if the request has a PIN.",
  }),
  handler: choiceAction(
    "enrollment",
    "pinhandling",
    Object.keys(PIN_HANDLERS) as (keyof typeof PIN_HANDLERS)[],
    "Whether the PIN from otp_pin_random is shown to the person who enrolls the token (the default), or sent to the owner.",
  ),
} as const;

export const DELIVERY_RIGHTS = {
  readSmtpServers: rightAction("admin", "smtpserver_read", "see SMTP servers"),
  writeSmtpServers: rightAction("admin", "smtpserver_write", "define, test and delete SMTP servers"),
  readSmsGateways: rightAction("admin", "smsgateway_read", "see SMS gateways"),
  writeSmsGateways: rightAction("admin", "smsgateway_write", "define, test and delete SMS gateways"),
} as const;
