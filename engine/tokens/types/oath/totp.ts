import { z } from "#zod";
import { SECOND } from "../../../base/duration.js";
import { Fault } from "../../../base/fault.js";
import { integerField, parseFields } from "../../../base/fields.js";
import { challengeSecondsSetting, defineSetting } from "../../../config/index.js";
import type { Token } from "../../store/tokens.js";
import type { CodeTokenType } from "../../type.js";
import {
  counterBasedCodes,
  type CounterStrategy,
  enrollOath,
  hashField,
  keyUriBuilder,
  OATH_INFO_KEYS,
  OATH_PARAMETERS,
  stepsAround,
} from "./oath.js";

const stepField = integerField(10, 300);
const windowField = integerField(0, 600);
const shiftField = integerField(-86_400, 86_400);
const COMMON_STEPS = [30, 60];

const defaultHash = defineSetting(
  "totp.hashlib",
  hashField,
  "sha1",
  "The hash algorithm of a new TOTP token.",
);
const defaultStep = defineSetting(
  "totp.timeStep",
  stepField,
  30,
  "Seconds between the codes of a new TOTP token.",
);
const defaultWindow = defineSetting(
  "totp.timeWindow",
  windowField,
  180,
  "Seconds by which a new TOTP token's code may be early or late.",
);
const challengeSeconds = challengeSecondsSetting("Totp", "TOTP");

const timeParameters = z.object({
  timeStep: stepField.optional(),
  timeWindow: windowField.optional(),
  timeShift: shiftField.default(0),
});

/** Each of these would make more codes valid at once, or one for longer. */
function refuseWidening(given: z.output<typeof timeParameters>, usualStep: number, window: number): void {
  const { timeStep = usualStep, timeWindow = window, timeShift } = given;
  if (timeWindow > window || timeShift !== 0 || ![usualStep, ...COMMON_STEPS].includes(timeStep)) {
    throw new Fault("forbidden", "Only an admin may set timeWindow, timeShift or an unusual timeStep.");
  }
}

const stepSeconds = (token: Token): number => Number(token.info.timeStep);
const stepAt = (token: Token, now: number, shift = 0): number =>
  Math.floor((now / SECOND + shift) / stepSeconds(token));

/** The stored counter is the last step used, and `timeShift` the seconds that the token's clock is ahead. */
const timeCounterStrategy: CounterStrategy = {
  window(token, now) {
    const reach = Math.floor(Number(token.info.timeWindow) / stepSeconds(token));
    return stepsAround(token, stepAt(token, now, Number(token.info.timeShift)), reach);
  },
  // Around the true time, which is where a token whose clock was put right has gone.
  wideWindow: (token, now) => stepsAround(token, stepAt(token, now), token.syncWindow),
  lastUsed: ({ counter }) => (counter > 0 ? counter : undefined),
  counterToTime: (token, step) => (step * stepSeconds(token) - Number(token.info.timeShift)) * SECOND,
  progressAt: (token, step, now) => ({
    counter: step,
    info: { ...token.info, timeShift: String((step - stepAt(token, now)) * stepSeconds(token)) },
  }),
};

export const totpTokenType: CodeTokenType = {
  kind: "code",
  name: "totp",
  title: "TOTP: time-based one-time codes",
  serialPrefix: "TOTP",
  isSelfService: true,
  takesKey: true,
  settings: [defaultHash, defaultStep, defaultWindow, challengeSeconds],
  // The counter counts steps, so another step length would let spent codes in again.
  infoKeys: { ...OATH_INFO_KEYS, timeStep: null, timeWindow: windowField, timeShift: shiftField },
  fixableParameters: { ...OATH_PARAMETERS, timeStep: COMMON_STEPS.map(String) },
  codes: {
    ...counterBasedCodes(timeCounterStrategy),
    keyUri: keyUriBuilder((token) => ({ type: "totp", period: stepSeconds(token) })),
    challengeSeconds,
  },
  enroll(parameters, context) {
    const enrollment = enrollOath(parameters, defaultHash, context);
    const given = parseFields(timeParameters, parameters);
    const { settings, selfService } = context;
    const step = settings.get(defaultStep);
    const window = Number(selfService?.oldInfo.timeWindow ?? settings.get(defaultWindow));
    if (selfService) refuseWidening(given, step, window);
    const info = {
      ...enrollment.info,
      timeStep: String(given.timeStep ?? step),
      timeWindow: String(given.timeWindow ?? window),
      timeShift: String(given.timeShift),
    };
    return { ...enrollment, info };
  },
};
