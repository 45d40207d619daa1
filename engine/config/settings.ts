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
    `Like DefaultChallengeValidityTime, but only for ${title} tokens.`,
  );

export const SETTINGS = {
  prependPin: defineSetting(
    "PrependPin",
    switchField,
    true,
    "Users type the PIN before the code. If false, they type it after the code.",
  ),
  splitAtSign: defineSetting(
    "splitAtSign",
    switchField,
    true,
    "A login name can include a realm, as user@realm or realm\\user.",
  ),
  countWrongPin: defineSetting(
    "IncFailCountOnFalsePin",
    switchField,
    true,
    "A wrong PIN counts as a failure on the user's tokens. With lockout on, lockout counts it instead.",
  ),
  unlockMinutes: defineSetting(
    "failcounter_clear_timeout",
    integerField(0, 525_600),
    0,
    "Minutes after which a locked token is unlocked automatically. With 0, an admin must unlock it.",
  ),
  autoResync: defineSetting(
    "AutoResync",
    switchField,
    false,
    "Users can resynchronise a token by logging in twice, with two consecutive codes.",
  ),
  autoResyncSeconds: defineSetting(
    "AutoResyncTimeout",
    integerField(1, 3600),
    300,
    "Seconds that may pass between the two logins of AutoResync.",
  ),
  challengeSeconds: defineSetting(
    "DefaultChallengeValidityTime",
    challengeSecondsField,
    120,
    "Seconds that a user has to answer a challenge.",
  ),
  otpLength: defineSetting(
    "DefaultOtpLen",
    otpLengthField,
    6,
    "The number of digits in a new token's codes.",
  ),
  countWindow: defineSetting(
    "DefaultCountWindow",
    countWindowField,
    10,
    "How many codes a new HOTP token may be ahead of the server.",
  ),
  syncWindow: defineSetting(
    "DefaultSyncWindow",
    syncWindowField,
    1000,
    "For a new token: how many codes Watchword searches when the token is resynchronised.",
  ),
  maxFailures: defineSetting(
    "DefaultMaxFailCount",
    maxFailuresField,
    10,
    "How many failed logins in a row lock a new token.",
  ),
  resyncClearsFailures: defineSetting(
    "DefaultResetFailCount",
    switchField,
    false,
    "Resynchronising a token also clears its failures. A successful login always clears them.",
  ),
  clientOverrides: defineSetting(
    "OverrideAuthorizationClient",
    clientOverridesField.optional(),
    undefined,
    "The addresses that may pass on another client's address in an HTTP request, such as a FreeRADIUS server.",
  ),
  serialLength: defineSetting(
    "SerialLength",
    integerField(6, 32),
    8,
    "The number of characters in a generated serial, without its prefix such as TOTP.",
  ),
  samlAttributes: defineSetting(
    "ReturnSamlAttributes",
    switchField,
    true,
    "/validate/samlcheck returns the user's attributes after a successful login.",
  ),
  samlAttributesOnFail: defineSetting(
    "ReturnSamlAttributesOnFail",
    switchField,
    false,
    "/validate/samlcheck returns the user's attributes after a failed login too. Anyone can then read them.",
  ),
  userCacheSeconds: defineSetting(
    "UserCacheExpiration",
    integerField(0, 31_536_000),
    0,
    "Seconds for which Watchword caches a user that it has looked up in a user store. 0 turns the cache off.",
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
