// Policies as privacyIDEA's API exports them: a section for each, with Python's literals for lists and maps.
import { isDeepStrictEqual } from "node:util";
import { Fault, withLocation } from "../base/fault.js";
import { formatPythonLiteral, parsePythonLiteral } from "../base/python-literal.js";

type Fields = Readonly<Record<string, unknown>>;

/** privacyIDEA's further limits on a policy. Clients send them empty. One with a value is refused, not ignored. */
export const ABSENT_LIMITS = { pinode: [], condition: 0 };
const EMPTY_VALUES = ["", [], false, "false", "False", 0, "0"];

export function withoutAbsentLimits(fields: Fields): Fields {
  const isEmptyLimit = (key: string, value: unknown): boolean =>
    Object.hasOwn(ABSENT_LIMITS, key) && EMPTY_VALUES.some((empty) => isDeepStrictEqual(empty, value));
  return Object.fromEntries(
    Object.entries(fields).filter(([key, value]) => value !== null && !isEmptyLimit(key, value)),
  );
}

export const MAX_POLICIES = 5000;

/** Any other value is bare text. */
const LITERAL = /^(?:[[{]|u?['"]|(?:True|False|None)$)/;

function valueText(value: unknown): string {
  const isPlain = typeof value === "string" && /^[\w.-]*$/.test(value) && !LITERAL.test(value);
  return isPlain ? value : formatPythonLiteral(value);
}

export function formatIniPolicies(policies: readonly (object & { readonly name: string })[]): string {
  const line = ([key, value]: [string, unknown]): string => `${key} = ${valueText(value)}\n`;
  return policies
    .map((policy) => `[${policy.name}]\n${Object.entries(policy).map(line).join("")}\n`)
    .join("");
}

function parseValue(key: string, text: string): unknown {
  try {
    return LITERAL.test(text) ? parsePythonLiteral(text) : text;
  } catch (error) {
    // privacyIDEA writes a description bare, whatever it begins with.
    if (key === "description") return text;
    throw error;
  }
}

export function parseIniPolicies(text: string, path: string): Fields[] {
  const sections: { name: string; fields: Map<string, unknown> }[] = [];
  function read(line: string): void {
    if (line === "" || /^[#;]/.test(line)) return;
    if (line.startsWith("[") && line.endsWith("]")) {
      if (sections.length === MAX_POLICIES)
        throw new Fault("invalid_input", `there may be ${MAX_POLICIES} policies at most`);
      sections.push({ name: line.slice(1, -1).trim(), fields: new Map() });
      return;
    }
    const fields = sections.at(-1)?.fields;
    const equals = line.indexOf("=");
    if (!fields || equals < 1)
      throw new Fault("invalid_input", `expected ${fields ? "key = value" : "[name]"}`);
    const key = line.slice(0, equals).trim().toLowerCase();
    if (fields.has(key)) throw new Fault("invalid_input", `${key} stands twice`);
    fields.set(
      key,
      withLocation(key, () => parseValue(key, line.slice(equals + 1).trim())),
    );
    if (key === "name" && fields.get(key) !== sections.at(-1)?.name)
      throw new Fault("invalid_input", "name: differs from that of its section");
  }
  for (const [index, line] of text.split("\n").entries())
    withLocation(`${path}:${index + 1}`, () => read(line.trim()));
  return sections.map(({ name, fields }) => withoutAbsentLimits({ ...Object.fromEntries(fields), name }));
}

/** What `pi-manage policy p_export` writes: one list of maps. */
export function parsePythonPolicies(text: string, path: string): unknown[] {
  const policies = [withLocation(path, () => parsePythonLiteral(text))].flat();
  return policies.map((each) => (each instanceof Object ? withoutAbsentLimits(each as Fields) : each));
}
