// What a condition is, and the kinds that there are. One on a token is false where there is none.
import type { Result } from "../event.js";
import { Fault } from "../fault.js";
import { Pattern } from "../pattern.js";
import type { Token } from "../store/tokens.js";
import { tokenInfo } from "../tokens/state.js";
import { type Field, TRUE } from "./field.js";
import type { Scene } from "./scene.js";
import { timeIn, withTimes } from "./times.js";

export type Test = (scene: Scene) => boolean | Promise<boolean>;

export interface Condition extends Field {
  readonly isAboutResult?: true;
  /** Throws a `Fault` for a bad text. */
  readonly check: (text: string) => Test;
}

type About = Pick<Field, "type" | "description" | "choices">;

export const ofResult = (
  about: About,
  compile: (text: string) => (result: Result) => boolean,
): Condition => ({
  ...about,
  isAboutResult: true,
  check(text) {
    const holds = compile(text);
    return ({ occurrence: { result } }) => result !== undefined && holds(result);
  },
});

type TokenTest = (token: Token, scene: Scene) => boolean | Promise<boolean>;

export const ofToken = (about: About, compile: (text: string) => TokenTest): Condition => ({
  ...about,
  check(text) {
    const holds = compile(text);
    return async (scene) => {
      const token = await scene.token();
      return token !== undefined && holds(token, scene);
    };
  },
});

export const tokenSwitch = (description: string, is: TokenTest): Condition =>
  ofToken(
    { type: "bool", description },
    (text) => async (token, scene) => (await is(token, scene)) === (text === TRUE),
  );

export const resultSwitch = (description: string, is: (result: Result) => boolean): Condition =>
  ofResult({ type: "bool", description }, (text) => (result) => is(result) === (text === TRUE));

export const resultText = (description: string, part: "message" | "error"): Condition =>
  ofResult({ type: "regexp", description }, (text) => {
    const pattern = new Pattern(text);
    return (result) => result[part] !== undefined && pattern.occursIn(result[part]);
  });

function compares<Value>(left: Value, sign: string | undefined, right: Value): boolean {
  return sign === "<" ? left < right : sign === ">" ? left > right : left === right;
}

export function numberTest(text: string): (number: number) => boolean {
  const [, sign, limit] = /^(==?|<|>)? *(\d{1,15})$/.exec(text.trim()) ?? [];
  if (limit === undefined) throw new Fault("invalid_input", "must be a number, alone or after =, < or >");
  return (number) => compares(number, sign, Number(limit));
}

export const tokenNumber = (description: string, read: (token: Token) => number): Condition =>
  ofToken({ type: "str", description: `${description}: N, <N or >N.` }, (text) => {
    const holds = numberTest(text);
    return (token) => holds(read(token));
  });

const integerIn = (text: string): number => (/^-?\d{1,15}$/.test(text) ? Number(text) : NaN);

export function infoTest(text: string): TokenTest {
  const [, key, sign, rest = ""] = /^([\w.:-]+) *(==|<|>)(?!=)(.*)$/.exec(text.trim()) ?? [];
  if (key === undefined) throw new Fault("invalid_input", "must be KEY == VALUE, KEY < VALUE or KEY > VALUE");
  return (token, { occurrence }) => {
    const info = tokenInfo(token);
    const left = Object.hasOwn(info, key) ? info[key] : undefined;
    if (left === undefined) return false;
    const right = withTimes(rest.trim(), occurrence.time, (time) => new Date(time).toISOString());
    const read = [integerIn, timeIn].find((each) => !Number.isNaN(each(left) + each(right)));
    return read ? compares(read(left), sign, read(right)) : compares(left, sign, right);
  };
}
