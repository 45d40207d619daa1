import { z } from "#zod";
import { Fault } from "./fault.js";
import { secretText } from "./secret.js";
import { describeUnknownName } from "./suggest.js";

// Settings arrive as text from forms and commands, and as typed values from JSON. These schemas take both.

/** How a form asks for a field. */
export interface FieldHint {
  readonly form?: "text" | "int" | "bool" | "multi" | "password";
  readonly choices?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
}

export const FIELD_HINTS = z.registry<FieldHint>();

export function withHint<Field extends z.ZodType>(hint: FieldHint, field: Field): Field {
  FIELD_HINTS.add<z.ZodType>(field, hint);
  return field;
}

const booleanLike = z.union([z.boolean(), z.number(), z.string()]).transform((value, context) => {
  const word = String(value).trim().toLowerCase();
  if (["true", "1", "yes", "on"].includes(word)) return true;
  if (["false", "0", "no", "off", ""].includes(word)) return false;
  context.addIssue({ code: "custom", message: "must be true or false" });
  return z.NEVER;
});
export const switchField = withHint({ form: "bool" }, booleanLike);

export function integerField(min: number, max: number): z.ZodType<number, string | number> {
  const field = z.union([z.number(), z.string()]).transform((value, context) => {
    const number = /^\s*-?\d+\s*$/.test(String(value)) ? Number(value) : NaN;
    if (number >= min && number <= max) return number;
    context.addIssue({ code: "custom", message: `must be a whole number from ${min} to ${max}` });
    return z.NEVER;
  });
  return withHint({ form: "int", minimum: min, maximum: max }, field);
}

/** One of `choices`, in any letter case. */
export function choiceField<const Choice extends string>(
  choices: readonly Choice[],
): z.ZodType<Choice, string | number> {
  const field = z.union([z.string(), z.number()]).transform((value, context) => {
    const word = String(value).trim().toLowerCase();
    const choice = choices.find((candidate) => candidate.toLowerCase() === word);
    if (choice !== undefined) return choice;
    context.addIssue({ code: "custom", message: `must be one of ${choices.join(", ")}` });
    return z.NEVER;
  });
  return withHint({ choices }, field);
}

/** Text that both databases store unchanged: PostgreSQL refuses NUL, and UTF-8 has no lone surrogates. */
export function textField(maxLength: number): z.ZodType<string, string | number> {
  return z
    .union([z.string(), z.number().transform(String)])
    .refine((text) => text.length <= maxLength, `may have ${maxLength} characters at most`)
    .refine((text) => !/[\0\p{Surrogate}]/u.test(text), "holds a character that cannot be stored");
}

export const MAX_SECRET_LENGTH = 1024;
export const secretField = withHint({ form: "password" }, textField(MAX_SECRET_LENGTH).transform(secretText));

/** A list, or text with commas between the items. The comma in a pattern's `{1,3}` is not one. */
export function listField(maxItems: number, maxLength: number): z.ZodType<string[], string | string[]> {
  return z
    .union([
      z.array(z.string()),
      z
        .string()
        .max(maxItems * (maxLength + 2), "is too long")
        .transform((text) => text.split(/,(?!\d*\})/)),
    ])
    .transform((items) => items.map((item) => item.trim()).filter((item) => item !== ""))
    .pipe(z.array(textField(maxLength) as z.ZodType<string, string>).max(maxItems));
}

const TYPE_NAMES: Readonly<Partial<Record<string, string>>> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
};

function describeBound(origin: string, side: "least" | "most", bound: number | bigint): string {
  const isEmpty = side === "least" && bound === 1;
  if (origin === "string") return isEmpty ? "must not be empty" : `must have at ${side} ${bound} characters`;
  if (origin === "array")
    return isEmpty ? "needs at least one entry" : `must have at ${side} ${bound} entries`;
  return `must be at ${side} ${bound}`;
}

/** For a check without a message of its own, since zod's are written for programmers. */
function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "too_small" && issue.inclusive)
    return describeBound(issue.origin, "least", issue.minimum);
  if (issue.code === "too_big" && issue.inclusive) return describeBound(issue.origin, "most", issue.maximum);
  if (issue.code === "invalid_type")
    return `must be ${TYPE_NAMES[issue.expected] ?? "a set of names with values"}`;
  if (issue.code === "invalid_value") return `must be one of ${issue.values.map(String).join(", ")}`;
  if (issue.code === "invalid_key") return `is not a possible name: ${issue.issues[0]?.message ?? ""}`;
  return issue.code === "invalid_format" && issue.format === "regex"
    ? "is not written as expected"
    : undefined;
}

function describeIssue(issue: z.core.$ZodIssue, known: readonly string[]): string {
  if (issue.code === "unrecognized_keys") {
    return describeUnknownName("setting", [...issue.path, issue.keys[0]].join("."), known);
  }
  const path = issue.path.join(".");
  if (issue.code !== "custom" && issue.input === undefined) return `Missing parameter: '${path}'`;
  const problem = issue.code === "invalid_union" ? "has the wrong type" : issue.message;
  return path === "" ? problem : `${path}: ${problem}`;
}

/** Parses, or throws a `Fault` that names the field at fault and never repeats its value. */
export function parseFields<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input, { reportInput: true, error: wordIssue });
  if (result.success) return result.data;
  const known = schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
  const problems = result.error.issues.slice(0, 3).map((issue) => describeIssue(issue, known));
  throw new Fault("invalid_input", problems.join("; "));
}
