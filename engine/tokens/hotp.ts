import { challengeSecondsOf, setting } from "../settings.js";
import {
  type Counting,
  countedCodes,
  enrollOath,
  hashField,
  keyUriWith,
  OATH_INFO_KEYS,
  OATH_PARAMETERS,
  range,
} from "./oath.js";
import type { TokenType } from "./type.js";

export const hotpHash = setting("hotp.hashlib", hashField, "sha1", "Hash of a new HOTP token.");
const challengeSeconds = challengeSecondsOf("Hotp", "HOTP");

/** The stored counter is the next one expected. */
export const eventCounting: Counting = {
  window: ({ counter, countWindow }) => range(counter, counter + countWindow - 1),
  wideWindow: ({ counter, syncWindow }) => range(counter, counter + syncWindow - 1),
  lastUsed: ({ counter }) => (counter > 0 ? counter - 1 : undefined),
  progressAt: ({ info }, used) => ({ counter: used + 1, info }),
};

export const hotp: TokenType = {
  name: "hotp",
  title: "HOTP: counter-based one-time codes",
  serialPrefix: "OATH",
  isSelfService: true,
  settings: [hotpHash, challengeSeconds],
  infoKeys: OATH_INFO_KEYS,
  fixableParameters: OATH_PARAMETERS,
  codes: {
    ...countedCodes(eventCounting),
    keyUri: keyUriWith(({ counter }) => ({ type: "hotp", counter })),
    challengeSeconds,
  },
  enroll: (parameters, context) => enrollOath(parameters, hotpHash, context),
};
