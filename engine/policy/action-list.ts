import { Fault, withLocation } from "../base/fault.js";
import { Pattern } from "../base/pattern.js";
import { describeUnknownName } from "../base/suggest.js";
import type { StoredPolicy } from "../config/index.js";
import type { Catalogue, PolicyAction, PolicyScope } from "./action.js";
import { isExclusion, isPatternItem } from "./filters.js";
import { explainMeaninglessAction } from "./meaningless-actions.js";

export type ActionMap = StoredPolicy["action"];
export type ActionInput = string | readonly string[] | Readonly<Record<string, string | number | boolean>>;

const unquoted = (text: string): string => text.trim().replace(/^(['"])(.*)\1$/s, "$2");

/** Splits at commas, except `\,` and those inside brackets, such as in the regular expression `a{1,3}`. */
function splitAtCommas(text: string): string[] {
  const items: string[] = [];
  let item = "";
  let depth = 0;
  for (const [token] of text.matchAll(/\\.|\[[^\][]*\]|./gs)) {
    if (token === "(" || token === "{") depth++;
    if (token === ")" || token === "}") depth = Math.max(0, depth - 1);
    if (token === "," && depth === 0) {
      items.push(item);
      item = "";
    } else {
      item += token === "\\," ? "," : token;
    }
  }
  return [...items, item];
}

function parseActionEntries(input: ActionInput): (readonly [string, string | true])[] {
  if (typeof input === "string") return parseActionEntries(splitAtCommas(unquoted(input)));
  if (!Array.isArray(input)) {
    const given = Object.entries<string | number | boolean>(input).filter(([, value]) => value !== false);
    return given.map(([name, value]) => [name.trim(), value === true ? true : String(value)]);
  }
  return (input as readonly string[])
    .filter((item) => item.trim() !== "")
    .map((item) => {
      const equals = item.indexOf("=");
      return equals < 0
        ? [item.trim(), true]
        : [item.slice(0, equals).trim(), unquoted(item.slice(equals + 1))];
    });
}

const actionsByName = new WeakMap<Catalogue, Map<string, PolicyAction[]>>();

/** By each name and alias, in lower case. */
function indexActions(catalogue: Catalogue): Map<string, PolicyAction[]> {
  const index = new Map<string, PolicyAction[]>();
  for (const action of catalogue) {
    for (const name of [action.name.toLowerCase(), ...(action.aliases ?? [])]) {
      index.set(name, [...(index.get(name) ?? []), action]);
    }
  }
  actionsByName.set(catalogue, index);
  return index;
}

export function findAction(catalogue: Catalogue, scope: PolicyScope, name: string): PolicyAction {
  const wanted = name.toLowerCase();
  const named = (actionsByName.get(catalogue) ?? indexActions(catalogue)).get(wanted) ?? [];
  const action = named.find((each) => each.scope === scope);
  if (action) return action;
  const reason = explainMeaninglessAction(scope, name);
  if (reason) throw new Fault("invalid_input", `${name} is not offered: ${reason}`);
  if (named[0]) {
    throw new Fault(
      "invalid_input",
      `the action '${name}' belongs to the scope ${named[0].scope}, not ${scope}`,
    );
  }

  const known = catalogue.filter((each) => each.scope === scope).map((each) => each.name);
  throw new Fault("invalid_input", describeUnknownName(`${scope} action`, name, known));
}

/** The manual's names for the rights to enroll any type of token. */
const ENROLL_ANY = /^(init|enroll)$/i;

export const isWildcardAction = (item: string): boolean => isPatternItem(item) || ENROLL_ANY.test(item);

function rightsFilter(item: string): (name: string) => boolean {
  if (item === "*") return () => true;
  if (ENROLL_ANY.test(item)) return (name) => /^enroll[A-Z0-9]+$/.test(name);
  const pattern = new Pattern(item, { ignoreCase: true });
  return (name) => pattern.coversAll(name);
}

/** A pattern matches rights only, so that `*` never switches a restriction on. */
function expandActionName(catalogue: Catalogue, scope: PolicyScope, item: string): PolicyAction[] {
  if (!isWildcardAction(item)) return [findAction(catalogue, scope, item)];
  const covers = rightsFilter(item);
  const rights = catalogue.filter((each) => each.scope === scope && each.isRight && covers(each.name));
  if (rights.length > 0) return rights;
  throw new Fault("invalid_input", `'${item}' matches no right in the scope ${scope}`);
}

function canonicalActionName(catalogue: Catalogue, scope: PolicyScope, item: string): string {
  if (isExclusion(item)) return `!${canonicalActionName(catalogue, scope, item.replace(/^[!\s-]+/, ""))}`;
  return isWildcardAction(item) ? item : findAction(catalogue, scope, item).name;
}

/** The value of each action of a policy, with patterns expanded and exclusions removed. */
export function resolveActionValues(
  catalogue: Catalogue,
  scope: PolicyScope,
  actions: ActionMap,
): Map<PolicyAction, unknown> {
  const values = new Map<PolicyAction, unknown>();
  const excluded: PolicyAction[] = [];
  for (const [item, text] of Object.entries(actions)) {
    for (const action of expandActionName(catalogue, scope, item.replace(/^!/, ""))) {
      if (isExclusion(item) && !action.isRight) {
        throw new Fault("invalid_input", `${item}: only a right can be excluded; leave the action out`);
      }
      values.set(
        action,
        withLocation(action.name, () => action.parse(text)),
      );
      if (isExclusion(item)) excluded.push(action);
    }
  }
  const items = Object.keys(actions);
  if (items.every(isExclusion)) {
    throw new Fault("invalid_input", `exclusions alone grant nothing; write '*, ${items.join(", ")}'`);
  }
  for (const action of excluded) values.delete(action);
  return values;
}

/** Reads actions in any of the API's forms, and spells each as the catalogue does. */
export function parseActions(catalogue: Catalogue, scope: PolicyScope, input: ActionInput): ActionMap {
  const actions = new Map<string, string | true>();
  for (const [typed, value] of parseActionEntries(input)) {
    const name = canonicalActionName(catalogue, scope, typed);
    if (actions.has(name)) {
      throw new Fault("invalid_input", `the action '${name}' stands twice`, { hint: "use a second policy" });
    }
    actions.set(name, value);
  }
  if (actions.size === 0) throw new Fault("invalid_input", "a policy needs at least one action");
  return Object.fromEntries(actions);
}

/** The text that `parseActions` reads back. */
export function formatActions(actions: ActionMap): string {
  const escaped = (value: string): string => splitAtCommas(value).join("\\,");
  return Object.entries(actions)
    .map(([name, value]) => (value === true ? name : `${name}=${escaped(value)}`))
    .join(", ");
}
