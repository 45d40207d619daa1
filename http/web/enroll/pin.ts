import { locale } from "../frame/preferences.js";
import { may, policyValue, type Session } from "../frame/session.js";
import type { Schema } from "../widgets/schema.js";
import { t } from "./pin.texts.js";

export type PinPolicies = Pick<Session, "rights" | "token_pin" | "require_description">;

function contentsHint(contents: string): string {
  if (contents.startsWith("[")) return t.only(contents.slice(1, -1));
  const names = Object.entries(t.classes).flatMap(([letter, name]) =>
    contents.includes(letter) ? name : [],
  );
  const list = new Intl.ListFormat(locale, {
    type: /^[+!]/.test(contents) ? "disjunction" : "conjunction",
  });
  if (contents.startsWith("!")) return t.without(list.format(names));
  return `${t.needs(list.format(names))} ${contents.startsWith("-") ? t.nothingElse : ""}`;
}

function readPinRules(policies: PinPolicies, type: string): { min: number; max: number; contents: string } {
  const rule = (name: string): string =>
    policyValue(policies, `${type}_otp_pin_${name}`) ?? policyValue(policies, `otp_pin_${name}`) ?? "";
  return { min: Number(rule("minlength")), max: Number(rule("maxlength")), contents: rule("contents") };
}

/** The policies' rules in words. The server is what enforces them. */
export function pinRules(policies: PinPolicies, type: string): string {
  const { min, max, contents } = readPinRules(policies, type);
  const hints = [min > 0 && t.min(min), max > 0 && t.max(max), contents && contentsHint(contents)];
  return hints.filter(Boolean).join(" ");
}

/** A new PIN, typed twice. */
export function pinSchema(policies: PinPolicies, type: string): Required<Schema> {
  return {
    properties: {
      pin: { title: t.pin, format: "password", description: `${t.purpose} ${pinRules(policies, type)}` },
      pinAgain: { title: t.again, format: "password", repeats: "pin" },
    },
    required: ["pin", "pinAgain"],
  };
}

/** Rules for a PIN hold even where no login asks for one. */
export function isPinNeeded(policies: PinPolicies, type: string): boolean {
  const { min, contents } = readPinRules(policies, type);
  return policies.token_pin !== "unused" || min > 0 || contents !== "";
}

/** Whether whoever enrolls a token chooses its PIN. */
export const isPinAsked = (policies: PinPolicies, type: string): boolean =>
  may(policies, "enrollpin") && policies.token_pin !== "random" && isPinNeeded(policies, type);
