import { Fault } from "../base/fault.js";
import { choiceField, integerField, parseFields } from "../base/fields.js";

export const POLICY_SCOPES = [
  "authentication",
  "authorization",
  "enrollment",
  "admin",
  "user",
  "webui",
  "register",
  "gettoken",
  "token",
] as const;
export type PolicyScope = (typeof POLICY_SCOPES)[number];

/** A setting or a right that a policy can hold. `Value` is what the code that honours it receives. */
export interface PolicyAction<Value = unknown> {
  readonly scope: PolicyScope;
  readonly name: string;
  /** Other spellings, which are stored as `name`. */
  readonly aliases?: readonly string[];
  /** The form of its value, for people. A switch has none. */
  readonly syntax?: string;
  readonly description: string;
  /** The values of all policies that apply count together, whatever their priority. */
  readonly addsUp?: boolean;
  /** Equally strong policies that differ are no conflict. */
  readonly largestWins?: boolean;
  /** It changes the request, and so is matched on the name as typed. */
  readonly rewrites?: boolean;
  /** It grants something, and so `*` and patterns in an action list include it. */
  readonly isRight?: boolean;
  /** The regular expressions in a value, so that their size can be checked before they are compiled. */
  readonly patternsIn?: (text: string) => string[];
  /** `text` is true where the action stands without a value. Throws a `Fault` for a bad one. */
  parse(text: string | true): Value;
}

export function switchAction(
  scope: PolicyScope,
  name: string,
  description: string,
  ...aliases: string[]
): PolicyAction<true> {
  const parse = (text: string | true): true => {
    if (text === true || /^(true|1)$/i.test(text)) return true;
    throw new Fault("invalid_input", "takes no value; to turn it off, leave it out");
  };
  return { scope, name, aliases, description, parse };
}

export function valueAction<Value>(
  scope: PolicyScope,
  name: string,
  about: Pick<PolicyAction, "description" | "aliases" | "addsUp" | "rewrites" | "patternsIn"> & {
    syntax: string;
  },
  parseValue: (text: string) => Value,
): PolicyAction<Value> {
  const parse = (text: string | true): Value => {
    if (text === true || text.trim() === "")
      throw new Fault("invalid_input", `needs a value: ${name}=${about.syntax}`);
    return parseValue(text);
  };
  return { scope, name, ...about, parse };
}

export function rightAction(
  scope: PolicyScope,
  name: string,
  may: string,
  ...aliases: string[]
): PolicyAction<true> {
  return { ...switchAction(scope, name, `May ${may}.`, ...aliases), isRight: true };
}

export const adminRight = (name: string, may: string, ...aliases: string[]): PolicyAction<true> =>
  rightAction("admin", name, may, ...aliases);

export function choiceAction<const Choice extends string>(
  scope: PolicyScope,
  name: string,
  choices: readonly Choice[],
  description: string,
): PolicyAction<Choice> {
  const field = choiceField(choices);
  return valueAction(scope, name, { syntax: choices.join("|"), description }, (text) =>
    parseFields(field, text),
  );
}

export function numberAction(
  scope: PolicyScope,
  name: string,
  [min, max]: readonly [number, number],
  about: Pick<PolicyAction, "description" | "aliases" | "largestWins">,
): PolicyAction<number> {
  const field = integerField(min, max);
  return valueAction(scope, name, { syntax: `${min}…${max}`, ...about }, (text) => parseFields(field, text));
}

/** The same action in the scopes admin and user. The caller's role picks one. */
export interface ActionByRole<Value> {
  readonly admin: PolicyAction<Value>;
  readonly user: PolicyAction<Value>;
}

export function actionByRole<Value>(
  make: (scope: "admin" | "user") => PolicyAction<Value>,
): ActionByRole<Value> {
  return { admin: make("admin"), user: make("user") };
}

/** Every action there is. Features declare theirs, and engine/catalogue.ts puts them together. */
export type Catalogue = readonly PolicyAction[];

/** Every action in groups of any depth. */
export function flattenActions(group: unknown): PolicyAction[] {
  if (typeof group !== "object" || group === null) return [];
  return "scope" in group ? [group as PolicyAction] : Object.values(group).flatMap(flattenActions);
}
