// PEAP's cryptobinding (MS-PEAP 3.1.5.5), which shows that the tunnel and the inner method end at the same peer.
import { createHmac } from "node:crypto";
import { timingSafeEqualBytes } from "../../../engine/base/secret.js";
import type { SessionKeys } from "../../wire/mppe.js";
import { EapType } from "./packet.js";
import { encodeTlv, TlvType } from "./tlv.js";

export const NONCE_BYTES = 32;
const MAC_BYTES = 20;
/** A reserved byte, two versions and the subtype. */
const HEADER_BYTES = 4;
const Subtype = { Request: 0, Response: 1 } as const;
const TUNNEL_KEY_BYTES = 40;
const INNER_KEY_BYTES = 32;
const INTERMEDIATE_KEY_BYTES = 40;
const SESSION_KEY_BYTES = 64;

const hmac = (key: Buffer, ...parts: Buffer[]): Buffer =>
  createHmac("sha1", key).update(Buffer.concat(parts)).digest();

/** PRF+ as MS-PEAP 3.1.5.5.2.2 defines it, which differs from IKEv2's. */
function expand(key: Buffer, seed: Buffer, length: number): Buffer {
  const blocks: Buffer[] = [];
  while (blocks.length * MAC_BYTES < length)
    blocks.push(hmac(key, ...blocks.slice(-1), seed, Buffer.of(blocks.length + 1, 0, 0)));
  return Buffer.concat(blocks, length);
}

export class Cryptobinding {
  readonly #intermediateKey: Buffer;
  readonly #macKey: Buffer;

  /** An inner method without keys counts as having zeros. A resumed login has no inner method, and uses the tunnel's key. */
  constructor(tunnelKey: Buffer, inner: SessionKeys | undefined, isResumed = false) {
    const innerKey = Buffer.concat(inner ? [inner.receive, inner.send] : [Buffer.of(0)], INNER_KEY_BYTES);
    const seed = Buffer.concat([Buffer.from("Inner Methods Compound Keys"), innerKey]);
    const length = INTERMEDIATE_KEY_BYTES + MAC_BYTES;
    const keys = isResumed
      ? tunnelKey.subarray(0, length)
      : expand(tunnelKey.subarray(0, TUNNEL_KEY_BYTES), seed, length);
    this.#intermediateKey = keys.subarray(0, INTERMEDIATE_KEY_BYTES);
    this.#macKey = keys.subarray(INTERMEDIATE_KEY_BYTES);
  }

  /** The value of the server's TLV. */
  request(nonce: Buffer): Buffer {
    const signed = Buffer.concat([Buffer.of(0, 0, 0, Subtype.Request), nonce]);
    return Buffer.concat([signed, this.#mac(signed)]);
  }

  /** Whether this is the value of the peer's TLV. Its nonce may be ours or its own. */
  isResponse(value: Buffer): boolean {
    const signed = value.subarray(0, HEADER_BYTES + NONCE_BYTES);
    return (
      value.subarray(1, HEADER_BYTES).equals(Buffer.of(0, 0, Subtype.Response)) &&
      timingSafeEqualBytes(value.subarray(signed.length), this.#mac(signed))
    );
  }

  /** The compound session key, which takes the place of the tunnel's (MS-PEAP 3.1.5.7). */
  sessionKey(): Buffer {
    return expand(this.#intermediateKey, Buffer.from("Session Key Generating Function\0"), SESSION_KEY_BYTES);
  }

  #mac(signed: Buffer): Buffer {
    const tlv = encodeTlv(TlvType.Cryptobinding, Buffer.concat([signed, Buffer.alloc(MAC_BYTES)]));
    return hmac(this.#macKey, tlv, Buffer.of(EapType.Peap));
  }
}
