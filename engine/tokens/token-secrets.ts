import type { Hasher, HashScheme } from "../keys/hashing.js";
import type { SecurityModule } from "../keys/security-module.js";
import type { Secret } from "../secret.js";
import type { Token } from "../store/tokens.js";

const placeOf = (serial: string): string => `token ${serial}`;

/** A token's key and PIN, each bound to its serial. */
export class TokenSecrets {
  readonly #keys: SecurityModule;
  readonly #hasher: Hasher;
  readonly #pinScheme: HashScheme;

  constructor(keys: SecurityModule, hasher: Hasher, pinScheme: HashScheme) {
    this.#keys = keys;
    this.#hasher = hasher;
    this.#pinScheme = pinScheme;
  }

  sealKey(serial: string, key: Secret<Buffer>): Promise<string> {
    return this.#keys.seal(key, placeOf(serial));
  }

  keyOf({ serial, sealedKey }: Token): Promise<Secret<Buffer>> {
    return this.#keys.open(sealedKey, placeOf(serial));
  }

  /** An empty PIN is hashed like any other, so that blanking the column removes no PIN. */
  hashPin(serial: string, pin: Secret, scheme = this.#pinScheme): Promise<string> {
    return this.#hasher.hash(scheme, pin, placeOf(serial));
  }

  isPinOf({ serial, pinHash }: Token, pin: Secret): Promise<boolean> {
    return this.#hasher.verify(pinHash, pin, placeOf(serial));
  }
}
