import { adminRight, numberAction, type PolicyAction } from "../../policy/index.js";
import { APP_TYPES } from "../types.js";

export const FUTURE_CODE_RIGHTS = {
  fetch: adminRight("getotp", "fetch a token's future codes, as far as the scope gettoken allows"),
} as const;

export const MAX_FUTURE_CODES = 1000;

/** By token type. */
export const FUTURE_CODE_LIMITS: Readonly<Partial<Record<string, PolicyAction<number>>>> = Object.fromEntries(
  APP_TYPES.map((type) => [
    type,
    numberAction("gettoken", `max_count_${type}`, [0, MAX_FUTURE_CODES], {
      description: `The admins in the policy's field \`user\` may fetch this many future codes of ${type} tokens.`,
    }),
  ]),
);
