import type { Hasher, HashScheme } from "../keys/hashing.js";
import { keyIdOfSealed, type SecurityModule } from "../keys/security-module.js";
import { type Secret, secretText } from "../secret.js";
import type { Token } from "../store/tokens.js";

type WithKey = Pick<Token, "serial" | "sealedKey">;
type WithPin = Pick<Token, "serial" | "pinHash">;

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

  keyOf({ serial, sealedKey }: WithKey): Promise<Secret<Buffer>> {
    return this.#keys.open(sealedKey, placeOf(serial));
  }

  /** Undefined if the token has no key, or has it under the current key already. */
  async resealedKey(token: WithKey): Promise<string | undefined> {
    if (token.sealedKey === "" || keyIdOfSealed(token.sealedKey) === this.#keys.currentKeyId)
      return undefined;
    return this.sealKey(token.serial, await this.keyOf(token));
  }

  /** An empty PIN is hashed like any other, so that blanking the column removes no PIN. */
  hashPin(serial: string, pin: Secret, scheme = this.#pinScheme): Promise<string> {
    return this.#hasher.hash(scheme, pin, placeOf(serial));
  }

  isPinOf({ serial, pinHash }: WithPin, pin: Secret): Promise<boolean> {
    return this.#hasher.verify(pinHash, pin, placeOf(serial));
  }

  hasOutdatedPin({ pinHash }: WithPin): boolean {
    return this.#hasher.isOutdated(pinHash, this.#pinScheme);
  }

  /** The hash under the current key and scheme of a PIN that was found right, if the token's is not. */
  renewedPin({ serial, pinHash }: WithPin, pin: Secret): Promise<string | undefined> {
    return this.#hasher.renewed(pinHash, this.#pinScheme, pin, placeOf(serial));
  }

  /** Where the user store's password is the PIN, no login ever shows the token's own, which is mostly empty. */
  async renewedEmptyPin(token: WithPin): Promise<string | undefined> {
    const empty = secretText("");
    return this.hasOutdatedPin(token) && (await this.isPinOf(token, empty))
      ? this.renewedPin(token, empty)
      : undefined;
  }
}
