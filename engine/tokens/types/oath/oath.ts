// What HOTP (RFC 4226) and TOTP (RFC 6238) share: a code is a function of the key and a counter.
import { createGuardrails, dynamicTruncate, truncateDigits, validateSecret } from "@otplib/core";
import { generate as generateUri } from "@otplib/uri";
import { z } from "#zod";
import { SECOND } from "../../../base/duration.js";
import { choiceField, integerField, parseFields } from "../../../base/fields.js";
import { Secret, timingSafeEqualText } from "../../../base/secret.js";
import { otpLengthField, type Setting, SETTINGS } from "../../../config/index.js";
import { HmacKey } from "../../../crypto/index.js";
import type { CodeCheck, CodeContext, CounterState, OtpAlgorithm } from "../../codes.js";
import type { Enrollment, EnrollmentContext } from "../../enrollment.js";
import { encodeBase32Key } from "../../key-text.js";
import { withoutKeys } from "../../state.js";
import type { Token } from "../../store/tokens.js";
import { readOrGenerateKey } from "../given-key.js";

const KEY_BYTES = { sha1: 20, sha256: 32, sha512: 64 } as const;
export type OathHash = keyof typeof KEY_BYTES;
export const hashField = choiceField<OathHash>(["sha1", "sha256", "sha512"]);

export const OATH_INFO_KEYS = { hashlib: hashField, otp1c: null, dueDate: null };
export const OATH_PARAMETERS = { hashlib: Object.keys(KEY_BYTES), otplen: ["6", "8"] };

/** RFC 4226 asks for 16, but authenticator apps and hardware tokens with 10 are common. */
const MIN_KEY_BYTES = 10;
const MAX_KEY_BYTES = 128;
const guardrails = createGuardrails({ MIN_SECRET_BYTES: MIN_KEY_BYTES, MAX_SECRET_BYTES: MAX_KEY_BYTES });

export const OATH_KEY_SIZES = { min: MIN_KEY_BYTES, max: MAX_KEY_BYTES };

const oathParameters = z.object({
  keysize: integerField(16, MAX_KEY_BYTES).optional(),
  hashlib: hashField.optional(),
  otplen: otpLengthField.optional(),
});

export function enrollOath(
  parameters: unknown,
  defaultHash: Setting<OathHash>,
  { settings, random }: Pick<EnrollmentContext, "settings" | "random">,
): Enrollment & ReturnType<typeof readOrGenerateKey> {
  const given = parseFields(oathParameters, parameters);
  const hashlib = given.hashlib ?? settings.get(defaultHash);
  return {
    ...readOrGenerateKey(
      parameters,
      { ...OATH_KEY_SIZES, generated: given.keysize ?? KEY_BYTES[hashlib] },
      random,
    ),
    otpLength: given.otplen ?? settings.get(SETTINGS.otpLength),
    info: { hashlib },
  };
}

/** Where a type looks for a code. None of the counters that it offers has been used. */
export interface CounterStrategy {
  /** The likeliest first. */
  window(token: Token, now: number): readonly number[];
  /** For resynchronising. */
  wideWindow(token: Token, now: number): readonly number[];
  lastUsed(token: Token): number | undefined;
  /** For a type that counts time: when the token shows the code of this counter. */
  readonly counterToTime?: (token: Token, counter: number) => number;
  progressAt(token: Token, counter: number, now: number): CounterState;
}

export function counterRange(from: number, upTo: number): number[] {
  const counters: number[] = [];
  for (let counter = from; counter <= upTo; counter++) counters.push(counter);
  return counters;
}

export const OATH_CODE = /^\d+$/;

/** From otplib's parts, since its `generate` costs twice as much, and a wrong code is compared with a whole window. */
export function oathCode(key: Secret<Buffer>, counter: number, algorithm: OathHash, digits: number): string {
  validateSecret(key.reveal(), guardrails);
  const message = Buffer.allocUnsafe(8);
  // `BigInt` throws for NaN. As counter 0, a damaged token's code would never change.
  message.writeBigUInt64BE(BigInt(counter));
  return truncateDigits(dynamicTruncate(new HmacKey(algorithm, key.reveal()).sign(message)), digits);
}

/** The unused steps within `reach` of `centre`, nearest first. */
export function stepsAround(token: Token, centre: number, reach: number): number[] {
  const steps = [centre];
  for (let distance = 1; distance <= reach; distance++) steps.push(centre - distance, centre + distance);
  return steps.filter((step) => step > token.counter);
}

type CodeAt = (
  counter: number,
  of: { token: Pick<Token, "info" | "otpLength">; key: Secret<Buffer> },
) => string;

export const hotpCodeAt: CodeAt = (counter, { token, key }) =>
  oathCode(key, counter, (token.info.hashlib ?? "sha1") as OathHash, token.otpLength);

