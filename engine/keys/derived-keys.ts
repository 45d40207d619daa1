import { createSecretKey, hkdfSync, type KeyObject } from "node:crypto";
import { KEY_BYTES } from "./cipher.js";

export type SecretKeys = Readonly<Record<"seal" | "pin" | "pepper" | "session", KeyObject>>;
export type ReadableKeys = Readonly<Record<"admin" | "identity", KeyObject>>;

const derive = (from: Buffer, purpose: string): Buffer =>
  Buffer.from(hkdfSync("sha256", from, "", `watchword ${purpose}`, KEY_BYTES));

export function secretKeysOf(master: Buffer): SecretKeys {
  const key = (purpose: keyof SecretKeys): KeyObject => createSecretKey(derive(master, purpose));
  return { seal: key("seal"), pin: key("pin"), pepper: key("pepper"), session: key("session") };
}

/** Stored in clear, so that an admin can sign in to unlock the rest. It tells nothing about the master key. */
export const adminPepperOf = (master: Buffer): string => derive(master, "admin pepper").toString("base64");

export function readableKeysOf(adminPepper: string): ReadableKeys {
  const key = (purpose: keyof ReadableKeys): KeyObject =>
    createSecretKey(derive(Buffer.from(adminPepper, "base64"), purpose));
  return { admin: key("admin"), identity: key("identity") };
}
