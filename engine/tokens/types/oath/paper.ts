import { z } from "#zod";
import { integerField, parseFields } from "../../../base/fields.js";
import { Secret } from "../../../base/secret.js";
import { challengeSecondsSetting } from "../../../config/index.js";
import { numberAction } from "../../../policy/index.js";
import type { Token } from "../../store/tokens.js";
import type { CodeTokenType } from "../../type.js";
import { eventCounterStrategy, hotpHashSetting } from "./hotp.js";
import { counterBasedCodes, counterRange, enrollOath, hotpCodeAt, OATH_INFO_KEYS } from "./oath.js";

const [USUAL_COUNT, MAX_COUNT] = [100, 1000];

const count = numberAction("enrollment", "papertoken_count", [1, MAX_COUNT], {
  description: `The number of codes on a new paper list; ${USUAL_COUNT} by default.`,
});
const challengeSeconds = challengeSecondsSetting("Paper", "paper");
const parameters = z.looseObject({ papertoken_count: integerField(1, MAX_COUNT).default(USUAL_COUNT) });

/** The counters that are on the printed list. A migrated list has no known end. */
const keepListed = ({ info }: Token, counters: readonly number[]): number[] =>
  counters.filter((counter) => counter < Number(info.papertoken_count ?? Infinity));

export const paperTokenType: CodeTokenType = {
  kind: "code",
  name: "paper",
  title: "Paper: a printed list of codes",
  serialPrefix: "PPR",
  isSelfService: true,
  isLinkable: true,
  isVerifiable: true,
  settings: [challengeSeconds],
  actions: [count],
  infoKeys: { ...OATH_INFO_KEYS, papertoken_count: null },
  fixableParameters: {},
  parameters: [
    { name: "papertoken_count", description: "How many codes, where no policy says", form: "int" },
  ],
  takesKey: false,
  codes: {
    ...counterBasedCodes({
      ...eventCounterStrategy,
      window: (token, now) => keepListed(token, eventCounterStrategy.window(token, now)),
      wideWindow: (token, now) => keepListed(token, eventCounterStrategy.wideWindow(token, now)),
    }),
    challengeSeconds,
  },
  enroll(input, context) {
    const given = parseFields(parameters, input);
    const length = context.rules.one(count)?.value ?? given.papertoken_count;
    const { key, otpLength, info } = enrollOath({ ...given, genkey: true }, hotpHashSetting, context);
    const codes = counterRange(0, length - 1).map(
      (counter) => new Secret(hotpCodeAt(counter, { token: { otpLength, info }, key })),
    );
    return { key, otpLength, info: { ...info, papertoken_count: String(length) }, handout: { codes } };
  },
};
