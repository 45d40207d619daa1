import type { Secret } from "../../engine/base/secret.js";
import { computeDigest, HmacKey } from "../../engine/crypto/index.js";

const PASSWORD_BLOCK_BYTES = 16;
const SALT_BYTES = 2;
export const MAX_PASSWORD_BYTES = 128;

const md5 = (first: Buffer, second: Buffer): Buffer => computeDigest("md5", first, second);

function xorInto(target: Buffer, offset: number, mask: Buffer): Buffer {
  for (let i = 0; i < mask.length; i++) target[offset + i] = (target[offset + i] ?? 0) ^ (mask[i] ?? 0);
  return target;
}

/** A password ends at its first zero byte. Some devices leave junk in the padding after it. */
export function beforePadding(padded: Buffer): Buffer {
  const end = padded.indexOf(0);
  return end === -1 ? padded : padded.subarray(0, end);
}

/** All that RADIUS computes from a shared secret. The secret itself cannot be read back or printed. */
export class SharedSecret {
  readonly #key: Buffer;
  readonly #hmacKey: HmacKey;

  constructor(secret: Secret) {
    this.#key = Buffer.from(secret.reveal());
    this.#hmacKey = new HmacKey("md5", this.#key);
  }

  hmac(bytes: Buffer): Buffer {
    return this.#hmacKey.sign(bytes);
  }

  /** The Response Authenticator of a reply that still holds its request's (RFC 2865 section 3). */
  digest(bytes: Buffer): Buffer {
    return md5(bytes, this.#key);
  }

  /** RFC 2865 5.2. */
  hidePassword(password: Buffer, authenticator: Buffer): Buffer {
    const blocks = Math.max(1, Math.ceil(password.length / PASSWORD_BLOCK_BYTES));
    const hidden = Buffer.concat([password], blocks * PASSWORD_BLOCK_BYTES);
    return this.#mask(hidden, hidden, authenticator);
  }

  /** RFC 2548 2.4.2: like a password, with its length before it and the salt mixed into the first block. */
  hideKey(key: Buffer, authenticator: Buffer, salt: Buffer): Buffer {
    const counted = Buffer.concat([Buffer.of(key.length), key]);
    return Buffer.concat([salt, this.hidePassword(counted, Buffer.concat([authenticator, salt]))]);
  }

  /** Undoes `hideKey`. Undefined if the lengths do not fit. */
  revealKey(salted: Buffer, authenticator: Buffer): Buffer | undefined {
    const [salt, hidden] = [salted.subarray(0, SALT_BYTES), salted.subarray(SALT_BYTES)];
    if (hidden.length === 0 || hidden.length % PASSWORD_BLOCK_BYTES !== 0) return undefined;
    const counted = this.#mask(Buffer.from(hidden), hidden, Buffer.concat([authenticator, salt]));
    const end = 1 + counted.readUInt8();
    return end <= counted.length ? counted.subarray(1, end) : undefined;
  }

  /** The password without the zero bytes at its end, or `undefined` if no password has that length. */
  revealPassword(hidden: Buffer, authenticator: Buffer): Buffer | undefined {
    let end = hidden.length;
    if (end === 0 || end > MAX_PASSWORD_BYTES || end % PASSWORD_BLOCK_BYTES !== 0) return undefined;
    const padded = this.#mask(Buffer.from(hidden), hidden, authenticator);
    while (padded[end - 1] === 0) end--;
    return padded.subarray(0, end);
  }

  /** Masks each block of `target` with a digest of the hidden block before it. */
  #mask(target: Buffer, hidden: Buffer, authenticator: Buffer): Buffer {
    for (let at = 0; at < target.length; at += PASSWORD_BLOCK_BYTES) {
      const previous = at === 0 ? authenticator : hidden.subarray(at - PASSWORD_BLOCK_BYTES, at);
      xorInto(target, at, md5(this.#key, previous));
    }
    return target;
  }
}
