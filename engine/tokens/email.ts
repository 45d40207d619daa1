import { BY_MAIL } from "../delivery/channels.js";
import { checkBody, checkTemplate, fill, fillBody } from "../delivery/template.js";
import { switchAction, valueAction } from "../policy/action.js";
import { Secret } from "../secret.js";
import { challengeSecondsField, setting } from "../settings.js";
import { aheadSeconds, CODE_TAGS, sentCodes } from "./sent-code.js";
import type { TokenType } from "./type.js";

const scope = "authentication";
const text = valueAction(
  scope,
  "emailtext",
  {
    syntax: "TEXT|file:NAME",
    description: "The mail that carries a code; {otp} by default. A file is sent as HTML.",
  },
  (template) => checkBody(template, CODE_TAGS, "otp"),
);
const subject = valueAction(
  scope,
  "emailsubject",
  { syntax: "TEXT", description: "Its subject; 'Your OTP' by default." },
  (template) => checkTemplate(template, CODE_TAGS),
);
const ahead = {
  action: switchAction(scope, "emailautosend", "A login with an email token has the next code sent."),
  seconds: aheadSeconds("email.autosendValidity", "emailautosend"),
};
const seconds = setting(
  "email.validtime",
  challengeSecondsField,
  120,
  "Seconds for which a mailed code works.",
);

export const email: TokenType = {
  name: "email",
  title: "Email: a code is sent by mail",
  serialPrefix: "PIEM",
  settings: [BY_MAIL.via, seconds, ahead.seconds],
  actions: [text, subject, ahead.action],
  ...sentCodes({
    channel: BY_MAIL,
    addressKey: "email",
    prompt: "Enter the OTP from the Email:",
    seconds,
    ahead,
    wording(rules) {
      const [body, title] = [rules.one(text)?.value ?? "{otp}", rules.one(subject)?.value ?? "Your OTP"];
      return ({ via, to }, tags, folder) => ({
        kind: "mail",
        via,
        to: [to],
        subject: new Secret(fill(title, tags)),
        ...fillBody(body, tags, folder, "otp"),
      });
    },
  }),
};
