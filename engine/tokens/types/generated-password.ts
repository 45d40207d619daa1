// `TYPE.length` and `TYPE.contents`: what a password that the server makes looks like.
import { DIGITS, type Random, randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { numberAction, type PolicyAction, valueAction } from "../../policy/index.js";
import type { PolicyLookup } from "../challenges.js";

export const MAX_PASSWORD_LENGTH = 100;
const MIN_LENGTH = 6;

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const CLASSES = { c: LETTERS + LETTERS.toUpperCase(), n: DIGITS, s: "!#$%&()*+-./:;<=>?[]^_~" };

/** A password has a character of each of these alphabets, and no others. */
function parseContents(text: string): string[] {
  const [, listed] = /^\[([!-~]+)\]$/.exec(text.trim()) ?? [];
  if (listed !== undefined && new Set(listed).size > 1) return [[...new Set(listed)].join("")];
  const [, sign, letters = ""] = /^([+-]?)([cns]+)$/.exec(text.trim()) ?? [];
  const alphabets = Object.entries(CLASSES).flatMap(([letter, alphabet]) =>
    letters.includes(letter) === (sign !== "-") ? alphabet : [],
  );
  if (alphabets.length > 0) return sign ? [alphabets.join("")] : alphabets;
  throw new Fault(
    "invalid_input",
    `'${text}' is none of the forms cn, +cn, -s and [0123456789], or leaves nothing to choose from`,
  );
}

interface PasswordGenerator {
  readonly actions: readonly PolicyAction[];
  generate(rules: PolicyLookup, random: Random): string;
}

export function definePasswordGenerator(type: string, usualLength: number): PasswordGenerator {
  const length = numberAction("enrollment", `${type}.length`, [MIN_LENGTH, MAX_PASSWORD_LENGTH], {
    description: `The length of the password that is generated for a ${type} token; ${usualLength} by default.`,
  });
  const contents = valueAction(
    "enrollment",
    `${type}.contents`,
    {
      syntax: "[+|-]cns",
      description:
        "The characters of the generated password: letters (c), digits (n), special characters (s). Each listed kind is used. With +, any of them may be used. With -, all other kinds are used instead. Or list the characters in square brackets.",
    },
    parseContents,
  );
  return {
    actions: [length, contents],
    generate(rules, random) {
      const alphabets = rules.one(contents)?.value ?? [READABLE_ALPHABET];
      for (;;) {
        const password = randomText(random, alphabets.join(""), rules.one(length)?.value ?? usualLength);
        const has = (alphabet: string): boolean =>
          Array.from(password).some((each) => alphabet.includes(each));
        if (alphabets.every(has)) return password;
      }
    },
  };
}
