// The part of the catalogue for people who cannot sign in: registering, and resetting a password.
import { Pattern } from "../base/pattern.js";
import { checkBodyTemplate } from "../delivery/index.js";
import { type PolicyAction, rightAction, switchAction, valueAction } from "../policy/index.js";

const scope = "register";

const nameAction = (name: string, syntax: string, description: string): PolicyAction<string> =>
  valueAction(scope, name, { syntax, description }, (text) => text.trim());

const withoutSlashes = (text: string): string => text.trim().replace(/^\/(.*)\/$/s, "$1");

export const REGISTER_ACTIONS = {
  resolver: nameAction(
    "resolver",
    "RESOLVER",
    "Lets people register, and adds them to this editable resolver.",
  ),
  realm: valueAction(
    scope,
    "realm",
    { syntax: "REALM", description: "The realm of people who register, if it is not the default realm." },
    (text) => text.trim().toLowerCase(),
  ),
  smtpServer: nameAction(
    "smtpconfig",
    "SERVER",
    "The SMTP server for the code, if it is not that of email.identifier.",
  ),
  requiredEmail: valueAction(
    scope,
    "requiredemail",
    {
      syntax: "/REGEX/",
      addsUp: true,
      patternsIn: (text) => [withoutSlashes(text)],
      description: "The whole mail address must match one of these regular expressions.",
    },
    (text) => new Pattern(withoutSlashes(text), { ignoreCase: true }),
  ),
  body: valueAction(
    scope,
    "registration_body",
    {
      syntax: "TEXT|file:NAME",
      description: "The text of the registration mail. {regkey} is replaced by the code.",
    },
    (template) => checkBodyTemplate(template, ["regkey", "user", "realm", "url"], "regkey"),
  ),
  hideReason: switchAction(
    scope,
    "hide_specific_error_message",
    "A refused registration does not say why. The audit log still has the reason.",
  ),
} as const;

export const PASSWORD_RESET = rightAction(
  "user",
  "password_reset",
  "request a mail with a link that resets their password",
);