export function counterBasedCodes(strategy: CounterStrategy, codeAt = hotpCodeAt): OtpAlgorithm {
  const isCodeAt = (code: string, counter: number | undefined, context: CodeContext): counter is number =>
    counter !== undefined && timingSafeEqualText(code, codeAt(counter, context));

  function progressAt(counter: number, { token, now }: CodeContext): CounterState {
    const progress = strategy.progressAt(token, counter, now);
    return "otp1c" in token.info
      ? { ...progress, info: withoutKeys(progress.info, "otp1c", "dueDate") }
      : progress;
  }

  const rightAt = (counter: number, context: CodeContext): CodeCheck => ({
    kind: "right",
    progress: progressAt(counter, context),
    counter,
  });

  function check(code: string, context: CodeContext): CodeCheck {
    const window = strategy.window(context.token, context.now);
    const expected = window[0];
    if (isCodeAt(code, expected, context)) return rightAt(expected, context);
    // Before the rest of the window, where a replayed code could match again by chance.
    const last = strategy.lastUsed(context.token);
    if (isCodeAt(code, last, context)) return { kind: "reused", counter: last };
    const counter = window.slice(1).find((candidate) => isCodeAt(code, candidate, context));
    return counter === undefined ? { kind: "wrong" } : rightAt(counter, context);
  }

  function recover(code: string, context: CodeContext): CodeCheck {
    const { token, now, settings } = context;
    if (!settings.get(SETTINGS.autoResync)) return { kind: "wrong" };
    const unused = strategy.wideWindow(token, now);
    const first = Number(token.info.otp1c);
    // Something else, such as an import, may have moved the counter past the first code.
    const awaitsSecond = now <= Number(token.info.dueDate) * SECOND && unused.includes(first);
    if (awaitsSecond && isCodeAt(code, first + 1, context)) return rightAt(first + 1, context);
    const counter = unused.find((candidate) => isCodeAt(code, candidate, context));
    if (counter === undefined) return { kind: "wrong" };
    const dueDate = String(Math.floor(now / SECOND) + settings.get(SETTINGS.autoResyncSeconds));
    const info = { ...token.info, otp1c: String(counter), dueDate };
    return { kind: "wrong", progress: { counter: token.counter, info } };
  }

  function candidates(context: CodeContext): string[] {
    const counters = [...strategy.window(context.token, context.now), strategy.lastUsed(context.token)];
    return counters.filter((counter) => counter !== undefined).map((counter) => codeAt(counter, context));
  }

  function resync(first: string, second: string, context: CodeContext): CounterState | undefined {
    const counter = strategy
      .wideWindow(context.token, context.now)
      .find((candidate) => isCodeAt(first, candidate, context) && isCodeAt(second, candidate + 1, context));
    return counter === undefined ? undefined : progressAt(counter + 1, context);
  }

  const upcoming: OtpAlgorithm["upcoming"] = (count, context) => {
    const { token, now } = context;
    const [first = token.counter + 1] = strategy.window(token, now);
    return counterRange(first, first + count - 1).map((counter) => ({
      counter,
      code: codeAt(counter, context),
      from: strategy.counterToTime?.(token, counter),
    }));
  };

  const { counterToTime } = strategy;

  // A time-based code can be barred before it is due, since its time passes. Barring an event-based one would
  // block the token for good.
  const spentCodeAt: OtpAlgorithm["spentCodeAt"] = (counter, context) =>
    counterToTime || counter <= (strategy.lastUsed(context.token) ?? -1)
      ? codeAt(counter, context)
      : undefined;

  const around: OtpAlgorithm["around"] =
    counterToTime &&
    ((aheadMs, reachMs, context) => {
      const { token, now } = context;
      const start = counterToTime(token, 0);
      const stepMs = counterToTime(token, 1) - start;
      const stepAt = (time: number): number => Math.floor((time - start) / stepMs);
      return stepsAround(token, stepAt(now + aheadMs), Math.ceil(reachMs / stepMs)).map((counter) => ({
        counter,
        code: codeAt(counter, context),
        aheadMs: (counter - stepAt(now)) * stepMs,
      }));
    });

  const pattern = codeAt === hotpCodeAt ? OATH_CODE : undefined;
  return { areOneTime: true, pattern, check, recover, candidates, resync, upcoming, spentCodeAt, around };
}

export function keyUriBuilder(
  uriParameters: (token: Token) => { type: "hotp" | "totp"; counter?: number; period?: number },
): OtpAlgorithm["keyUri"] {
  return (token, key, { issuer, label }) => {
    const { type, ...movingFactor } = uriParameters(token);
    const algorithm = token.info.hashlib as OathHash;
    const params = {
      secret: encodeBase32Key(key).reveal(),
      issuer,
      algorithm,
      digits: token.otpLength,
      ...movingFactor,
    };
    return new Secret(generateUri({ type, label: `${issuer}:${label.replaceAll(":", " ")}`, params }));
  };
}
