import { Fault } from "../../base/fault.js";
import type { Secret } from "../../base/secret.js";

export const MAX_SEED_FILE_BYTES = 128 * 1024 * 1024;

/** A user, as a file names one. */
export interface SeedOwner {
  readonly login: string;
  readonly resolver?: string;
  readonly realm?: string;
}

/** One token of a file. */
export interface Seed {
  /** For messages, such as "line 7". */
  readonly place: string;
  readonly serial: string;
  readonly type: string;
  /** For the type's `enroll`, which checks them. They hold the key. */
  readonly parameters: Readonly<Record<string, string | number | undefined>>;
  readonly counter?: number;
  readonly description?: string;
  readonly validFrom?: number;
  readonly validUntil?: number;
  /** How many logins the token may serve. */
  readonly maxUses?: number;
  readonly owner?: SeedOwner;
  /** The file names no hash, so a token that exists with this key keeps its own. */
  readonly isHashGuessed?: boolean;
}

export interface SkippedSeed {
  readonly place: string;
  readonly why: string;
}

/** What an encrypted file may need. */
export interface SeedFileSecrets {
  readonly psk?: Secret;
  readonly password?: Secret;
  /** Takes a PSKC file whose encrypted keys have no MAC. */
  readonly withoutMac?: boolean;
}

/** Says something about the file as a whole that does not stop its import. The report has each text once. */
export type SeedWarn = (warning: string) => void;

/** A kind of file: one of these, and one line in `formats.ts`. */
export interface SeedFormat {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** Whether its tokens are apps, and not devices. */
  readonly isSoftware?: boolean;
  /** The file is a log, in which a later entry for a serial replaces an earlier one. */
  readonly isLog?: boolean;
  /** `start` is the first part of the text. */
  recognises(start: string): boolean;
  read(file: Buffer, secrets: SeedFileSecrets, warn: SeedWarn): AsyncIterable<Seed | SkippedSeed>;
}

/** The file is encrypted, and can be read when it is given again with this secret. */
export class SecretNeeded extends Fault {
  constructor(
    readonly secret: "psk" | "password",
    what: string,
  ) {
    super("invalid_input", `the file is encrypted, and needs ${what} as '${secret}'`);
  }
}

export const seedFault = (place: string, problem: string, hint?: string): Fault =>
  new Fault("invalid_input", `${place}: ${problem}`, { hint });

export function parseSeedInteger(place: string, what: string, text: string | undefined): number | undefined {
  if (text === undefined || text === "") return undefined;
  if (/^[+-]?\d{1,15}$/.test(text)) return Number(text);
  throw seedFault(place, `${what} is no whole number`);
}

/** Where a file does not name the hash, the key is as long as its digest. */
export const hashByLength = (hexKey: string): string =>
  ({ 64: "sha256", 128: "sha512" })[hexKey.length] ?? "sha1";
