// What a PIN must be like when an admin or a user sets one.
import { Fault } from "../../base/fault.js";
import { MAX_SECRET_LENGTH } from "../../base/fields.js";
import type { Secret } from "../../base/secret.js";
import { type ActionByRole, actionByRole, numberAction, valueAction } from "../../policy/index.js";
import type { PolicyLookup } from "../challenges.js";
import type { TokenType } from "../type.js";
import { memoizePerTokenType } from "./rights.js";

const CLASSES: Readonly<Record<string, { readonly name: string; readonly pattern: RegExp }>> = {
  c: { name: "a letter", pattern: /[a-zA-Z]/ },
  n: { name: "a digit", pattern: /\d/ },
  s: { name: "a special character", pattern: /[[\].:,;_<>+*!/()=?$§%&#~^-]/ },
};

/** Without a sign a PIN needs each class. With `-` it may hold nothing else, and with `+` one is enough. */
interface Contents {
  readonly sign: string;
  readonly classes: readonly (typeof CLASSES)[string][];
}

function readContents(text: string): Contents {
  const [, sign = "", letters] = /^([+-]?)([cns]+)$/.exec(text.trim()) ?? [];
  if (letters === undefined) {
    throw new Fault("invalid_input", `'${text}' is not some of c, n and s, with an optional + or - before`);
  }
  const classes = Object.entries(CLASSES).filter(([letter]) => letters.includes(letter));
  return { sign, classes: classes.map(([, each]) => each) };
}

export interface PinActions {
  readonly min: ActionByRole<number>;
  readonly max: ActionByRole<number>;
  readonly contents: ActionByRole<Contents>;
}

function pinActions(prefix: string, pin: string): PinActions {
  const length = (name: string, description: string): ActionByRole<number> =>
    actionByRole((scope) => numberAction(scope, prefix + name, [0, MAX_SECRET_LENGTH], { description }));
  const syntax = "[+|-]cns";
  const description = `Letters (c), digits (n) or special characters (s) that ${pin} needs.`;
  return {
    min: length("otp_pin_minlength", `The fewest characters in ${pin}.`),
    max: length("otp_pin_maxlength", `The most characters in ${pin}.`),
    contents: actionByRole((scope) =>
      valueAction(scope, `${prefix}otp_pin_contents`, { syntax, description }, readContents),
    ),
  };
}

export const PIN_ACTIONS = pinActions("", "a PIN");
/** The same actions for one token type. Each overrides the general one. */
export const pinActionsForType = memoizePerTokenType(({ name }) =>
  pinActions(`${name}_`, `a ${name} token's PIN`),
);

export interface PinRules {
  readonly min?: number;
  readonly max?: number;
  readonly contents?: Contents;
}

/** The rules for a PIN that a user sets within a login. */
export function readUserPinRules(rules: PolicyLookup, type: TokenType): PinRules {
  const own = pinActionsForType(type);
  return {
    min: (rules.one(own.min.user) ?? rules.one(PIN_ACTIONS.min.user))?.value,
    max: (rules.one(own.max.user) ?? rules.one(PIN_ACTIONS.max.user))?.value,
    contents: (rules.one(own.contents.user) ?? rules.one(PIN_ACTIONS.contents.user))?.value,
  };
}

function findContentsProblem(characters: readonly string[], { sign, classes }: Contents): string | undefined {
  const missing = classes.filter(({ pattern }) => !characters.some((each) => pattern.test(each)));
  const names = (list: Contents["classes"], word: string): string => list.map(({ name }) => name).join(word);
  if (sign === "+" ? missing.length === classes.length : missing.length > 0) {
    return `Missing character in PIN: ${names(missing, sign === "+" ? " or " : " and ")}`;
  }
  const isForeign = (character: string): boolean => !classes.some(({ pattern }) => pattern.test(character));
  return sign === "-" && characters.some(isForeign)
    ? `Not allowed character in PIN: each must be ${names(classes, " or ")}`
    : undefined;
}

export function findPinProblem(
  pin: Secret,
  { min = 0, max = Infinity, contents }: PinRules,
): string | undefined {
  const characters = Array.from(pin.reveal().normalize("NFC"));
  if (characters.length < min) return `The minimum OTP PIN length is ${min}`;
  if (characters.length > max) return `The maximum OTP PIN length is ${max}`;
  return contents && findContentsProblem(characters, contents);
}
