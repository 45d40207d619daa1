// What must hold for a definition to act. A condition on a token or a user is false where there is none.
import { parseDuration } from "../duration.js";
import type { Result } from "../event.js";
import { Fault } from "../fault.js";
import { Pattern } from "../pattern.js";
import type { Token } from "../store/tokens.js";
import { isLocked, tokenInfo } from "../tokens/state.js";
import { TOKEN_TYPES } from "../tokens/types.js";
import { type Field, itemsOf, realmNames, TRUE } from "./field.js";
import type { Scene } from "./scene.js";
import { timeIn, withTimes } from "./times.js";

export type Test = (scene: Scene) => boolean | Promise<boolean>;

export interface Condition extends Field {
  readonly isAboutResult?: true;
  /** Throws a `Fault` for a bad text. */
  readonly check: (text: string) => Test;
}

type About = Pick<Field, "type" | "description" | "choices">;

const ofResult = (about: About, compile: (text: string) => (result: Result) => boolean): Condition => ({
  ...about,
  isAboutResult: true,
  check(text) {
    const holds = compile(text);
    return ({ occurrence: { result } }) => result !== undefined && holds(result);
  },
});

type TokenTest = (token: Token, scene: Scene) => boolean | Promise<boolean>;

const ofToken = (about: About, compile: (text: string) => TokenTest): Condition => ({
  ...about,
  check(text) {
    const holds = compile(text);
    return async (scene) => {
      const token = await scene.token();
      return token !== undefined && holds(token, scene);
    };
  },
});

const tokenSwitch = (description: string, is: TokenTest): Condition =>
  ofToken(
    { type: "bool", description },
    (text) => async (token, scene) => (await is(token, scene)) === (text === TRUE),
  );

const resultSwitch = (description: string, is: (result: Result) => boolean): Condition =>
  ofResult({ type: "bool", description }, (text) => (result) => is(result) === (text === TRUE));

const resultText = (description: string, part: "message" | "error"): Condition =>
  ofResult({ type: "regexp", description }, (text) => {
    const pattern = new Pattern(text);
    return (result) => result[part] !== undefined && pattern.occursIn(result[part]);
  });

function compares<Value>(left: Value, sign: string | undefined, right: Value): boolean {
  return sign === "<" ? left < right : sign === ">" ? left > right : left === right;
}

function numberTest(text: string): (number: number) => boolean {
  const [, sign, limit] = /^(==?|<|>)? *(\d{1,15})$/.exec(text.trim()) ?? [];
  if (limit === undefined) throw new Fault("invalid_input", "must be a number, alone or after =, < or >");
  return (number) => compares(number, sign, Number(limit));
}

const tokenNumber = (description: string, read: (token: Token) => number): Condition =>
  ofToken({ type: "str", description: `${description}: N, <N or >N.` }, (text) => {
    const holds = numberTest(text);
    return (token) => holds(read(token));
  });

const integerIn = (text: string): number => (/^-?\d{1,15}$/.test(text) ? Number(text) : NaN);

function infoTest(text: string): TokenTest {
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

/** Those that cost no look-up come first, and are tested first. */
export const CONDITIONS: Readonly<Record<string, Condition>> = {
  result_value: resultSwitch("The login was accepted, or the operation did its work.", ({ value }) => value),
  result_status: resultSwitch("The reply is no error.", ({ error }) => error === undefined),
  result_authentication: ofResult(
    {
      type: "multi",
      description: "The login's verdict is one of these.",
      choices: () => ["ACCEPT", "CHALLENGE", "REJECT"],
    },
    (text) => (result) => itemsOf(text).includes(result.authentication ?? ""),
  ),
  detail_message: resultText("The reply's message holds a match, such as 'wrong otp pin'.", "message"),
  detail_error_message: resultText("The reply is an error whose message holds a match.", "error"),
  logged_in_user: {
    type: "str",
    description: "The caller's role. A command is an admin's, and a login a user's.",
    choices: () => ["admin", "user"],
    check:
      (role) =>
      ({ occurrence: { actor } }) =>
        role === (actor && actor.kind !== "user" ? "admin" : "user"),
  },
  realm: {
    type: "multi",
    description: "The user's realm is one of these.",
    choices: realmNames,
    check: (text) => async (scene) => itemsOf(text).includes((await scene.name()).realm ?? ""),
  },
  serial: {
    type: "regexp",
    description: "The token's serial begins with a match.",
    check(text) {
      const pattern = new Pattern(`^(?:${new Pattern(text).source})`);
      return async (scene) => {
        const serial = await scene.serial();
        return serial !== undefined && pattern.occursIn(serial);
      };
    },
  },
  tokentype: {
    type: "multi",
    description: "The token is of one of these types.",
    choices: () => TOKEN_TYPES.map(({ name }) => name),
    check: (text) => async (scene) => itemsOf(text).includes((await scene.tokenType()) ?? ""),
  },
  tokenrealm: ofToken(
    { type: "multi", description: "The token is in one of these realms.", choices: realmNames },
    (text) => (token) => itemsOf(text).some((realm) => token.realms.includes(realm)),
  ),
  token_locked: tokenSwitch("The token's fail counter is at its maximum.", isLocked),
  token_has_owner: tokenSwitch("The token is assigned to a user.", ({ owner }) => owner !== null),
  token_validity_period: tokenSwitch(
    "The token is within its validity period.",
    ({ validFrom, validUntil }, { occurrence: { time } }) =>
      time >= (validFrom ?? time) && time <= (validUntil ?? time),
  ),
  otp_counter: tokenNumber("The token's counter", ({ counter }) => counter),
  count_auth: tokenNumber("The token's logins", ({ attempts }) => attempts),
  count_auth_success: tokenNumber("The token's accepted logins", ({ successes }) => successes),
  count_auth_fail: tokenNumber(
    "The token's failed logins",
    ({ attempts, successes }) => attempts - successes,
  ),
  last_auth: ofToken(
    { type: "str", description: "The token's last accepted login is longer ago than this, such as 180d." },
    (text) => {
      const span = parseDuration(text);
      return ({ lastUsed }, { occurrence }) => lastUsed !== null && occurrence.time - lastUsed > span;
    },
  ),
  tokeninfo: ofToken(
    { type: "str", description: "KEY == VALUE, KEY < VALUE or KEY > VALUE. The value may be like {now}-5d." },
    infoTest,
  ),
  user_token_number: {
    type: "str",
    description: "The user's tokens in the realm: N, <N or >N.",
    check(text) {
      const holds = numberTest(text);
      return async (scene) => {
        const tokens = await scene.tokensOfUser();
        return tokens !== undefined && holds(tokens.length);
      };
    },
  },
  // A user store that is down throws, so an outage makes no orphans.
  token_is_orphaned: tokenSwitch(
    "The token's owner no longer exists.",
    async ({ owner }, { occurrence }) =>
      owner !== null && !(await occurrence.configuration.realms.findOwner(owner)),
  ),
};
