import { Fault } from "../../../base/fault.js";
import { Pattern } from "../../../base/pattern.js";
import { Secret } from "../../../base/secret.js";
import { challengeSecondsField, defineSetting } from "../../../config/index.js";
import {
  checkBodyTemplate,
  checkTemplate,
  fillBodyTemplate,
  fillTemplate,
  MAIL_CHANNEL,
} from "../../../delivery/index.js";
import { getTexts } from "../../../languages/index.js";
import { switchAction, valueAction } from "../../../policy/index.js";
import type { ChallengeTokenType } from "../../type.js";
import { CODE_TAGS, nextCodeLifetimeSetting, sentCodeBehaviour } from "./sent-code.js";

const scope = "authentication";
const text = valueAction(
  scope,
  "emailtext",
  {
    syntax: "TEXT|file:NAME",
    description: "The text of the mail with a code; {otp} by default. A file is sent as HTML.",
  },
  (template) => checkBodyTemplate(template, CODE_TAGS, "otp"),
);
const subject = valueAction(
  scope,
  "emailsubject",
  { syntax: "TEXT", description: "The subject of the mail with a code; 'Your OTP' by default." },
  (template) => checkTemplate(template, CODE_TAGS),
);
const ahead = {
  action: switchAction(
    scope,
    "emailautosend",
    "After a login with an email token, the next code is sent automatically.",
  ),
  seconds: nextCodeLifetimeSetting("email.autosendValidity", "emailautosend"),
};
const seconds = defineSetting(
  "email.validtime",
  challengeSecondsField,
  120,
  "Seconds for which a mailed code works.",
);

/** privacyIDEA names a Python module here. This is its own, which tests only the form of an address, as we always do. */
const FORM_ONLY = "privacyidea.lib.utils.emailvalidation";
const findPatterns = (value: string): string[] => /^\/(.+)\/$/s.exec(value.trim())?.slice(1) ?? [];
const validation = valueAction(
  "enrollment",
  "email_validation",
  {
    syntax: "/REGEX/",
    patternsIn: findPatterns,
    description: "The whole address of a new email token must match this regular expression.",
  },
  (value) => {
    const [source] = value.trim() === FORM_ONLY ? [".*"] : findPatterns(value);
    if (source !== undefined) return new Pattern(source, { ignoreCase: true });
    throw new Fault("invalid_input", "takes a regular expression between slashes, and no Python module");
  },
);

const behaviour = sentCodeBehaviour({
  channel: MAIL_CHANNEL,
  addressKey: "email",
  prompt: "Enter the OTP from the Email:",
  seconds,
  ahead,
  wording(rules, language) {
    const body = rules.one(text)?.value ?? "{otp}";
    const title = rules.one(subject)?.value ?? getTexts(language).sent.codeSubject;
    return ({ via, to }, tags, folder) => ({
      kind: "mail",
      via,
      to: [to],
      subject: new Secret(fillTemplate(title, tags)),
      ...fillBodyTemplate(body, tags, folder, "otp"),
    });
  },
});

export const emailTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "email",
  title: "Email: a code is sent by mail",
  serialPrefix: "PIEM",
  settings: [MAIL_CHANNEL.via, seconds, ahead.seconds],
  actions: [text, subject, ahead.action, validation],
  ...behaviour,
  enroll(parameters, context) {
    const enrollment = behaviour.enroll(parameters, context);
    const { email } = enrollment.info;
    const patterns = context.rules.one(validation)?.value;
    if (email === undefined || !patterns || patterns.coversAll(email)) return enrollment;
    throw new Fault("invalid_input", "email: a policy does not allow this address");
  },
};
