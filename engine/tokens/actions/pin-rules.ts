// What a PIN must be like when an admin or a user sets one.
import { type Random, randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { MAX_SECRET_LENGTH } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import { type ActionByRole, actionByRole, numberAction, valueAction } from "../../policy/index.js";
import type { PolicyLookup } from "../challenges.js";
import type { TokenType } from "../type.js";
import { memoizePerTokenType } from "./rights.js";

const CLASSES: Readonly<Record<string, { readonly name: string; readonly pattern: RegExp }>> = {
  c: { name: "a letter", pattern: /[a-zA-Z]/ },
  n: { name: "a digit", pattern: /\d/ },
  s: { name: "a special character", pattern: /[[\].:,;_<>+*!/()=?$§%&#~^-]/ },
};

/**
 * Without a sign a PIN needs each class. With `-` it may hold nothing else, with `+` one is enough, and with `!` it
 * may hold none of them. `allowed` takes the place of all that: a PIN may hold only those characters.
 */
interface Contents {
  readonly sign: string;
  readonly classes: readonly (typeof CLASSES)[string][];
  readonly allowed?: string;
}

function readContents(text: string): Contents {
  const [, list] = /^\[([ -\u024f]{1,200})\]$/.exec(text.trim().normalize("NFC")) ?? [];
  if (list !== undefined) return { sign: "", classes: [], allowed: [...new Set(list)].sort().join("") };
  const [, sign = "", letters] = /^([+!-]?)([cns]+)$/.exec(text.trim()) ?? [];
  if (letters === undefined) {
    throw new Fault(
      "invalid_input",
      `'${text}' is not some of c, n and s, with an optional +, - or ! before, nor a list such as [123456]`,
    );
  }
  if (sign === "!" && new Set(letters).size === Object.keys(CLASSES).length)
    throw new Fault("invalid_input", `'${text}' leaves no characters for a PIN`);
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
  const syntax = "[+|-|!]cns";
  const description = `What ${pin} must contain: letters (c), digits (n), special characters (s). Each listed kind is required. With +, one of them is enough. With -, no other kind is allowed. With !, the listed kinds are forbidden. Or list the allowed characters in square brackets.`;
  return {
    min: length("otp_pin_minlength", `The minimum length of ${pin}.`),
    max: length("otp_pin_maxlength", `The maximum length of ${pin}.`),
    contents: actionByRole((scope) =>
      valueAction(scope, `${prefix}otp_pin_contents`, { syntax, description }, readContents),
    ),
  };
}

export const RANDOM_PIN_LENGTHS = [1, 100] as const;
export const RANDOM_PIN_LENGTH = actionByRole((scope) =>
  numberAction(scope, "otp_pin_set_random", RANDOM_PIN_LENGTHS, {
    description: "The length of a PIN that is set with the right `setrandompin`.",
  }),
);

export const PIN_ACTIONS = { ...pinActions("", "a PIN"), randomLength: RANDOM_PIN_LENGTH };
/** The same actions for one token type. Each overrides the general one. */
export const pinActionsForType = memoizePerTokenType(({ name }) =>
  pinActions(`${name}_`, `the PIN of ${name} tokens`),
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

function findContentsProblem(characters: readonly string[], contents: Contents): string | undefined {
  const { sign, classes, allowed } = contents;
  if (allowed !== undefined) {
    const isListed = characters.length > 0 && characters.every((each) => allowed.includes(each));
    return isListed ? undefined : `Not allowed character in PIN: it must consist of ${allowed}`;
  }
  const missing = classes.filter(({ pattern }) => !characters.some((each) => pattern.test(each)));
  const names = (list: Contents["classes"], word: string): string => list.map(({ name }) => name).join(word);
  if (sign === "!") {
    const isFree = missing.length === classes.length;
    return isFree ? undefined : `Not allowed character in PIN: none may be ${names(classes, " or ")}`;
  }
  if (sign === "+" ? missing.length === classes.length : missing.length > 0) {
    return `Missing character in PIN: ${names(missing, sign === "+" ? " or " : " and ")}`;
  }
  const isForeign = (character: string): boolean => !classes.some(({ pattern }) => pattern.test(character));
  return sign === "-" && characters.some(isForeign)
    ? `Not allowed character in PIN: each must be ${names(classes, " or ")}`
    : undefined;
}

const READABLE_SPECIALS = "+-*!?=%#";
const MAX_DRAWS = 1000;

function chooseAlphabet({ sign, classes, allowed }: Contents): string {
  if (allowed !== undefined) return allowed;
  const isNamed = (character: string): boolean => classes.some(({ pattern }) => pattern.test(character));
  const fits = (character: string): boolean =>
    sign === "!"
      ? !isNamed(character)
      : isNamed(character) || (sign === "" && READABLE_ALPHABET.includes(character));
  // Without letters, 0 and 1 cannot be mistaken, and a PIN of digits needs all ten.
  const alphabet = Array.from(READABLE_ALPHABET + READABLE_SPECIALS).filter(fits);
  return alphabet.join("") + (alphabet.includes("2") && !alphabet.includes("a") ? "01" : "");
}

/** Draws until one meets `contents`, so that all such PINs are equally likely. */
export function generatePin(random: Random, length: number, contents?: Contents): Secret {
  const alphabet = contents ? chooseAlphabet(contents) : READABLE_ALPHABET;
  for (let draw = 0; draw < MAX_DRAWS; draw++) {
    const pin = new Secret(randomText(random, alphabet, length));
    if (findPinProblem(pin, { contents }) === undefined) return pin;
  }
  throw new Fault("bad_configuration", `no PIN of ${length} characters meets otp_pin_contents`);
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
