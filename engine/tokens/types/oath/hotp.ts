import { challengeSecondsSetting, defineSetting } from "../../../config/index.js";
import type { CodeTokenType } from "../../type.js";
import {
  counterBasedCodes,
  counterRange,
  type CounterStrategy,
  enrollOath,
  hashField,
  keyUriBuilder,
  OATH_INFO_KEYS,
  OATH_PARAMETERS,
} from "./oath.js";

export const hotpHashSetting = defineSetting(
  "hotp.hashlib",
  hashField,
  "sha1",
  "The hash algorithm of a new HOTP token.",
);
const challengeSeconds = challengeSecondsSetting("Hotp", "HOTP");

/** The stored counter is the next one expected. */
export const eventCounterStrategy: CounterStrategy = {
  window: ({ counter, countWindow }) => counterRange(counter, counter + countWindow - 1),
  wideWindow: ({ counter, syncWindow }) => counterRange(counter, counter + syncWindow - 1),
  lastUsed: ({ counter }) => (counter > 0 ? counter - 1 : undefined),
  progressAt: ({ info }, used) => ({ counter: used + 1, info }),
};

export const hotpTokenType: CodeTokenType = {
  kind: "code",
  name: "hotp",
  title: "HOTP: counter-based one-time codes",
  serialPrefix: "OATH",
  isSelfService: true,
  takesKey: true,
  settings: [hotpHashSetting, challengeSeconds],
  infoKeys: OATH_INFO_KEYS,
  fixableParameters: OATH_PARAMETERS,
  codes: {
    ...counterBasedCodes(eventCounterStrategy),
    keyUri: keyUriBuilder(({ counter }) => ({ type: "hotp", counter })),
    challengeSeconds,
  },
  enroll: (parameters, context) => enrollOath(parameters, hotpHashSetting, context),
};
