// Like TOTP with a long step, except that the code may be used any number of times until its step ends.
import { z } from "#zod";
import { DAY, HOUR, MINUTE, SECOND } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import { parseFields } from "../../../base/fields.js";
import { Secret, timingSafeEqualText } from "../../../base/secret.js";
import { challengeSecondsSetting, defineSetting } from "../../../config/index.js";
import { actionByRole, valueAction } from "../../../policy/index.js";
import type { CodeContext } from "../../codes.js";
import { encodeBase32Key } from "../../key-text.js";
import type { CodeTokenType } from "../../type.js";
import { enrollOath, hashField, hotpCodeAt, OATH_CODE, OATH_PARAMETERS } from "./oath.js";

const UNIT_MS: Readonly<Record<string, number>> = { s: SECOND, m: MINUTE, h: HOUR, d: DAY, y: 365 * DAY };

/** From `43200` or `12h`. NaN for anything else. */
function toStepMs(step: string): number {
  const [, amount, unit = "s"] = /^(\d+)\s*([smhdy])?$/.exec(step) ?? [];
  return Number(amount) * (UNIT_MS[unit] ?? NaN);
}

const stepField = z
  .union([z.string().trim(), z.number().transform(String)])
  .refine(
    (step) => toStepMs(step) >= 30 * SECOND && toStepMs(step) <= 365 * DAY,
    "must be seconds, or a span such as 12h, from 30s to 365d",
  );

const defaultHash = defineSetting(
  "daypassword.hashlib",
  hashField,
  "sha1",
  "The hash algorithm of a new day password token.",
);
const defaultStep = defineSetting(
  "daypassword.timeStep",
  stepField,
  "86400",
  "How long each code of a new day password token lasts: seconds, or a span such as 12h.",
);
const challengeSeconds = challengeSecondsSetting("Daypassword", "day password");
const fixedStep = actionByRole((scope) =>
  valueAction(
    scope,
    "daypassword_timestep",
    { syntax: "SPAN", description: "New daypassword tokens get this timeStep, whichever is asked for." },
    (text) => parseFields(stepField, text),
  ),
);

const parameters = z.object({ timeStep: stepField.optional() });

const currentStep = ({ token, now }: CodeContext): number =>
  Math.floor(now / toStepMs(token.info.timeStep ?? ""));

/** The stored counter is the step of the last login. */
export const dayPasswordTokenType: CodeTokenType = {
  kind: "code",
  name: "daypassword",
  title: "Day password: a code from an app that lasts all day",
  serialPrefix: "DYPW",
  isSelfService: true,
  isWeakFactor: true,
  takesKey: true,
  settings: [defaultHash, defaultStep, challengeSeconds],
  actions: [fixedStep.admin, fixedStep.user],
  infoKeys: { hashlib: hashField, timeStep: null },
  fixableParameters: OATH_PARAMETERS,
  parameters: [{ name: "timeStep", description: "How long a code lasts, such as 12h; a day by default" }],
  codes: {
    areOneTime: false,
    pattern: OATH_CODE,
    check(code, context) {
      const { counter, info } = context.token;
      const step = currentStep(context);
      if (!timingSafeEqualText(code, hotpCodeAt(step, context))) return { kind: "wrong" };
      // Remembered once, so that a device that still sends it tomorrow is not taken for a guesser.
      return {
        kind: "right",
        progress: { counter: step, info },
        counter: step === counter ? undefined : step,
      };
    },
    recover: () => ({ kind: "wrong" }),
    candidates: (context) => [hotpCodeAt(currentStep(context), context)],
    spentCodeAt: (step, context) => (step < currentStep(context) ? hotpCodeAt(step, context) : undefined),
    keyUri({ info, otpLength }, key, { issuer, label }) {
      const query = Object.entries({
        secret: encodeBase32Key(key).reveal(),
        issuer,
        algorithm: (info.hashlib ?? "sha1").toUpperCase(),
        digits: otpLength,
        period: toStepMs(info.timeStep ?? "") / SECOND,
      }).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
      const name = [issuer, label.replaceAll(":", " ")].map(encodeURIComponent).join(":");
      return new Secret(`otpauth://daypassword/${name}?${query.join("&")}`);
    },
    challengeSeconds,
  },
  enroll(input, context) {
    const enrollment = enrollOath(input, defaultHash, context);
    const usual = context.settings.get(defaultStep);
    const fixed = context.callerValue?.(fixedStep);
    const timeStep = fixed ?? parseFields(parameters, input).timeStep ?? usual;
    if (context.selfService && fixed === undefined && toStepMs(timeStep) > toStepMs(usual))
      throw new Fault("forbidden", "Only an admin may make a code last longer than usual.");
    return { ...enrollment, info: { ...enrollment.info, timeStep } };
  },
};
