// The fields that an HTTP gateway is sent. A value is text, or JSON such as `["{phone}"]`.
import { z } from "#zod";
import { isJsonObject, parseJson } from "../../base/json-client.js";
import { fillTemplate, type TemplateTags } from "../template.js";

/** Not `[VPN] {otp}` or `{otp}`, which are text. */
const LOOKS_LIKE_JSON = /^\s*(?:[[{]\s*["']|\[\s*\{\s*["']|\[\s*\{\w+\}\s*\]\s*$)/;

const isListOrObject = (value: string): boolean => /^\s*[[{]/.test(value) && parseJson(value) !== undefined;

export const isBrokenJson = (value: string): boolean =>
  LOOKS_LIKE_JSON.test(value) && parseJson(value) === undefined;

/** A number, `true`, `false`, `null` or quoted text, which only `JSON_TYPES` sends as such. */
export const isJsonScalar = (value: string): boolean =>
  !isListOrObject(value) && parseJson(value) !== undefined;

/** privacyIDEA's option PARAMETER: several fields in one. */
export const parameterField = z.string().transform((text, context) => {
  const json = parseJson(text);
  if (isJsonObject(json)) return json;
  context.addIssue({ code: "custom", message: 'must be a JSON object, like {"account": "4711"}' });
  return z.NEVER;
});

export interface Field {
  readonly name: string;
  readonly template: string;
  readonly isJson: boolean;
}

export function listFields(
  parameters: Readonly<Record<string, unknown>>,
  options: readonly (readonly [string, string])[],
  hasJsonTypes: boolean,
): Field[] {
  const fields = [
    ...Object.entries(parameters).map(([name, value]) =>
      typeof value === "string"
        ? { name, template: value, isJson: false }
        : { name, template: JSON.stringify(value), isJson: true },
    ),
    ...options.map(([name, template]) => ({
      name,
      template,
      isJson: isListOrObject(template) || (hasJsonTypes && isJsonScalar(template)),
    })),
  ];
  return [...new Map(fields.map((field) => [field.name, field])).values()];
}

/** In valid JSON a tag can stand only inside a string. Filling the text keeps long numbers exact. */
const fill = ({ template, isJson }: Field, tags: TemplateTags): string =>
  fillTemplate(template, tags, isJson ? (value) => JSON.stringify(value).slice(1, -1) : undefined);

export const encodeFieldsAsForm = (fields: readonly Field[], tags: TemplateTags): string =>
  new URLSearchParams(fields.map((field): [string, string] => [field.name, fill(field, tags)])).toString();

export function encodeFieldsAsJson(fields: readonly Field[], tags: TemplateTags): string {
  const members = fields.map((field) => {
    const value = fill(field, tags);
    return `${JSON.stringify(field.name)}:${field.isJson ? value : JSON.stringify(value)}`;
  });
  return `{${members.join(",")}}`;
}
