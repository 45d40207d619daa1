import { Outage } from "../fault.js";
import { type Hasher, type HashScheme, strongerOf } from "../keys/hashing.js";
import { isInherited, type OldHash, openOldHash, sealOldHash } from "../keys/inherited-hash.js";
import { keyIdOfSealed, type SecurityModule } from "../keys/security-module.js";
import { sameBytes, sameText, Secret, secretText } from "../secret.js";
import type { Token } from "../store/tokens.js";

type WithKey = Pick<Token, "serial" | "sealedKey">;
type WithPin = Pick<Token, "serial" | "pinHash">;

export const ENCRYPTED = "encrypted";
export type PinForm = HashScheme | typeof ENCRYPTED;
const COPY_MARK = "|";

const placeOf = (serial: string): string => `token ${serial}`;
const pinPlaceOf = (serial: string): string => `PIN of token ${serial}`;
const isEncrypted = ({ pinHash }: WithPin): boolean => pinHash.startsWith(`${ENCRYPTED}:`);
const bytesOf = (pin: Secret): Secret<Buffer> => new Secret(Buffer.from(pin.reveal().normalize("NFC")));
const textOf = (pin: Secret<Buffer>): Secret => new Secret(pin.reveal().toString());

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
  async hashPin(serial: string, pin: Secret, form: PinForm = this.#pinScheme): Promise<string> {
    if (form !== ENCRYPTED) return this.#hasher.hash(form, pin, placeOf(serial));
    return `${ENCRYPTED}:${await this.#keys.seal(bytesOf(pin), pinPlaceOf(serial))}`;
  }

  inheritPin(serial: string, old: OldHash): Promise<string> {
    return sealOldHash(this.#keys, old, placeOf(serial));
  }

  async isPinOf(token: WithPin, pin: Secret): Promise<boolean> {
    if (isEncrypted(token)) return sameBytes((await this.#openPin(token)).reveal(), bytesOf(pin).reveal());
    const { serial, pinHash } = await this.#originalOf(token);
    return this.#hasher.verify(pinHash, pin, placeOf(serial));
  }

  /** The PIN, if it is encrypted or empty. */
  async knownPinOf(token: WithPin): Promise<Secret | undefined> {
    if (isEncrypted(token)) return textOf(await this.#openPin(token));
    return (await this.isPinOf(token, secretText(""))) ? secretText("") : undefined;
  }

  /** A hash cannot be made anew without the PIN, so its copy names the serial that it was made for. */
  async copiedPin(from: WithPin, serial: string): Promise<string> {
    if (isEncrypted(from)) return this.hashPin(serial, textOf(await this.#openPin(from)), ENCRYPTED);
    const original = await this.#originalOf(from);
    return [original.pinHash, await this.#copyProof(original, serial), original.serial].join(COPY_MARK);
  }

  hasOutdatedPin(token: WithPin): boolean {
    const { pinHash } = token;
    if (isEncrypted(token)) return !pinHash.startsWith(`${ENCRYPTED}:${this.#keys.currentKeyId}:`);
    return pinHash.includes(COPY_MARK) || this.#hasher.isOutdated(pinHash, this.#pinScheme);
  }

  /** A PIN that was found right, under the current key and scheme, if the token's is not. */
  async renewedPin(token: WithPin, pin: Secret): Promise<string | undefined> {
    if (!this.hasOutdatedPin(token)) return undefined;
    const form = isEncrypted(token) ? ENCRYPTED : strongerOf(token.pinHash, this.#pinScheme);
    return this.hashPin(token.serial, pin, form);
  }

  /**
   * The same for the PINs that are known without a login: an encrypted one, and the empty one that tokens
   * mostly have where the user store's password is the PIN.
   */
  async renewedKnownPin(token: WithPin): Promise<string | undefined> {
    if (!this.hasOutdatedPin(token)) return undefined;
    // Trying the empty PIN on these could take a second for each.
    if (isInherited(token.pinHash)) {
      const { serial, pinHash } = await this.#originalOf(token);
      return this.inheritPin(token.serial, await openOldHash(this.#keys, pinHash, placeOf(serial)));
    }
    const pin = await this.knownPinOf(token);
    return pin && this.renewedPin(token, pin);
  }

  #openPin({ serial, pinHash }: WithPin): Promise<Secret<Buffer>> {
    return this.#keys.open(pinHash.slice(ENCRYPTED.length + 1), pinPlaceOf(serial));
  }

  /** Without it, anyone who can write to the database could give a token a PIN that they know. */
  async #copyProof({ serial: from, pinHash }: WithPin, to: string): Promise<string> {
    const [, keyId = ""] = pinHash.split(":");
    return (await this.#keys.mac("pin", keyId, ["copy", pinHash, from, to].join("\0"))).toString("base64");
  }

  async #originalOf(token: WithPin): Promise<WithPin> {
    if (!token.pinHash.includes(COPY_MARK)) return token;
    const [pinHash = "", proof = "", ...serial] = token.pinHash.split(COPY_MARK);
    const original = { serial: serial.join(COPY_MARK), pinHash };
    if (sameText(await this.#copyProof(original, token.serial), proof)) return original;
    throw new Outage("keys", `the PIN of ${placeOf(token.serial)} was copied without the keys`);
  }
}
