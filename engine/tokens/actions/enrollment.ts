// The part of the catalogue for the scope enrollment.
import { parseDuration } from "../../base/duration.js";
import { DIGITS } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { choiceField, parseFields } from "../../base/fields.js";
import {
  choiceAction,
  numberAction,
  type PolicyAction,
  splitWords,
  switchAction,
  valueAction,
} from "../../policy/index.js";
import { isAppType, isVerifiable } from "../kinds.js";
import type { TokenType } from "../type.js";
import { TOKEN_TYPES } from "../types.js";
import { MAX_PASSWORD_LENGTH } from "../types/generated-password.js";
import { LABEL_ACTIONS } from "./label.js";
import { memoizePerTokenType } from "./rights.js";

const scope = "enrollment";
const MAX_TOKENS = 100_000_000;

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const ALPHABETS = { C: LETTERS.toUpperCase(), c: LETTERS, n: DIGITS, s: "!#$%&()*+,-./:;<=>?@[]^_" };

export function buildAlphabet(classes: string): string {
  if (!/^[Ccns]+$/.test(classes))
    throw new Fault("invalid_input", `'${classes}' is not some of C, c, n and s`);
  const all = Object.entries(ALPHABETS)
    .flatMap(([letter, alphabet]) => (classes.includes(letter) ? alphabet : []))
    .join("");
  // People read and type it. Without letters, 0 and 1 cannot be mistaken.
  return /[Cc]/.test(classes) ? all.replace(/[0Oo1Il]/g, "") : all;
}

const limitAction = (name: string, tokens: string): PolicyAction<number> =>
  numberAction(scope, name, [0, MAX_TOKENS], {
    largestWins: true,
    description: `The maximum number of ${tokens} that a user may have in the realm.`,
  });

function byTypeName<Value>(
  types: readonly TokenType[],
  build: (name: string) => Value,
): Partial<Record<string, Value>> {
  return Object.fromEntries(types.map(({ name }) => [name, build(name)]));
}

/** Gives the parser of a list of these types' names. */
export function parseTypeNames(types: readonly TokenType[]): (text: string) => string[] {
  const field = choiceField(types.map(({ name }) => name));
  return (text) => splitWords(text).map((name) => parseFields(field, name.toLowerCase()));
}

export const ENROLLMENT_ACTIONS = {
  autoAssignment: choiceAction(
    scope,
    "autoassignment",
    ["any_pin", "userstore"],
    "A user without a token is assigned a spare token of the realm by logging in with its code, and a new PIN or their password.",
  ),
  changesNeedToken: switchAction(
    scope,
    "changes_need_token",
    "Users who have or had a token must confirm with a second factor before they change their own tokens, PIN or account.",
  ),
  maxPerUser: limitAction("max_token_per_user", "tokens"),
  maxActivePerUser: limitAction("max_active_token_per_user", "enabled tokens"),
  maxOfType: byTypeName(TOKEN_TYPES, (type) => ({
    all: limitAction(`${type}_max_token_per_user`, `${type} tokens`),
    active: limitAction(`${type}_max_active_token_per_user`, `enabled ${type} tokens`),
  })),
  maxPerRealm: numberAction(scope, "max_token_per_realm", [0, MAX_TOKENS], {
    largestWins: true,
    description: "The maximum number of tokens in the realm, including spare tokens.",
  }),
  ...LABEL_ACTIONS,
  appLock: byTypeName(TOKEN_TYPES.filter(isAppType), (type) => ({
    forcePin: switchAction(
      scope,
      `${type}_force_app_pin`,
      "The privacyIDEA Authenticator app asks the user to unlock the phone before it shows a code. Other apps ignore this.",
    ),
    forceUnlock: choiceAction(
      scope,
      `${type}_app_force_unlock`,
      ["any", "biometric", "pin"],
      "How the user must unlock the phone before the privacyIDEA Authenticator app shows a code.",
    ),
  })),
  requireDescription: valueAction(
    scope,
    "require_description",
    { syntax: "TYPE TYPE…", addsUp: true, description: "New tokens of these types need a description." },
    parseTypeNames(TOKEN_TYPES),
  ),
  verify: valueAction(
    scope,
    "verify_enrollment",
    {
      syntax: "TYPE TYPE…",
      addsUp: true,
      description: "New tokens of these types work only after the user has entered a first correct code.",
    },
    parseTypeNames(TOKEN_TYPES.filter(isVerifiable)),
  ),
  encryptPin: switchAction(
    scope,
    "encrypt_pin",
    "New PINs are stored encrypted instead of hashed. This is less secure, but CHAP and MS-CHAPv2 need it.",
    "otp_pin_encrypt",
  ),
  changePinOnFirstUse: switchAction(
    scope,
    "change_pin_on_first_use",
    "A PIN that an admin sets is immediately due to be changed.",
  ),
  changePinEvery: valueAction(
    scope,
    "change_pin_every",
    { syntax: "SPAN", description: "A PIN is due to be changed this long after it is set, such as 180d." },
    parseDuration,
  ),
  lostPasswordLength: numberAction(scope, "losttoken_PW_length", [6, MAX_PASSWORD_LENGTH], {
    aliases: ["losttokenpwlen"],
    description: "The length of the password that replaces a lost token; 16 by default.",
  }),
  lostPasswordAlphabet: valueAction(
    scope,
    "losttoken_PW_contents",
    {
      syntax: "Ccns",
      aliases: ["losttokenpwcontents"],
      description:
        "The characters of the password that replaces a lost token: capitals (C), small letters (c), digits (n) and symbols (s); all by default.",
    },
    buildAlphabet,
  ),
  lostDays: numberAction(scope, "losttoken_valid", [1, 3650], {
    aliases: ["losttokenvalid"],
    description: "The number of days for which the password that replaces a lost token works; 10 by default.",
  }),
} as const;

/** Undefined for a type that has no two-step enrollment. */
export const twoStepActions = memoizePerTokenType((type) => {
  if (!isAppType(type)) return undefined;
  const size = (what: string, range: [number, number], description: string): PolicyAction<number> =>
    numberAction(scope, `${type.name}_2step_${what}`, range, { description });
  return {
    clientBytes: size(
      "clientsize",
      [4, 64],
      "In a two-step enrollment, the bytes in the phone's part of the key; 8 by default.",
    ),
    serverBytes: size(
      "serversize",
      [10, 128],
      "In a two-step enrollment, the bytes in the server's part of the key; the key's size by default.",
    ),
    rounds: size(
      "difficulty",
      [1, 1_000_000],
      "In a two-step enrollment, the rounds of PBKDF2; 10,000 by default.",
    ),
  };
});
