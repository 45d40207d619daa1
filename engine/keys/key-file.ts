import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createSecretKey,
  hkdfSync,
  type KeyObject,
} from "node:crypto";
import { z } from "zod";
import type { Random } from "../environment.js";
import { Fault, Outage } from "../fault.js";
import { createFile } from "../files.js";
import { Secret } from "../secret.js";
import { readTextFile } from "../text-file.js";
import type { MacPurpose, SecurityModule } from "./security-module.js";

const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const MAX_FILE_BYTES = 65_536;

const keyId = z.string().regex(/^[0-9a-f]{8}$/);
const keyFile = z
  .object({
    format: z.literal(1),
    current: keyId,
    keys: z.record(keyId, z.string().regex(/^[0-9a-f]{64}$/)),
  })
  .refine(({ current, keys }) => current in keys);

type Purpose = MacPurpose | "seal";

/** Makes the file unless it exists. */
export function createKeyFile(path: string, random: Random): void {
  const current = random(4).toString("hex");
  const content: z.input<typeof keyFile> = {
    format: 1,
    current,
    keys: { [current]: random(KEY_BYTES).toString("hex") },
  };
  createFile(path, `${JSON.stringify(content, null, 2)}\n`);
}

function readKeyFile(path: string): z.output<typeof keyFile> {
  const text = readTextFile(path, MAX_FILE_BYTES);
  try {
    return keyFile.parse(JSON.parse(text));
  } catch {
    // No cause: a parser's message quotes its input.
    throw new Fault("bad_configuration", `${path} is damaged, or was written by a later release`, {
      hint: "restore it from a backup; the tokens cannot be read without it",
    });
  }
}

function deriveKeys(masterHex: string): Record<Purpose, KeyObject> {
  const derive = (purpose: Purpose): KeyObject =>
    createSecretKey(
      Buffer.from(hkdfSync("sha256", Buffer.from(masterHex, "hex"), "", `watchword ${purpose}`, KEY_BYTES)),
    );
  return {
    seal: derive("seal"),
    pin: derive("pin"),
    pepper: derive("pepper"),
    session: derive("session"),
    identity: derive("identity"),
  };
}

/* eslint-disable @typescript-eslint/require-await -- other security modules have to wait for a device */

/** Keys from a file. A sealed value is `KEY_ID:` and the Base64 of nonce, AES-256-GCM ciphertext and tag. */
export class KeyFileModule implements SecurityModule {
  readonly currentKeyId: string;
  readonly #keys: ReadonlyMap<string, Record<Purpose, KeyObject>>;
  readonly #random: Random;

  constructor(path: string, random: Random) {
    const { current, keys } = readKeyFile(path);
    this.currentKeyId = current;
    this.#keys = new Map(Object.entries(keys).map(([id, master]) => [id, deriveKeys(master)]));
    this.#random = random;
  }

  async seal(plain: Secret<Buffer>, place: string): Promise<string> {
    const nonce = this.#random(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.#key(this.currentKeyId, "seal"), nonce);
    cipher.setAAD(Buffer.from(place));
    const box = Buffer.concat([nonce, cipher.update(plain.reveal()), cipher.final(), cipher.getAuthTag()]);
    return `${this.currentKeyId}:${box.toString("base64")}`;
  }

  async open(sealed: string, place: string): Promise<Secret<Buffer>> {
    const colon = sealed.indexOf(":");
    const key = this.#key(sealed.slice(0, colon), "seal");
    const box = Buffer.from(sealed.slice(colon + 1), "base64");
    try {
      const nonce = box.subarray(0, NONCE_BYTES);
      const decipher = createDecipheriv("aes-256-gcm", key, nonce, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(place)).setAuthTag(box.subarray(-TAG_BYTES));
      const plain = decipher.update(box.subarray(NONCE_BYTES, -TAG_BYTES));
      decipher.final();
      return new Secret(plain);
    } catch (cause) {
      throw new Outage("keys", `the secret of ${place} is damaged, or was copied from elsewhere`, { cause });
    }
  }

  async mac(purpose: MacPurpose, id: string, data: string): Promise<Buffer> {
    return createHmac("sha256", this.#key(id, purpose)).update(data).digest();
  }

  #key(id: string, purpose: Purpose): KeyObject {
    const key = this.#keys.get(id)?.[purpose];
    if (!key) throw new Outage("keys", "a stored value needs a key that is not in the key file");
    return key;
  }
}
