import type { z } from "#zod";
import { choiceField, integerField, parseFields, switchField } from "../base/fields.js";
import { clientOverridesField } from "./client-overrides.js";

/** A system setting, under privacyIDEA's key. It lives in the database, so all nodes share it. */
export interface Setting<Value = unknown> {
  readonly key: string;
  /** A plainer name, which stands for `key` wherever one is typed. */
  readonly alias?: string;
  readonly field: z.ZodType<Value>;
  readonly fallback: Value;
  readonly description: string;
}

export function defineSetting<Value>(
  key: string,
  field: z.ZodType<Value>,
  fallback: NoInfer<Value>,
  description: string,
): Setting<Value> {
  return { key, field, fallback, description };
}

export const otpLengthField = choiceField(["6", "8"]).transform(Number);
export const countWindowField = integerField(1, 100);
export const syncWindowField = integerField(1, 10_000);
export const maxFailuresField = integerField(1, 10_000);
export const challengeSecondsField = integerField(1, 3600);

/** `HotpChallengeValidityTime` and the like. */
export const challengeSecondsSetting = (prefix: string, title = prefix): Setting<number | null> =>
  defineSetting<number | null>(
    `${prefix}ChallengeValidityTime`,
    challengeSecondsField,
    null,
    `Replaces DefaultChallengeValidityTime for ${title} tokens.`,
  );

export const SETTINGS = {
  prependPin: defineSetting(
    "PrependPin",
    switchField,
    true,
    "The PIN is typed before the code, not after it.",
  ),
  splitAtSign: defineSetting(
    "splitAtSign",
    switchField,
    true,
    "Read a realm from user@realm and realm\\user.",
  ),
  countWrongPin: defineSetting(
    "IncFailCountOnFalsePin",
    switchField,
    true,
    "A wrong PIN counts as a failure.",
  ),
  unlockMinutes: defineSetting(
    "failcounter_clear_timeout",
    integerField(0, 525_600),
    0,
    "Minutes after which a locked token may be tried again; 0 waits for an admin.",
  ),
  autoResync: defineSetting(
    "AutoResync",
    switchField,
    false,
    "Two successive codes resynchronise a token at login.",
  ),
  autoResyncSeconds: defineSetting(
    "AutoResyncTimeout",
    integerField(1, 3600),
    300,
    "Seconds allowed between the two codes of AutoResync.",
  ),
  challengeSeconds: defineSetting(
    "DefaultChallengeValidityTime",
    challengeSecondsField,
    120,
    "Seconds in which a challenge can be answered.",
  ),
  otpLength: defineSetting("DefaultOtpLen", otpLengthField, 6, "Digits in a new token's codes."),
  countWindow: defineSetting(
    "DefaultCountWindow",
    countWindowField,
    10,
    "Codes that a new HOTP token may run ahead.",
  ),
  syncWindow: defineSetting(
    "DefaultSyncWindow",
    syncWindowField,
    1000,
    "Codes searched to resynchronise a new token.",
  ),
  maxFailures: defineSetting(
    "DefaultMaxFailCount",
    maxFailuresField,
    10,
    "Failures in a row that lock a new token.",
  ),
  resyncClearsFailures: defineSetting(
    "DefaultResetFailCount",
    switchField,
    false,
    "Resynchronising a token clears its fail counter too. A login always does.",
  ),
  clientOverrides: defineSetting(
    "OverrideAuthorizationClient",
    clientOverridesField.optional(),
    undefined,
    "The HTTP proxies that may name the client for whom they ask.",
  ),
  serialLength: defineSetting(
    "SerialLength",
    integerField(6, 32),
    8,
    "Characters after a generated serial's prefix.",
  ),
  samlAttributes: defineSetting(
    "ReturnSamlAttributes",
    switchField,
    true,
    "/validate/samlcheck gives the user's attributes.",
  ),
  samlAttributesOnFail: defineSetting(
    "ReturnSamlAttributesOnFail",
    switchField,
    false,
    "It gives them after a wrong password too, and so to anyone.",
  ),
  userCacheSeconds: defineSetting(
    "UserCacheExpiration",
    integerField(0, 31_536_000),
    0,
    "Seconds for which a user store's answer to a name is reused; 0 always asks.",
  ),
} as const;

export class Settings {
  readonly #stored: ReadonlyMap<string, { readonly value: string }>;
  readonly #parsed = new Map<Setting, unknown>();

  constructor(stored: ReadonlyMap<string, { readonly value: string }>) {
    this.#stored = stored;
  }

  get<Value>(wanted: Setting<Value>): Value {
    if (!this.#parsed.has(wanted)) {
      const stored = this.#stored.get(wanted.key);
      this.#parsed.set(wanted, stored ? parseFields(wanted.field, stored.value) : wanted.fallback);
    }
    return this.#parsed.get(wanted) as Value;
  }
}
