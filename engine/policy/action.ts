import { Fault } from "../fault.js";

export const SCOPES = ["authentication", "authorization", "enrollment", "admin"] as const;
export type Scope = (typeof SCOPES)[number];

/** Something a policy can say. `Value` is what the code that honours it receives. */
export interface Action<Value = unknown> {
  readonly scope: Scope;
  readonly name: string;
  /** Other spellings, which are stored as `name`. */
  readonly aliases?: readonly string[];
  /** The form of its value, for people. A switch has none. */
  readonly syntax?: string;
  readonly description: string;
  /** The values of all policies that apply count together, whatever their priority. */
  readonly addsUp?: boolean;
  /** It changes the request, and so is matched on the name as typed. */
  readonly rewrites?: boolean;
  /** `text` is true where the action stands without a value. Throws a `Fault` for a bad one. */
  parse(text: string | true): Value;
}

export function switchAction(
  scope: Scope,
  name: string,
  description: string,
  ...aliases: string[]
): Action<true> {
  const parse = (text: string | true): true => {
    if (text === true || /^(true|1)$/i.test(text)) return true;
    throw new Fault("invalid_input", "takes no value; to turn it off, leave it out");
  };
  return { scope, name, aliases, description, parse };
}

export function valueAction<Value>(
  scope: Scope,
  name: string,
  about: Pick<Action, "description" | "addsUp" | "rewrites"> & { syntax: string },
  parseValue: (text: string) => Value,
): Action<Value> {
  const parse = (text: string | true): Value => {
    if (text === true || text.trim() === "")
      throw new Fault("invalid_input", `needs a value: ${name}=${about.syntax}`);
    return parseValue(text);
  };
  return { scope, name, ...about, parse };
}
