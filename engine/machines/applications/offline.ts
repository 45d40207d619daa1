// A machine gets hashes of a token's next codes. The token's counter moves past them, so none works online.
// Of a security key or a passkey, it gets the public key.
import { createHash, pbkdf2 } from "node:crypto";
import { promisify } from "node:util";
import { z } from "#zod";
import type { Random } from "../../base/environment.js";
import { integerField, parseFields, textField } from "../../base/fields.js";
import { type Secret, timingSafeEqualText } from "../../base/secret.js";
import {
  counterRange,
  getTokenType,
  hotpCodeAt,
  hotpTokenType,
  type Token,
  TOKEN_TYPES,
} from "../../tokens/index.js";
import type { AuthItemContext, AuthItemResult, MachineApplication } from "../application.js";
import type { Attachment } from "../store.js";

/** The most PBKDF2 rounds in a whole batch, since a login waits for them. */
const MAX_WORK = 5_000_000;
const SALT_BYTES = 10;
const HASH_BYTES = 64;
const REFILL_TOKEN_BYTES = 40;

const options = z
  .strictObject({
    user: textField(256).optional().describe("The account on the machine"),
    count: integerField(1, 1000).default(100).describe("How many codes the machine holds"),
    rounds: integerField(1000, 1_000_000).default(6549).describe("PBKDF2 rounds for each code"),
  })
  .refine(({ count, rounds }) => count * rounds <= MAX_WORK, `count times rounds may be ${MAX_WORK} at most`);

/** The machine holds the codes from the counter `from` to just before `until`. */
export interface OfflineCodeRange {
  readonly from: number;
  readonly until: number;
  /** SHA-256, in hex. */
  readonly refillDigest: string;
  /** The hashes are of the codes alone, as the user types them at a challenge. */
  readonly isCodeAlone?: boolean;
}

/** Puts a code where the user would type it. */
export type PasswordBuilder = (code: string) => string;

const sha256Hex = (text: string): string => createHash("sha256").update(text).digest("hex");

export const newRefillToken = (random: Random): string => random(REFILL_TOKEN_BYTES).toString("hex");

/** Whether a machine checks it by its public key, and not by codes. */
export const isOfflineKey = ({ type }: Pick<Token, "type">): boolean =>
  "describePublicKey" in getTokenType(type);

export const describeOfflineKey = (token: Token, key: Secret<Buffer>): object | undefined =>
  getTokenType(token.type).describePublicKey?.(token, key);

export function findOfflineCodeRange(
  { state }: Attachment,
  refillToken: string,
): OfflineCodeRange | undefined {
  const range = state === "" ? undefined : (JSON.parse(state) as OfflineCodeRange);
  return range && timingSafeEqualText(range.refillDigest, sha256Hex(refillToken)) ? range : undefined;
}

/** As passlib writes it, which is what the clients verify with. */
async function hashForPasslib(password: string, rounds: number, random: Random): Promise<string> {
  const salt = random(SALT_BYTES);
  const hash = await promisify(pbkdf2)(password, salt, rounds, HASH_BYTES, "sha512");
  const adapted = (bytes: Buffer): string =>
    bytes.toString("base64").replaceAll("+", ".").replaceAll("=", "");
  return `$pbkdf2-sha512$${rounds}$${adapted(salt)}$${adapted(hash)}`;
}

/** Tops up a machine that has the codes from `from` up to the token's counter. */
export async function buildOfflineBatch(
  from: number,
  buildPassword: PasswordBuilder,
  context: AuthItemContext,
  isCodeAlone?: boolean,
): Promise<Required<AuthItemResult>> {
  const { token, attachment, random } = context;
  const { count, rounds } = parseFields(options, attachment.options);
  const until = Math.max(from + count, token.counter);
  const response: Record<number, string> = {};
  // One at a time, which leaves the other threads to logins.
  for (const counter of counterRange(token.counter, until - 1)) {
    response[counter] = await hashForPasslib(buildPassword(hotpCodeAt(counter, context)), rounds, random);
  }
  const refilltoken = newRefillToken(random);
  const range: OfflineCodeRange = { from, until, refillDigest: sha256Hex(refilltoken), isCodeAlone };
  return {
    item: { serial: token.serial, refilltoken, response },
    spending: { counter: until, state: JSON.stringify(range) },
  };
}

export const offlineApplication: MachineApplication = {
  name: "offline",
  tokenTypes: [
    hotpTokenType.name,
    ...TOKEN_TYPES.map(({ name }) => name).filter((type) => isOfflineKey({ type })),
  ],
  takesAnyMachine: true,
  options,
  spendsCodes: true,
  buildItem(context) {
    const { token, key } = context;
    const response = describeOfflineKey(token, key);
    if (response) return { item: { serial: token.serial, response } };
    // Without a login the PIN is not known, so these hashes are of the codes alone.
    return buildOfflineBatch(token.counter, (code) => code, context);
  },
};
