import type { Secret } from "../secret.js";

/** Each purpose has a key of its own. */
export type MacPurpose = "pin" | "pepper" | "session" | "identity";

/** Holds the keys. Methods throw an `Outage` when the key is missing or the data was tampered with. */
export interface SecurityModule {
  /** The key that new data is written under. Stored values name their key, so that keys can rotate. */
  readonly currentKeyId: string;
  /** Encrypts. `place` names the row, and the value opens nowhere else. */
  seal(plain: Secret<Buffer>, place: string): Promise<string>;
  open(sealed: string, place: string): Promise<Secret<Buffer>>;
  /** HMAC-SHA-256. */
  mac(purpose: MacPurpose, keyId: string, data: string): Promise<Buffer>;
}
