import { randomBytes } from "node:crypto";

/** Milliseconds since the Unix epoch. */
export type Clock = () => number;

/** Cryptographically strong bytes. */
export type Random = (length: number) => Buffer;

type LogMethod = (fields: Readonly<Record<string, unknown>>, message: string) => void;

/** Users' text belongs in `fields`, where the logger escapes it. */
export interface Log {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
}

/** Time, randomness and the log. They are passed in, so that tests can supply their own. */
export interface Environment {
  readonly now: Clock;
  /** Milliseconds since some moment. Setting the clock does not change it. */
  readonly elapsed: () => number;
  readonly random: Random;
  readonly log: Log;
  /** The process runs one command, so no login or screen waits while it is busy. */
  readonly isCommand?: boolean;
}

export function systemEnvironment(log: Log): Environment {
  return { now: Date.now, elapsed: () => performance.now(), random: (length) => randomBytes(length), log };
}

export const DIGITS = "0123456789";
/** Letters and digits, without those that are easily mistaken for each other. */
export const READABLE_ALPHABET = "abcdefghijkmnpqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ23456789";

export function randomText(random: Random, alphabet: string, length: number): string {
  // Bytes past the last whole multiple of the alphabet would favour its first characters.
  const unbiased = 256 - (256 % alphabet.length);
  let text = "";
  while (text.length < length) {
    for (const byte of random(length - text.length)) {
      if (byte < unbiased) text += alphabet.charAt(byte % alphabet.length);
    }
  }
  return text;
}
