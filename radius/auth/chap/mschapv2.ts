// The arithmetic of MS-CHAPv2 (RFC 2759 section 8) and of its session keys (RFC 3079 section 3).
import { createCipheriv, hash } from "node:crypto";
import type { Random } from "../../../engine/base/environment.js";
import { type Secret, timingSafeEqualBytes } from "../../../engine/base/secret.js";
import type { SessionKeys } from "../../wire/mppe.js";
import { md4 } from "./md4.js";

const KEY_BYTES = 16;
export const CHALLENGE_BYTES = 16;
/** Of the attribute MS-CHAP2-Response. */
export const RESPONSE_BYTES = 50;

export interface Challenges {
  readonly authenticator: Buffer;
  readonly peer: Buffer;
  /** As the peer sent it. */
  readonly userName: Buffer;
}

const sha1 = (...parts: (Buffer | string)[]): Buffer =>
  hash("sha1", Buffer.concat(parts.map((part) => Buffer.from(part))), "buffer");

const passwordHash = (password: Secret): Buffer => md4(Buffer.from(password.reveal(), "utf16le"));

function challengeHash({ authenticator, peer, userName }: Challenges): Buffer {
  const withoutDomain = userName.subarray(userName.indexOf("\\") + 1);
  return sha1(peer, authenticator, withoutDomain).subarray(0, 8);
}

/** Node has no single DES, but triple DES with one key three times over is the same. */
function des(sevenBytes: Buffer, block: Buffer): Buffer {
  const bits = Buffer.concat([Buffer.of(0), sevenBytes]).readBigUInt64BE();
  const key = Buffer.from(
    [49n, 42n, 35n, 28n, 21n, 14n, 7n, 0n].map((at) => Number((bits >> at) & 0x7fn) << 1),
  );
  return createCipheriv("des-ede3", Buffer.concat([key, key, key]), null).update(block);
}

export function ntResponse(challenges: Challenges, password: Secret): Buffer {
  const keys = Buffer.concat([passwordHash(password)], 21);
  const challenge = challengeHash(challenges);
  return Buffer.concat([0, 7, 14].map((at) => des(keys.subarray(at, at + 7), challenge)));
}

/** Shows the peer that the server knew the password too. */
export function authenticatorResponse(challenges: Challenges, password: Secret, response: Buffer): string {
  const inner = sha1(md4(passwordHash(password)), response, "Magic server to client signing constant");
  const digest = sha1(inner, challengeHash(challenges), "Pad to make it do more than one iteration");
  return `S=${digest.toString("hex").toUpperCase()}`;
}

export function sessionKeys(password: Secret, response: Buffer): SessionKeys {
  const master = sha1(md4(passwordHash(password)), response, "This is the MPPE Master Key").subarray(
    0,
    KEY_BYTES,
  );
  const keyFor = (client: string, server: string): Buffer => {
    const magic = `On the client side, this is the ${client} key; on the server side, it is the ${server} key.`;
    return sha1(master, Buffer.alloc(40), magic, Buffer.alloc(40, 0xf2)).subarray(0, KEY_BYTES);
  };
  return { send: keyFor("receive", "send"), receive: keyFor("send", "receive") };
}

/** Error 691, without a retry (RFC 2759 section 6). */
export const failureMessage = (random: Random): string =>
  `E=691 R=0 C=${random(CHALLENGE_BYTES).toString("hex").toUpperCase()} V=3 M=Access denied`;

/** What only a server that knows the password can make. */
export interface ServerProof {
  readonly authenticatorResponse: string;
  readonly keys: SessionKeys;
}

/** A peer's answer to a challenge. It remembers the password that has fitted. */
export class MsChapV2Response {
  readonly challenges: Challenges;
  /** As in the attribute MS-CHAP2-Response (RFC 2548 2.3.2). */
  readonly value: Buffer;
  readonly #claimed: Buffer;
  #password: Secret | undefined;

  constructor(challenge: Buffer, value: Buffer, userName: Buffer) {
    this.challenges = { authenticator: challenge, peer: value.subarray(2, 18), userName };
    this.value = value;
    this.#claimed = value.subarray(26);
  }

  fits(candidate: Secret): boolean {
    const isRight = timingSafeEqualBytes(this.#claimed, ntResponse(this.challenges, candidate));
    if (isRight) this.#password = candidate;
    return isRight;
  }

  /** Undefined unless `fits` has found the password. */
  prove(): ServerProof | undefined {
    if (!this.#password) return undefined;
    return {
      authenticatorResponse: authenticatorResponse(this.challenges, this.#password, this.#claimed),
      keys: sessionKeys(this.#password, this.#claimed),
    };
  }
}
