// What HOTP (RFC 4226) and TOTP (RFC 6238) share: a code is a function of the key and a counter.
import { createGuardrails } from "@otplib/core";
import { generateSync } from "@otplib/hotp";
import { NodeCryptoPlugin } from "@otplib/plugin-crypto-node";
import { generate as generateUri } from "@otplib/uri";
import { z } from "zod";
import { SECOND } from "../duration.js";
import { Fault } from "../fault.js";
import { choiceField, integerField, parseFields, switchField } from "../fields.js";
import { sameText, Secret } from "../secret.js";
import { otpLengthField, type Setting, SETTINGS } from "../settings.js";
import type { Token } from "../store/tokens.js";
import { base32Of, decodeKey, keyFormatField } from "./key-text.js";
import { withoutKeys } from "./state.js";
import type { CodeCheck, CodeContext, Codes, Enrollment, EnrollmentContext, Progress } from "./type.js";

const KEY_BYTES = { sha1: 20, sha256: 32, sha512: 64 } as const;
export type Hash = keyof typeof KEY_BYTES;
export const hashField = choiceField<Hash>(["sha1", "sha256", "sha512"]);

export const OATH_INFO_KEYS = { hashlib: hashField, otp1c: null, dueDate: null };
export const OATH_PARAMETERS = { hashlib: Object.keys(KEY_BYTES), otplen: ["6", "8"] };

/** RFC 4226 asks for 16, but authenticator apps and hardware tokens with 10 are common. */
const MIN_KEY_BYTES = 10;
const MAX_KEY_BYTES = 128;
const guardrails = createGuardrails({ MIN_SECRET_BYTES: MIN_KEY_BYTES, MAX_SECRET_BYTES: MAX_KEY_BYTES });
const crypto = new NodeCryptoPlugin();

const oathParameters = z.object({
  otpkey: z.string().max(1000).optional(),
  otpkeyformat: keyFormatField,
  genkey: switchField.default(false),
  keysize: integerField(16, MAX_KEY_BYTES).optional(),
  hashlib: hashField.optional(),
  otplen: otpLengthField.optional(),
});

function givenKey({ otpkey, otpkeyformat }: z.output<typeof oathParameters>): Buffer {
  if (!otpkey) throw new Fault("invalid_input", "Missing parameter: 'otpkey', or genkey=1 to have one made");
  const key = decodeKey(otpkey, otpkeyformat);
  if (key && key.length >= MIN_KEY_BYTES && key.length <= MAX_KEY_BYTES) return key;
  throw new Fault(
    "invalid_input",
    `otpkey: must be ${MIN_KEY_BYTES} to ${MAX_KEY_BYTES} bytes in ${otpkeyformat}`,
  );
}

export function enrollOath(
  parameters: unknown,
  defaultHash: Setting<Hash>,
  { settings, random }: EnrollmentContext,
): Enrollment {
  const given = parseFields(oathParameters, parameters);
  const hashlib = given.hashlib ?? settings.get(defaultHash);
  const key = given.genkey ? random(given.keysize ?? KEY_BYTES[hashlib]) : givenKey(given);
  return {
    key: new Secret(key),
    otpLength: given.otplen ?? settings.get(SETTINGS.otpLength),
    info: { hashlib },
  };
}

/** Where a type looks for a code. None of the counters that it offers has been used. */
export interface Counting {
  /** The likeliest first. */
  window(token: Token, now: number): readonly number[];
  /** For resynchronising. */
  wideWindow(token: Token, now: number): readonly number[];
  lastUsed(token: Token): number | undefined;
  progressAt(token: Token, counter: number, now: number): Progress;
  uriParameters(token: Token): { type: "hotp" | "totp"; counter?: number; period?: number };
}

export function range(from: number, upTo: number): number[] {
  const counters: number[] = [];
  for (let counter = from; counter <= upTo; counter++) counters.push(counter);
  return counters;
}

export const oathCode = (key: Secret<Buffer>, counter: number, algorithm: Hash, digits: number): string =>
  generateSync({ secret: key.reveal(), counter, algorithm, digits, crypto, guardrails });

function isCodeAt(code: string, counter: number | undefined, { token, key }: CodeContext): counter is number {
  if (counter === undefined || code.length !== token.otpLength) return false;
  return sameText(code, oathCode(key, counter, token.info.hashlib as Hash, token.otpLength));
}

export function oathCodes(counting: Counting, challengeSeconds: Setting<number | null>): Codes {
  function progressAt(counter: number, { token, now }: CodeContext): Progress {
    const progress = counting.progressAt(token, counter, now);
    return "otp1c" in token.info
      ? { ...progress, info: withoutKeys(progress.info, "otp1c", "dueDate") }
      : progress;
  }

  function check(code: string, context: CodeContext): CodeCheck {
    const [expected, ...others] = counting.window(context.token, context.now);
    if (isCodeAt(code, expected, context)) return { kind: "right", progress: progressAt(expected, context) };
    // Before the rest of the window, where a replayed code could match again by chance.
    if (isCodeAt(code, counting.lastUsed(context.token), context)) return { kind: "reused" };
    const counter = others.find((candidate) => isCodeAt(code, candidate, context));
    return counter === undefined
      ? { kind: "wrong" }
      : { kind: "right", progress: progressAt(counter, context) };
  }

  function recover(code: string, context: CodeContext): CodeCheck {
    const { token, now, settings } = context;
    if (!settings.get(SETTINGS.autoResync)) return { kind: "wrong" };
    const successor = Number(token.info.otp1c) + 1;
    if (now <= Number(token.info.dueDate) * SECOND && isCodeAt(code, successor, context)) {
      return { kind: "right", progress: progressAt(successor, context) };
    }
    const counter = counting.wideWindow(token, now).find((candidate) => isCodeAt(code, candidate, context));
    if (counter === undefined) return { kind: "wrong" };
    const dueDate = String(Math.floor(now / SECOND) + settings.get(SETTINGS.autoResyncSeconds));
    const info = { ...token.info, otp1c: String(counter), dueDate };
    return { kind: "wrong", progress: { counter: token.counter, info } };
  }

  function candidates({ token, key, now }: CodeContext): string[] {
    const counters = [...counting.window(token, now), counting.lastUsed(token)];
    return counters
      .filter((counter) => counter !== undefined)
      .map((counter) => oathCode(key, counter, token.info.hashlib as Hash, token.otpLength));
  }

  function resync(first: string, second: string, context: CodeContext): Progress | undefined {
    const counter = counting
      .wideWindow(context.token, context.now)
      .find((candidate) => isCodeAt(first, candidate, context) && isCodeAt(second, candidate + 1, context));
    return counter === undefined ? undefined : progressAt(counter + 1, context);
  }

  const keyUri: Codes["keyUri"] = (token, key, { issuer, label }) => {
    const { type, ...moving } = counting.uriParameters(token);
    const algorithm = token.info.hashlib as Hash;
    const params = { secret: base32Of(key).reveal(), issuer, algorithm, digits: token.otpLength, ...moving };
    return new Secret(generateUri({ type, label: `${issuer}:${label.replaceAll(":", " ")}`, params }));
  };

  return { areOneTime: true, check, recover, candidates, resync, keyUri, challengeSeconds };
}
