import { hash } from "node:crypto";

const BLOCK_BYTES = { md5: 64, sha1: 64, sha256: 64, sha512: 128 } as const;
const DIGEST_BYTES = { md5: 16, sha1: 20, sha256: 32, sha512: 64 } as const;
export type HashName = keyof typeof BLOCK_BYTES;

/** Going through a string puts the digest in Node's buffer pool, at half the cost of a buffer of its own. */
export function computeDigest(name: HashName, ...parts: Uint8Array[]): Buffer {
  return Buffer.from(hash(name, Buffer.concat(parts), "binary"), "binary");
}

function padKey(key: Uint8Array, length: number, filler: number): Buffer {
  const pad = Buffer.allocUnsafe(length);
  for (let index = 0; index < key.length; index++) pad[index] = (key[index] ?? 0) ^ filler;
  for (let index = key.length; index < length; index++) pad[index] = filler;
  return pad;
}

/** RFC 2104 on one-shot hashes. `createHmac` builds a native object for each use, which the collector must then free. */
export class HmacKey {
  readonly #name: HashName;
  readonly #innerPad: Buffer;
  /** The outer pad, and room for the inner digest after it. */
  readonly #outerInput: Buffer;

  constructor(name: HashName, key: Uint8Array) {
    const length = BLOCK_BYTES[name];
    const fitting = key.length > length ? computeDigest(name, key) : key;
    this.#name = name;
    this.#innerPad = padKey(fitting, length, 0x36);
    this.#outerInput = padKey(fitting, length + DIGEST_BYTES[name], 0x5c);
  }

  sign(data: Uint8Array): Buffer {
    const inner = hash(this.#name, Buffer.concat([this.#innerPad, data]), "binary");
    this.#outerInput.write(inner, this.#innerPad.length, "binary");
    return Buffer.from(hash(this.#name, this.#outerInput, "binary"), "binary");
  }
}
