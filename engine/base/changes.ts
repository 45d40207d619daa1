// What differs between two states of the configuration, in words that hold no secret.
import { isDeepStrictEqual } from "node:util";

/** Values by their dotted path, such as `action.otppin`. Each is JSON text. */
export type FlatFields = Readonly<Record<string, string>>;

/** Things by their title, such as `policy vpn`. */
export type ConfigState = ReadonlyMap<string, FlatFields>;

export interface FieldChange {
  readonly path: string;
  /** Undefined where the field is absent or empty. */
  readonly before: string | undefined;
  readonly after: string | undefined;
}

export interface Change {
  readonly title: string;
  readonly kind: "added" | "changed" | "removed";
  readonly fields: readonly FieldChange[];
}

const HIDDEN_MARK = "hidden:";
const EMPTY_VALUES = ['""', "[]", "null"];
const MAX_VALUE_LENGTH = 200;

/** Stands for a value that is compared but never shown. `token` is anything that differs when the value does. */
export const hiddenValue = (token: string): string => HIDDEN_MARK + token;

const isTable = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** A list counts as one value, and empty values are left out. `conceal` may give a `hiddenValue` in place of one. */
export function flattenFields(
  table: object,
  conceal: (path: string, json: string) => string | undefined = () => undefined,
): FlatFields {
  const walk = (from: object, prefix: string): [string, string][] =>
    Object.entries(from).flatMap(([key, value]: [string, unknown]) => {
      if (isTable(value)) return walk(value, `${prefix}${key}.`);
      const json = JSON.stringify(value ?? null);
      return EMPTY_VALUES.includes(json) ? [] : [[prefix + key, conceal(prefix + key, json) ?? json]];
    });
  return Object.fromEntries(walk(table, ""));
}

function findFieldChanges(before: FlatFields = {}, after: FlatFields = {}): FieldChange[] {
  const [old, next] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...next.keys(), ...old.keys()])]
    .map((path) => ({ path, before: old.get(path), after: next.get(path) }))
    .filter((field) => field.before !== field.after);
}

export function findChanges(before: ConfigState, after: ConfigState): Change[] {
  return [...new Set([...after.keys(), ...before.keys()])].flatMap((title): Change[] => {
    const [old, next] = [before.get(title), after.get(title)];
    if (isDeepStrictEqual(old, next)) return [];
    const kind = !old ? "added" : next ? "changed" : "removed";
    return [{ title, kind, fields: findFieldChanges(old, next) }];
  });
}

/** A URL may carry a password before its host or in its query. */
function showValue(json: string): string {
  const shown = json.replace(/(:\/\/)[^\s/]*@/g, "$1***@").replace(/(:\/\/[^\s"?]*\?)[^\s"]*/g, "$1***");
  return shown.length > MAX_VALUE_LENGTH ? `${shown.slice(0, MAX_VALUE_LENGTH)}…` : shown;
}

export function describeFieldChange({ path, before, after }: FieldChange): string {
  if ([before, after].some((value) => value?.startsWith(HIDDEN_MARK))) {
    return `${path} ${after === undefined ? "removed" : "set"} (not shown)`;
  }
  if (after === undefined) return `${path} removed (was ${showValue(before ?? "")})`;
  return before === undefined
    ? `${path}=${showValue(after)}`
    : `${path} from ${showValue(before)} to ${showValue(after)}`;
}

function describeChange(
  { title, kind, fields }: Change,
  describeField: (field: FieldChange) => string,
): string {
  const details = kind === "removed" ? "" : fields.map(describeField).join(", ");
  return details === "" ? `${title} ${kind}` : `${title} ${kind}: ${details}`;
}

/**
 * Such as `policy vpn changed: priority from 1 to 2; realm old removed`.
 * To fit into `maxLength` it leaves out the values, then the fields, and then counts the changes that do not fit.
 */
export function describeChanges(changes: readonly Change[], maxLength = Infinity): string {
  for (const describeField of [describeFieldChange, ({ path }: FieldChange) => path]) {
    const text = changes.map((change) => describeChange(change, describeField)).join("; ");
    if (text.length <= maxLength) return text;
  }
  let text = "";
  for (const [index, { title, kind }] of changes.entries()) {
    const [next, rest] = [`${text}${title} ${kind}; `, `and ${changes.length - index} more`];
    if (next.length + rest.length > maxLength) return text + rest;
    text = next;
  }
  return text.slice(0, -2);
}
