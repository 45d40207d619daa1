import { challengeSecondsField, setting } from "../settings.js";
import {
  type Counting,
  enrollOath,
  hashField,
  OATH_INFO_KEYS,
  OATH_PARAMETERS,
  oathCodes,
  range,
} from "./oath.js";
import type { TokenType } from "./type.js";

const defaultHash = setting("hotp.hashlib", hashField, "sha1", "Hash of a new HOTP token.");
const challengeSeconds = setting<number | null>(
  "HotpChallengeValidityTime",
  challengeSecondsField,
  null,
  "Replaces DefaultChallengeValidityTime for HOTP tokens.",
);

/** The stored counter is the next one expected. */
const counting: Counting = {
  window: ({ counter, countWindow }) => range(counter, counter + countWindow - 1),
  wideWindow: ({ counter, syncWindow }) => range(counter, counter + syncWindow - 1),
  lastUsed: ({ counter }) => (counter > 0 ? counter - 1 : undefined),
  progressAt: ({ info }, used) => ({ counter: used + 1, info }),
  uriParameters: ({ counter }) => ({ type: "hotp", counter }),
};

export const hotp: TokenType = {
  name: "hotp",
  title: "HOTP: counter-based one-time codes",
  serialPrefix: "OATH",
  isSelfService: true,
  settings: [defaultHash, challengeSeconds],
  infoKeys: OATH_INFO_KEYS,
  fixableParameters: OATH_PARAMETERS,
  codes: oathCodes(counting, challengeSeconds),
  enroll: (parameters, context) => enrollOath(parameters, defaultHash, context),
};
