// Fields that several of the help desk's forms have.
import { pinRules } from "../enroll/pin.js";
import { type FieldSchema, type Schema, textIn, type Value } from "../widgets/schema.js";
import type { Described, Desk } from "./desk.js";
import { t } from "./desk.texts.js";

const KINDS: Record<Described["type"], FieldSchema> = {
  str: {},
  text: { format: "multiline" },
  pairs: { format: "multiline" },
  int: { type: "integer" },
  bool: { type: "boolean" },
  password: { format: "password" },
};

export const fieldOf = ({ type, description, choices, default: usual }: Described): FieldSchema => ({
  ...KINDS[type],
  description,
  enum: choices,
  default: usual,
});

export const pinFields = ({ session }: Desk, type: string, more: FieldSchema = {}): Schema["properties"] => ({
  pin: { title: t.pin, format: "password", description: pinRules(session, type) || undefined, ...more },
  pinAgain: {
    title: t.pinAgain,
    format: "password",
    repeats: "pin",
    when: (values) => Boolean(values.pin) && (more.when?.(values) ?? true),
  },
});

/** The API would read a time without a zone as its own. Empty stays empty. */
export function withZone(local: Value | undefined): string {
  const time = new Date(textIn(local));
  return Number.isNaN(time.getTime()) ? textIn(local) : time.toISOString();
}
