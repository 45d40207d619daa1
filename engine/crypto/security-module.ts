import type { Awaitable } from "../base/awaitable.js";
import type { Secret } from "../base/secret.js";

/** Each purpose has a key of its own. Only `admin` and `identity` can be used while the keys are locked. */
export type MacPurpose = "pin" | "pepper" | "session" | "admin" | "identity";

/**
 * Holds the keys. Methods throw an `Outage`: of `locked_keys` while a passphrase or PIN is wanted, of `hsm`
 * while a device does not answer, and of `keys` when a key is missing or the data was tampered with.
 */
export interface SecurityModule {
  /** The key that new data is written under. Stored values name their key, so that keys can rotate. */
  readonly currentKeyId: string;
  /**
   * Encrypts, as `KEY_ID:BASE64`. `associatedData` names the row, and the value decrypts nowhere else.
   * So that a rotation finds it, wherever the result is stored must be listed in operations/encrypted-values.ts
   * or store/keyed-columns.ts.
   */
  encryptSecret(plain: Secret<Buffer>, associatedData: string): Promise<string>;
  decryptSecret(ciphertext: string, associatedData: string): Awaitable<Secret<Buffer>>;
  /** HMAC-SHA-256. */
  mac(purpose: MacPurpose, keyId: string, data: string): Awaitable<Buffer>;
}

export const ciphertextKeyId = (ciphertext: string): string => ciphertext.slice(0, ciphertext.indexOf(":"));
