import { z } from "#zod";
import type { Secret } from "../base/secret.js";

export interface Mail {
  readonly to: readonly string[];
  readonly subject: Secret;
  readonly body: Secret;
  readonly isHtml?: boolean;
  readonly replyTo?: string;
}

export interface Sms {
  readonly to: string;
  readonly text: Secret;
}

/** `via` names an SMTP server or an SMS gateway. */
export type OutgoingMessage =
  | (Mail & { readonly kind: "mail"; readonly via: string })
  | (Sms & {
      readonly kind: "sms";
      readonly via: string;
      /** Sends instead if there is no gateway `via`, as when a token's own gateway has been deleted. */
      readonly fallbackVia?: string;
    });

/** Six parts of a long SMS in any alphabet. */
export const MAX_SMS_LENGTH = 400;

const ATOM = String.raw`[\p{L}\p{M}\p{N}#$&'*+/=?^_{|}~-]+`;
const LABEL = String.raw`[\p{L}\p{M}\p{N}-]+`;
// No quoting, comments or routes: they could name a second recipient.
const MAILBOX = new RegExp(String.raw`^${ATOM}(?:\.${ATOM})*@${LABEL}(?:\.${LABEL})*$`, "u");

export const isMailbox = (text: string): boolean => text.length <= 254 && MAILBOX.test(text);

export const mailboxField = z.string().trim().refine(isMailbox, "must be one address, like name@example.com");

/** Without what people write between the digits, and without the "(0)" that is not dialled from abroad. */
const normalizePhoneNumber = (text: string): string =>
  text
    .replace(/\p{Cf}/gu, "")
    .trim()
    .replace(/^(\+\d{1,3}\s?)\(0\)/, "$1")
    .replace(/[\s./()\p{Pd}]/gu, "");

export const phoneField = z
  .union([z.string(), z.number().transform(String)])
  .transform(normalizePhoneNumber)
  .refine((number) => /^\+?\d{3,20}$/.test(number), "must be a phone number, like +44 7700 900123");
