// What a condition is, and the kinds that there are. A condition on a token is false if the event has no token.
import type { EventResult } from "../access/index.js";
import { Fault } from "../base/fault.js";
import { Pattern } from "../base/pattern.js";
import type { Token } from "../tokens/index.js";
import type { EventContext } from "./event-context.js";
import { type EventField, TRUE_TEXT } from "./field.js";
import { readEventCounter } from "./store/counters.js";
import { fillTimeTags, parseIsoDate } from "./times.js";

export type EventPredicate = (context: EventContext) => boolean | Promise<boolean>;

export interface EventCondition extends EventField {
  readonly isAboutResult?: true;
  /** Throws a `Fault` for a bad text. */
  readonly check: (text: string) => EventPredicate;
}

type ConditionInfo = Pick<EventField, "type" | "description" | "choices">;

export const resultCondition = (
  about: ConditionInfo,
  compile: (text: string) => (result: EventResult) => boolean,
): EventCondition => ({
  ...about,
  isAboutResult: true,
  check(text) {
    const holds = compile(text);
    return ({ event: { result } }) => result !== undefined && holds(result);
  },
});

type TokenTest = (token: Token, context: EventContext) => boolean | Promise<boolean>;

export const tokenCondition = (
  about: ConditionInfo,
  compile: (text: string) => TokenTest,
): EventCondition => ({
  ...about,
  check(text) {
    const holds = compile(text);
    return async (context) => {
      const token = await context.token();
      return token !== undefined && holds(token, context);
    };
  },
});

export const tokenFlagCondition = (description: string, is: TokenTest): EventCondition =>
  tokenCondition(
    { type: "bool", description },
    (text) => async (token, context) => (await is(token, context)) === (text === TRUE_TEXT),
  );

export const resultFlagCondition = (
  description: string,
  is: (result: EventResult) => boolean,
): EventCondition =>
  resultCondition({ type: "bool", description }, (text) => (result) => is(result) === (text === TRUE_TEXT));

export const resultTextCondition = (description: string, part: "message" | "error"): EventCondition =>
  resultCondition({ type: "regexp", description }, (text) => {
    const pattern = new Pattern(text);
    return (result) => result[part] !== undefined && pattern.occursIn(result[part]);
  });

function compares<Value>(left: Value, sign: string | undefined, right: Value): boolean {
  return sign === "<" ? left < right : sign === ">" ? left > right : left === right;
}

export function compileNumberTest(text: string): (number: number) => boolean {
  const [, sign, limit] = /^(==?|<|>)? *(\d{1,15})$/.exec(text.trim()) ?? [];
  if (limit === undefined) throw new Fault("invalid_input", "must be a number, alone or after =, < or >");
  return (number) => compares(number, sign, Number(limit));
}

export const tokenNumberCondition = (description: string, read: (token: Token) => number): EventCondition =>
  tokenCondition({ type: "str", description: `${description}: N, <N or >N.` }, (text) => {
    const holds = compileNumberTest(text);
    return (token) => holds(read(token));
  });

const parseInteger = (text: string): number => (/^-?\d{1,15}$/.test(text) ? Number(text) : NaN);

type Info = Readonly<Partial<Record<string, string | readonly string[]>>>;

/** For a token's info or a user's attributes. Of several values, any one counts. */
export function compileInfoTest(text: string): (info: Info, now: number) => boolean {
  const [, key, sign, rest = ""] = /^([\w.:-]+) *(==|<|>)(?!=)(.*)$/.exec(text.trim()) ?? [];
  if (key === undefined) throw new Fault("invalid_input", "must be KEY == VALUE, KEY < VALUE or KEY > VALUE");
  return (info, now) => {
    const right = fillTimeTags(rest.trim(), now, (time) => new Date(time).toISOString());
    return [(Object.hasOwn(info, key) ? info[key] : undefined) ?? []].flat().some((left) => {
      const read = [parseInteger, parseIsoDate].find((each) => !Number.isNaN(each(left) + each(right)));
      return read ? compares(read(left), sign, read(right)) : compares(left, sign, right);
    });
  };
}

export function compileCounterTest(text: string): EventPredicate {
  const [, name, sign, limit] = /^([^=<>!]+)(==|<|>) *(-?\d{1,15})$/.exec(text.trim()) ?? [];
  if (name === undefined) throw new Fault("invalid_input", "must be NAME == N, NAME < N or NAME > N");
  return async ({ services }) =>
    compares(await readEventCounter(services.database, name.trim()), sign, Number(limit));
}
