import { hash } from "node:crypto";
import { z } from "#zod";
import { SECOND } from "../../../base/duration.js";
import { parseFields, textField } from "../../../base/fields.js";
import { Secret } from "../../../base/secret.js";
import { challengeSecondsSetting, otpLengthField, SETTINGS } from "../../../config/index.js";
import type { Token } from "../../store/tokens.js";
import type { CodeTokenType } from "../../type.js";
import { readOrGenerateKey } from "../given-key.js";
import { counterBasedCodes, stepsAround } from "./oath.js";

const STEP_MS = 10 * SECOND;

const challengeSeconds = challengeSecondsSetting("Motp", "mOTP");
const parameters = z.object({
  motppin: textField(64).refine((pin) => pin !== "", "must not be empty"),
  otplen: otpLengthField.optional(),
});

const window = (token: Token, now: number): number[] =>
  stepsAround(token, Math.floor(now / STEP_MS), 2 * token.countWindow);

/** Mobile-OTP. The stored key is the app's secret as text followed by the app's PIN, as the codes use them. */
export const motpTokenType: CodeTokenType = {
  kind: "code",
  name: "motp",
  title: "mOTP: the Mobile-OTP app",
  serialPrefix: "PIMO",
  isSelfService: true,
  takesKey: true,
  canForceServerKey: true,
  settings: [challengeSeconds],
  infoKeys: {},
  fixableParameters: {},
  parameters: [
    { name: "motppin", description: "The PIN that is typed into the app", isSecret: true, isRequired: true },
  ],
  codes: {
    ...counterBasedCodes(
      {
        window,
        // No drift is kept, so there is nothing further out to find.
        wideWindow: () => [],
        lastUsed: ({ counter }) => (counter > 0 ? counter : undefined),
        counterToTime: (_, step) => step * STEP_MS,
        progressAt: ({ info }, step) => ({ counter: step, info }),
      },
      (step, { token, key }) => hash("md5", `${step}${key.reveal().toString()}`).slice(0, token.otpLength),
    ),
    resync: undefined,
    challengeSeconds,
  },
  enroll(input, { random, settings, serial }) {
    const { motppin, otplen = settings.get(SETTINGS.otpLength) } = parseFields(parameters, input);
    const { key, seed } = readOrGenerateKey(input, { min: 8, max: 32, generated: 16 }, random);
    const secret = key.reveal().toString("hex");
    const uri = new Secret(`motp://Watchword:${encodeURIComponent(serial)}?secret=${secret}`);
    return {
      key: new Secret(Buffer.from(secret + motppin)),
      otpLength: otplen,
      info: {},
      handout: { link: seed.link && { field: "motpurl", description: "URL for an mOTP app", uri } },
    };
  },
};
