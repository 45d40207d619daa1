import { andThen, type Awaitable } from "../base/awaitable.js";
import type { Random } from "../base/environment.js";
import { Outage } from "../base/fault.js";
import type { KeyedMutex } from "../base/keyed-mutex.js";
import { type Secret, timingSafeEqualText } from "../base/secret.js";
import { createMutex, type Threads } from "../base/threads.js";
import { decryptOldHash, isInheritedHash, matchesOldHash } from "./inherited-hash.js";
import type { SecurityModule } from "./security-module.js";

export const HASH_SCHEMES = ["hmac-sha256", "argon2id"] as const;
export type HashScheme = (typeof HASH_SCHEMES)[number];

/** `admin` can be read while the keys are locked, so nothing but an admin's password may be hashed with it. */
type Pepper = "pepper" | "admin";

const SALT_BYTES = 16;
/** The key's id, the salt and the MAC. */
const HMAC_HASH = /^hmac-sha256:([^:]*):([^:]*):([^:]*)/;
/** OWASP's minimum for Argon2id, which is the library's default variant. */
const ARGON2_COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
/** Argon2 runs on the thread pool that file access and name lookups share, so it gets only half of it. */
const ARGON2_LANES = 2;
const MAX_WAITING_PER_LANE = 200;

/** An Argon2id hash stays one, since it may be of a password that is used elsewhere too. */
export const pickStrongerScheme = (stored: string, scheme: HashScheme): HashScheme =>
  stored.startsWith("argon2id:") ? "argon2id" : scheme;

/**
 * Hashes PINs and passwords as `SCHEME:KEY_ID:REST`. Both schemes go through the security module, so a
 * stolen database allows no guessing, and both include `associatedData`, which names the row, so a hash
 * is worthless in another row.
 */
export class Hasher {
  readonly #keys: SecurityModule;
  readonly #random: Random;
  readonly #pepper: Pepper;
  readonly #lanes: KeyedMutex;
  #nextLane = 0;

  constructor(keys: SecurityModule, random: Random, pepper: Pepper = "pepper", threads?: Threads) {
    this.#lanes = createMutex(MAX_WAITING_PER_LANE, threads);
    this.#pepper = pepper;
    this.#keys = keys;
    this.#random = random;
  }

  async hash(scheme: HashScheme, secret: Secret, associatedData: string): Promise<string> {
    const keyId = this.#keys.currentKeyId;
    const salt = this.#random(SALT_BYTES);
    if (scheme === "hmac-sha256") {
      const saltText = salt.toString("base64");
      return `${scheme}:${keyId}:${saltText}:${await this.#mac("pin", keyId, saltText, associatedData, secret)}`;
    }
    const peppered = await this.#mac(this.#pepper, keyId, "", associatedData, secret);
    return `${scheme}:${keyId}:${await this.#argon2(({ hash }) => hash(peppered, { ...ARGON2_COST, salt }))}`;
  }

  verify(stored: string, secret: Secret, associatedData: string): Awaitable<boolean> {
    const [, keyId, salt = "", expected = ""] = HMAC_HASH.exec(stored) ?? [];
    if (keyId === undefined) return this.#verifySlowHash(stored, secret, associatedData);
    return andThen(this.#mac("pin", keyId, salt, associatedData, secret), (mac) =>
      timingSafeEqualText(mac, expected),
    );
  }

  async #verifySlowHash(stored: string, secret: Secret, associatedData: string): Promise<boolean> {
    const [scheme, keyId = "", encoded = ""] = stored.split(":");
    if (isInheritedHash(stored)) {
      const old = await decryptOldHash(this.#keys, stored, associatedData);
      return this.#argon2(() => matchesOldHash(old, secret));
    }
    if (scheme !== "argon2id")
      throw new Outage("keys", `the hash of ${associatedData} has an unknown format`);
    const peppered = await this.#mac(this.#pepper, keyId, "", associatedData, secret);
    return this.#argon2(({ verify }) => verify(encoded, peppered));
  }

  /** Whether a hash is under an old key, or weaker than `scheme`. */
  isOutdated(stored: string, scheme: HashScheme): boolean {
    return !stored.startsWith(`${pickStrongerScheme(stored, scheme)}:${this.#keys.currentKeyId}:`);
  }

  /** What should replace a hash that `secret` is known to fit, or undefined if it is up to date. */
  async rehash(
    stored: string,
    scheme: HashScheme,
    secret: Secret,
    associatedData: string,
  ): Promise<string | undefined> {
    return this.isOutdated(stored, scheme)
      ? this.hash(pickStrongerScheme(stored, scheme), secret, associatedData)
      : undefined;
  }

  #mac(
    purpose: "pin" | Pepper,
    keyId: string,
    salt: string,
    associatedData: string,
    secret: Secret,
  ): Awaitable<string> {
    // One keyboard types é as one code point, another as two.
    const data = `${salt}\0${associatedData}\0${secret.reveal().normalize("NFC")}`;
    return andThen(this.#keys.mac(purpose, keyId, data), (mac) => mac.toString("base64"));
  }

  #argon2<Result>(work: (library: typeof import("@node-rs/argon2")) => Promise<Result>): Promise<Result> {
    this.#nextLane = (this.#nextLane + 1) % ARGON2_LANES;
    return this.#lanes.runExclusive(`Argon2 lane ${this.#nextLane}`, async () =>
      work(await import("@node-rs/argon2")),
    );
  }
}
