// Fields that several of the help desk's forms have.
import { pinRules } from "../enroll/pin.js";
import { parseDate } from "../frame/texts.js";
import { asText, type FieldSchema, type Schema, type Value } from "../widgets/schema.js";
import type { AdminContext, ParameterSpec } from "./admin-context.js";
import { t } from "./desk.texts.js";

const KINDS: Record<ParameterSpec["type"], FieldSchema> = {
  str: {},
  text: { format: "multiline" },
  pairs: { format: "multiline" },
  int: { type: "integer" },
  bool: { type: "boolean" },
  password: { format: "password" },
};

export const toFieldSchema = ({
  type,
  description,
  choices,
  default: defaultValue,
}: ParameterSpec): FieldSchema => ({
  ...KINDS[type],
  description,
  enum: choices,
  default: defaultValue,
});

export const pinFields = (
  { session }: AdminContext,
  type: string,
  more: FieldSchema = {},
): Schema["properties"] => ({
  pin: { title: t.pin, format: "password", description: pinRules(session, type) || undefined, ...more },
  pinAgain: {
    title: t.pinAgain,
    format: "password",
    repeats: "pin",
    when: (values) => Boolean(values.pin) && (more.when?.(values) ?? true),
  },
});

/** A field of the format `date-time` holds the reader's local time, without a zone. */
export function toLocalTime(time: string | number): string {
  const date = parseDate(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/** The API would read a time without a zone as its own. Empty stays empty. */
export function withZone(local: Value | undefined): string {
  const time = new Date(asText(local));
  return Number.isNaN(time.getTime()) ? asText(local) : time.toISOString();
}
