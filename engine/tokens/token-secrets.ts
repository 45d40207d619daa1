import { andThen, type Awaitable } from "../base/awaitable.js";
import { Outage } from "../base/fault.js";
import { Secret, secretText, timingSafeEqualBytes, timingSafeEqualText } from "../base/secret.js";
import {
  ciphertextKeyId,
  decryptOldHash,
  encryptOldHash,
  type Hasher,
  type HashScheme,
  isInheritedHash,
  type OldHash,
  pickStrongerScheme,
  type SecurityModule,
} from "../crypto/index.js";
import type { Token } from "./store/tokens.js";

type WithKey = Pick<Token, "serial" | "sealedKey">;
type WithPin = Pick<Token, "serial" | "pinHash">;

export const ENCRYPTED = "encrypted";
export type PinForm = HashScheme | typeof ENCRYPTED;
const COPY_MARK = "|";

const keyAssociatedData = (serial: string): string => `token ${serial}`;
const pinAssociatedData = (serial: string): string => `PIN of token ${serial}`;
const isEncrypted = ({ pinHash }: WithPin): boolean => pinHash.startsWith(`${ENCRYPTED}:`);
const encodePin = (pin: Secret): Secret<Buffer> => new Secret(Buffer.from(pin.reveal().normalize("NFC")));
const decodePin = (pin: Secret<Buffer>): Secret => new Secret(pin.reveal().toString());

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

  encryptKey(serial: string, key: Secret<Buffer>): Promise<string> {
    return this.#keys.encryptSecret(key, keyAssociatedData(serial));
  }

  decryptKey({ serial, sealedKey }: WithKey): Awaitable<Secret<Buffer>> {
    return this.#keys.decryptSecret(sealedKey, keyAssociatedData(serial));
  }

  /** Undefined if the token has no key, or has it under the current key already. */
  async reencryptKey(token: WithKey): Promise<string | undefined> {
    if (token.sealedKey === "" || ciphertextKeyId(token.sealedKey) === this.#keys.currentKeyId)
      return undefined;
    return this.encryptKey(token.serial, await this.decryptKey(token));
  }

  /** An empty PIN is hashed like any other, so that blanking the column removes no PIN. */
  async hashPin(serial: string, pin: Secret, form: PinForm = this.#pinScheme): Promise<string> {
    if (form !== ENCRYPTED) return this.#hasher.hash(form, pin, keyAssociatedData(serial));
    return `${ENCRYPTED}:${await this.#keys.encryptSecret(encodePin(pin), pinAssociatedData(serial))}`;
  }

  inheritPin(serial: string, old: OldHash): Promise<string> {
    return encryptOldHash(this.#keys, old, keyAssociatedData(serial));
  }

  verifyPin(token: WithPin, pin: Secret): Awaitable<boolean> {
    if (isEncrypted(token))
      return andThen(this.#decryptPin(token), (own) =>
        timingSafeEqualBytes(own.reveal(), encodePin(pin).reveal()),
      );
    return andThen(
      token.pinHash.includes(COPY_MARK) ? this.#resolveOriginal(token) : token,
      ({ serial, pinHash }) => this.#hasher.verify(pinHash, pin, keyAssociatedData(serial)),
    );
  }

  /** The PIN, if it is encrypted or empty. */
  async recoverPin(token: WithPin): Promise<Secret | undefined> {
    if (isEncrypted(token)) return decodePin(await this.#decryptPin(token));
    return (await this.verifyPin(token, secretText(""))) ? secretText("") : undefined;
  }

  /** A hash cannot be made anew without the PIN, so its copy names the serial that it was made for. */
  async copyPinHash(from: WithPin, serial: string): Promise<string> {
    if (isEncrypted(from)) return this.hashPin(serial, decodePin(await this.#decryptPin(from)), ENCRYPTED);
    const original = await this.#resolveOriginal(from);
    return [original.pinHash, await this.#copyProof(original, serial), original.serial].join(COPY_MARK);
  }

  hasOutdatedPin(token: WithPin): boolean {
    const { pinHash } = token;
    if (isEncrypted(token)) return !pinHash.startsWith(`${ENCRYPTED}:${this.#keys.currentKeyId}:`);
    return pinHash.includes(COPY_MARK) || this.#hasher.isOutdated(pinHash, this.#pinScheme);
  }

  /** Hashes a verified PIN with the current key and scheme. Undefined if the stored hash has both already. */
  async rehashPin(token: WithPin, pin: Secret): Promise<string | undefined> {
    if (!this.hasOutdatedPin(token)) return undefined;
    const form = isEncrypted(token) ? ENCRYPTED : pickStrongerScheme(token.pinHash, this.#pinScheme);
    return this.hashPin(token.serial, pin, form);
  }

  /**
   * `rehashPin` for the PINs that are known without a login: an encrypted one, and the empty one that tokens
   * mostly have where the user store's password is the PIN.
   */
  async rehashKnownPin(token: WithPin): Promise<string | undefined> {
    if (!this.hasOutdatedPin(token)) return undefined;
    // Trying the empty PIN on these could take a second for each.
    if (isInheritedHash(token.pinHash)) {
      const { serial, pinHash } = await this.#resolveOriginal(token);
      return this.inheritPin(
        token.serial,
        await decryptOldHash(this.#keys, pinHash, keyAssociatedData(serial)),
      );
    }
    const pin = await this.recoverPin(token);
    return pin && this.rehashPin(token, pin);
  }

  #decryptPin({ serial, pinHash }: WithPin): Awaitable<Secret<Buffer>> {
    return this.#keys.decryptSecret(pinHash.slice(ENCRYPTED.length + 1), pinAssociatedData(serial));
  }

  /** A MAC on a copied hash. Without it, anyone who can write to the database could give a token a PIN that they know. */
  async #copyProof({ serial: from, pinHash }: WithPin, to: string): Promise<string> {
    const [, keyId = ""] = pinHash.split(":");
    return (await this.#keys.mac("pin", keyId, ["copy", pinHash, from, to].join("\0"))).toString("base64");
  }

  async #resolveOriginal(token: WithPin): Promise<WithPin> {
    if (!token.pinHash.includes(COPY_MARK)) return token;
    const [pinHash = "", proof = "", ...serial] = token.pinHash.split(COPY_MARK);
    const original = { serial: serial.join(COPY_MARK), pinHash };
    if (timingSafeEqualText(await this.#copyProof(original, token.serial), proof)) return original;
    throw new Outage("keys", `the PIN of ${keyAssociatedData(token.serial)} was copied without the keys`);
  }
}
