import { z } from "#zod";
import { SECOND } from "../duration.js";
import { Fault } from "../fault.js";
import { integerField, parseFields } from "../fields.js";
import { challengeSecondsOf, setting } from "../settings.js";
import type { Token } from "../store/tokens.js";
import {
  type Counting,
  enrollOath,
  hashField,
  OATH_INFO_KEYS,
  OATH_PARAMETERS,
  countedCodes,
  keyUriWith,
  stepsAround,
} from "./oath.js";
import type { TokenType } from "./type.js";

const stepField = integerField(10, 300);
const windowField = integerField(0, 600);
const shiftField = integerField(-86_400, 86_400);
const COMMON_STEPS = [30, 60];

const defaultHash = setting("totp.hashlib", hashField, "sha1", "Hash of a new TOTP token.");
const defaultStep = setting("totp.timeStep", stepField, 30, "Seconds between the codes of a new TOTP token.");
const defaultWindow = setting(
  "totp.timeWindow",
  windowField,
  180,
  "Seconds by which a new TOTP token's code may be early or late.",
);
const challengeSeconds = challengeSecondsOf("Totp", "TOTP");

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

const stepOf = (token: Token): number => Number(token.info.timeStep);
const stepAt = (token: Token, now: number, shift = 0): number =>
  Math.floor((now / SECOND + shift) / stepOf(token));

/** The stored counter is the last step used, and `timeShift` the seconds that the token's clock is ahead. */
const counting: Counting = {
  window(token, now) {
    const reach = Math.floor(Number(token.info.timeWindow) / stepOf(token));
    return stepsAround(token, stepAt(token, now, Number(token.info.timeShift)), reach);
  },
  // Around the true time, which is where a token whose clock was put right has gone.
  wideWindow: (token, now) => stepsAround(token, stepAt(token, now), token.syncWindow),
  lastUsed: ({ counter }) => (counter > 0 ? counter : undefined),
  timeOf: (token, step) => (step * stepOf(token) - Number(token.info.timeShift)) * SECOND,
  progressAt: (token, step, now) => ({
    counter: step,
    info: { ...token.info, timeShift: String((step - stepAt(token, now)) * stepOf(token)) },
  }),
};

export const totp: TokenType = {
  name: "totp",
  title: "TOTP: time-based one-time codes",
  serialPrefix: "TOTP",
  isSelfService: true,
  settings: [defaultHash, defaultStep, defaultWindow, challengeSeconds],
  // The counter counts steps, so another step length would let spent codes in again.
  infoKeys: { ...OATH_INFO_KEYS, timeStep: null, timeWindow: windowField, timeShift: shiftField },
  fixableParameters: { ...OATH_PARAMETERS, timeStep: COMMON_STEPS.map(String) },
  codes: {
    ...countedCodes(counting),
    keyUri: keyUriWith((token) => ({ type: "totp", period: stepOf(token) })),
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
