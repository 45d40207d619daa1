// A login computes ten short hashes. Making a buffer for the input of each would cost more than the hash does.
import { hash } from "node:crypto";

const BLOCK_BYTES = { md5: 64, sha1: 64, sha256: 64, sha512: 128 } as const;
export type HashName = keyof typeof BLOCK_BYTES;

/** The pads of RFC 2104, four bytes at a time. */
const [INNER_PAD, OUTER_PAD] = [0x36363636, 0x5c5c5c5c];
const WORD_BYTES = 4;
const REUSED_BYTES = 512;

/** The input of the next hash. It is not wiped: like any freed buffer, it holds the last one until that is overwritten. */
const reused = new Uint8Array(REUSED_BYTES);
const reusedWords = new Int32Array(reused.buffer);
/** The beginnings of `reused`, by their length. */
const views: (Uint8Array | undefined)[] = Array.from({ length: REUSED_BYTES + 1 });

const hashReused = (name: HashName, length: number): string =>
  hash(name, (views[length] ??= reused.subarray(0, length)), "binary");

/** Of the first `length` bytes of `reused`, followed by `data`. */
function hashAfterReused(name: HashName, length: number, data: Uint8Array): string {
  if (length + data.length > REUSED_BYTES)
    return hash(name, Buffer.concat([reused.subarray(0, length), data]), "binary");
  reused.set(data, length);
  return hashReused(name, length + data.length);
}

function xorWords(count: number, mask: number): void {
  for (let index = 0; index < count; index++) reusedWords[index] = (reusedWords[index] ?? 0) ^ mask;
}

/** `digest` has one character for each byte, which is the cheapest form that `hash` can give. */
function writeDigest(digest: string, target: Uint8Array, offset: number): void {
  for (let index = 0; index < digest.length; index++) target[offset + index] = digest.charCodeAt(index);
}

function toBuffer(digest: string): Buffer {
  const bytes = Buffer.allocUnsafe(digest.length);
  writeDigest(digest, bytes, 0);
  return bytes;
}

/** Of `first`, followed by `second`. */
export function computeDigest(name: HashName, first: Uint8Array, second?: Uint8Array): Buffer {
  if (!second) return toBuffer(hash(name, first, "binary"));
  if (first.length > REUSED_BYTES) return computeDigest(name, Buffer.concat([first, second]));
  reused.set(first);
  return toBuffer(hashAfterReused(name, first.length, second));
}

/** RFC 2104 on one-shot hashes. `createHmac` builds a native object for each use, which the collector must then free. */
export class HmacKey {
  readonly #name: HashName;
  readonly #blockBytes: number;
  readonly #key: Uint8Array;

  /** `key` must not change afterwards. */
  constructor(name: HashName, key: Uint8Array) {
    this.#name = name;
    this.#blockBytes = BLOCK_BYTES[name];
    this.#key = key.length > this.#blockBytes ? computeDigest(name, key) : key;
  }

  sign(data: Uint8Array): Buffer {
    const [name, key, blockBytes] = [this.#name, this.#key, this.#blockBytes];
    const blockWords = blockBytes / WORD_BYTES;
    for (let index = 0; index < blockWords; index++) reusedWords[index] = 0;
    reused.set(key);
    xorWords(blockWords, INNER_PAD);
    const inner = hashAfterReused(name, blockBytes, data);
    xorWords(blockWords, INNER_PAD ^ OUTER_PAD);
    writeDigest(inner, reused, blockBytes);
    return toBuffer(hashReused(name, blockBytes + inner.length));
  }
}
