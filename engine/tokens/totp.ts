import { z } from "zod";
import { SECOND } from "../duration.js";
import { integerField, parseFields } from "../fields.js";
import { challengeSecondsField, setting } from "../settings.js";
import type { Token } from "../store/tokens.js";
import { type Counting, enrollOath, hashField, oathCodes } from "./oath.js";
import type { TokenType } from "./type.js";

const stepField = integerField(10, 300);
const windowField = integerField(0, 600);

const defaultHash = setting("totp.hashlib", hashField, "sha1", "Hash of a new TOTP token.");
const defaultStep = setting("totp.timeStep", stepField, 30, "Seconds between the codes of a new TOTP token.");
const defaultWindow = setting(
  "totp.timeWindow",
  windowField,
  180,
  "Seconds by which a new TOTP token's code may be early or late.",
);
const challengeSeconds = setting<number | null>(
  "TotpChallengeValidityTime",
  challengeSecondsField,
  null,
  "Replaces DefaultChallengeValidityTime for TOTP tokens.",
);

const timeParameters = z.object({
  timeStep: stepField.optional(),
  timeWindow: windowField.optional(),
  timeShift: integerField(-86_400, 86_400).default(0),
});

const stepOf = (token: Token): number => Number(token.info.timeStep);
const stepAt = (token: Token, now: number, shift = 0): number =>
  Math.floor((now / SECOND + shift) / stepOf(token));

/** The unused steps within `reach` of `centre`, nearest first. */
function around(token: Token, centre: number, reach: number): number[] {
  const steps = [centre];
  for (let distance = 1; distance <= reach; distance++) steps.push(centre - distance, centre + distance);
  return steps.filter((step) => step > token.counter);
}

/** The stored counter is the last step used, and `timeShift` the seconds that the token's clock is ahead. */
const counting: Counting = {
  window(token, now) {
    const reach = Math.floor(Number(token.info.timeWindow) / stepOf(token));
    return around(token, stepAt(token, now, Number(token.info.timeShift)), reach);
  },
  // Around the true time, which is where a token whose clock was put right has gone.
  wideWindow: (token, now) => around(token, stepAt(token, now), token.syncWindow),
  lastUsed: ({ counter }) => (counter > 0 ? counter : undefined),
  progressAt: (token, step, now) => ({
    counter: step,
    info: { ...token.info, timeShift: String((step - stepAt(token, now)) * stepOf(token)) },
  }),
  uriParameters: (token) => ({ type: "totp", period: stepOf(token) }),
};

export const totp: TokenType = {
  name: "totp",
  serialPrefix: "TOTP",
  settings: [defaultHash, defaultStep, defaultWindow, challengeSeconds],
  codes: oathCodes(counting, challengeSeconds),
  enroll(parameters, context) {
    const enrollment = enrollOath(parameters, defaultHash, context);
    const given = parseFields(timeParameters, parameters);
    const info = {
      ...enrollment.info,
      timeStep: String(given.timeStep ?? context.settings.get(defaultStep)),
      timeWindow: String(given.timeWindow ?? context.settings.get(defaultWindow)),
      timeShift: String(given.timeShift),
    };
    return { ...enrollment, info };
  },
};
