// Options and conditions are text in the store. A field says which texts are right, and how a form asks for one.
import { Fault } from "../base/fault.js";
import { integerField, parseFields, switchField } from "../base/fields.js";
import { refuseOversize } from "../base/pattern.js";
import { describeUnknownName } from "../base/suggest.js";
import type { Definitions } from "../config/index.js";

export type TextMap = Readonly<Record<string, string>>;

/** What choices are drawn from. */
export interface ChoiceSources {
  readonly definitions: Definitions;
  readonly admins: readonly string[];
  readonly adminRealms: readonly string[];
  readonly scriptsFolder: string;
}

export interface EventField {
  /** `text` has several lines, and `multi` is a comma list. A `password` is stored encrypted and never shown. */
  readonly type: "str" | "text" | "int" | "bool" | "multi" | "regexp" | "password";
  readonly description: string;
  readonly required?: boolean;
  readonly choices?: (sources: ChoiceSources) => readonly string[];
  /** It counts only while that other option has that value. */
  readonly visibleIf?: readonly [option: string, value: string];
  /** Throws a `Fault` for a bad text. */
  readonly check?: (text: string) => unknown;
}

export type EventFields = Readonly<Record<string, EventField>>;

export const TRUE_TEXT = "True";
export const FALSE_TEXT = "False";

export const splitCommaList = (list = ""): string[] =>
  list
    .split(",")
    .map((item) => item.trim())
    .filter((item) => item !== "");

export const switchOption = (description: string): EventField => ({ type: "bool", description });

export const numberOption = (min: number, max: number, description: string): EventField => ({
  type: "int",
  description,
  check: (text) => parseFields(integerField(min, max), text),
});

export const realmNames = ({ definitions }: ChoiceSources): string[] => [...definitions.realm.keys()];

export const resolverNames = ({ definitions }: ChoiceSources): string[] => [...definitions.resolver.keys()];

/** In any letter case. */
export function matchChoice(kind: string, text: string, choices: readonly string[]): string {
  const choice = choices.includes(text)
    ? text
    : choices.find((each) => each.toLowerCase() === text.toLowerCase());
  if (choice !== undefined) return choice;
  const hint = choices.length === 0 ? "there is none yet" : `there are: ${choices.slice(0, 30).join(", ")}`;
  throw new Fault("invalid_input", describeUnknownName(kind, text, choices), { hint });
}

/** The one spelling in which a value is stored. */
export function normalizeFieldValue(
  { type, choices, check }: EventField,
  given: string,
  sources: ChoiceSources,
): string {
  if (type === "bool") return parseFields(switchField, given) ? TRUE_TEXT : FALSE_TEXT;
  const known = choices?.(sources);
  const pick = (item: string): string => (known ? matchChoice("value", item.trim(), known) : item);
  const text = type === "multi" ? splitCommaList(given).map(pick).join() : pick(given);
  if (text === "") throw new Fault("invalid_input", "names nothing");
  if (type === "regexp") refuseOversize(text);
  check?.(text);
  return text;
}

export interface EventFieldView extends Pick<EventField, "type" | "description" | "visibleIf"> {
  readonly name: string;
  readonly required: boolean;
  readonly choices?: readonly string[];
}

export function describeEventFields(fields: EventFields, sources: ChoiceSources): EventFieldView[] {
  return Object.entries(fields).map(
    ([name, { type, description, required = false, choices, visibleIf }]) => ({
      ...{ name, type, description, required, visibleIf },
      choices: choices?.(sources),
    }),
  );
}
