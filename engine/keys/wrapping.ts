// How the master keys in the key file are protected.
import type { Random } from "../environment.js";
import type { Secret } from "../secret.js";
import { decrypt, encrypt, KEY_BYTES } from "./cipher.js";
import { adminPepperOf } from "./derived-keys.js";
import type { KeyFile, StoredKey, Stretching } from "./key-file.js";
import type { KeyAddress } from "./pkcs11/device-key.js";
import type { Device } from "./pkcs11/device.js";

/** RFC 9106's choice where memory is scarce. */
const ARGON2_COST = { memoryKib: 65_536, passes: 3 };
const SALT_BYTES = 16;

export interface Wrapping {
  wrap(master: Buffer, keyId: string): Promise<Buffer> | Buffer;
  unwrap(wrapped: Buffer, keyId: string): Promise<Buffer | undefined> | Buffer | undefined;
}

export const IN_CLEAR: Wrapping = { wrap: (master) => master, unwrap: (master) => master };

export const newStretching = (random: Random): Stretching => ({
  salt: random(SALT_BYTES).toString("base64"),
  ...ARGON2_COST,
});

export async function byPassphrase(passphrase: Secret, how: Stretching, random: Random): Promise<Wrapping> {
  const { hashRaw } = await import("@node-rs/argon2");
  const key = await hashRaw(passphrase.reveal().normalize("NFC"), {
    salt: Buffer.from(how.salt, "base64"),
    memoryCost: how.memoryKib,
    timeCost: how.passes,
    parallelism: 1,
    outputLen: KEY_BYTES,
  });
  return {
    wrap: (master, keyId) => encrypt(key, master, `master key ${keyId}`, random),
    unwrap: (wrapped, keyId) => decrypt(key, wrapped, `master key ${keyId}`),
  };
}

export const byDevice = (device: Device, key: KeyAddress): Wrapping => ({
  wrap: (master) => device.wrap(key, master),
  unwrap: (wrapped) => device.unwrap(key, wrapped),
});

type Keys = KeyFile["keys"];

/** The keys with their masters in clear, or undefined if one does not open or is not the one that was stored. */
export async function unwrapKeys(keys: Keys, wrapping: Wrapping): Promise<Keys | undefined> {
  const opened: Keys = structuredClone(keys);
  for (const key of opened) {
    const master = await wrapping.unwrap(masterOf(key), key.id);
    if (!master || adminPepperOf(master) !== key.adminPepper) return undefined;
    key.master = master.toString("base64");
  }
  return opened;
}

export async function wrapKeys(keys: Keys, wrapping: Wrapping): Promise<Keys> {
  const wrapped: Keys = structuredClone(keys);
  for (const key of wrapped) key.master = (await wrapping.wrap(masterOf(key), key.id)).toString("base64");
  return wrapped;
}

export const masterOf = ({ master }: StoredKey): Buffer => Buffer.from(master, "base64");
