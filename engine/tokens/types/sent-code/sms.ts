import { z } from "#zod";
import { Fault } from "../../../base/fault.js";
import { parseFields, textField } from "../../../base/fields.js";
import { Secret } from "../../../base/secret.js";
import { challengeSecondsField, defineSetting } from "../../../config/index.js";
import { checkTemplate, fillTemplate, isFirebaseGateway, SMS_CHANNEL } from "../../../delivery/index.js";
import { actionByRole, splitWords, switchAction, valueAction } from "../../../policy/index.js";
import type { EnrollmentContext } from "../../enrollment.js";
import type { ChallengeTokenType } from "../../type.js";
import { CODE_TAGS, nextCodeLifetimeSetting, sentCodeBehaviour } from "./sent-code.js";

const scope = "authentication";
const text = valueAction(
  scope,
  "smstext",
  { syntax: "TEXT", description: "The text of the SMS with a code; {otp} by default." },
  (template) => checkTemplate(template, CODE_TAGS, "otp"),
);
const ahead = {
  action: switchAction(
    scope,
    "smsautosend",
    "After a login with an SMS token, the next code is sent automatically.",
  ),
  seconds: nextCodeLifetimeSetting("sms.autosendValidity", "smsautosend"),
};
const seconds = defineSetting(
  "sms.providerTimeout",
  challengeSecondsField,
  300,
  "Seconds for which a code by SMS works.",
);

/** The enrollment parameter and info key of a token's own gateway. */
const GATEWAY = "sms.identifier";
const gatewayParameter = z.object({ [GATEWAY]: textField(64).optional() });
const gateways = actionByRole((role) =>
  valueAction(
    role,
    "sms_gateways",
    {
      syntax: "GATEWAY GATEWAY…",
      addsUp: true,
      description:
        "The gateways that may be chosen for a new SMS token, with the parameter `sms.identifier`.",
    },
    splitWords,
  ),
);

/** Anyone may name the usual gateway. */
function chooseGateway(given: unknown, context: EnrollmentContext): string | undefined {
  const { definitions, settings } = context;
  const name = parseFields(gatewayParameter, given)[GATEWAY];
  if (!name) return undefined;
  if (
    name !== settings.get(SMS_CHANNEL.via) &&
    context.callerValues?.(gateways)?.flat().includes(name) === false
  )
    throw new Fault("forbidden", `No policy has the gateway '${name}' in sms_gateways.`);
  if (definitions.sms_gateway.has(name) && !isFirebaseGateway(definitions, name)) return name;
  throw new Fault("invalid_input", `${GATEWAY}: there is no SMS gateway '${name}'`);
}

const behaviour = sentCodeBehaviour({
  channel: SMS_CHANNEL,
  addressKey: "phone",
  senderKey: GATEWAY,
  prompt: "Enter the OTP from the SMS:",
  seconds,
  ahead,
  wording(rules) {
    const template = rules.one(text)?.value ?? "{otp}";
    return (route, tags) => ({ kind: "sms", ...route, text: new Secret(fillTemplate(template, tags)) });
  },
});

export const smsTokenType: ChallengeTokenType = {
  kind: "challenge",
  name: "sms",
  title: "SMS: a code is sent to a phone",
  serialPrefix: "PISM",
  settings: [SMS_CHANNEL.via, seconds, ahead.seconds],
  actions: [text, ahead.action, gateways.admin, gateways.user],
  parameters: [{ name: GATEWAY, description: "the token's own SMS gateway, in place of the usual one" }],
  ...behaviour,
  enroll(given, context) {
    const gateway = chooseGateway(given, context);
    const enrollment = behaviour.enroll(given, context);
    return gateway === undefined
      ? enrollment
      : { ...enrollment, info: { ...enrollment.info, [GATEWAY]: gateway } };
  },
};
