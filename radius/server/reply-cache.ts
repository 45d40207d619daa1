import { CLOCK_TOLERANCE_MS } from "../../engine/base/duration.js";

/** Where each field of a record starts. The key and then the reply follow the header. */
const FIELD = { previous: 0, until: 8, hash: 16, keyBytes: 20, replyBytes: 22 } as const;
const HEADER_BYTES = 24;
/** Two IPv6 addresses with their ports, and a digest. A longer key only takes more room. */
const USUAL_KEY_BYTES = 128;
/** Far above what chance gives. It bounds the work for keys that were made to collide. */
const MAX_CHAIN = 64;

/** FNV-1a. */
function hashKey(key: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < key.length; index++) hash = Math.imul(hash ^ key.charCodeAt(index), 0x01000193);
  return hash >>> 0;
}

interface Memory {
  readonly ring: Buffer;
  readonly fields: DataView;
  /** For each bucket of hashes, the position of its newest record. That names the one before it, and so on. */
  readonly buckets: Float64Array;
}

/**
 * The latest replies, in a ring buffer where new records overwrite the oldest. In a `Map` they cost a tenth of a login,
 * since each outlives several garbage collections. Keys are Latin-1.
 */
export class ReplyCache {
  readonly #capacity: number;
  readonly #size: number;
  #memory: Memory | undefined;
  /** Positions count bytes and never wrap. They start one ring in, so that 0 is overwritten from the start. */
  #end: number;
  #lastAsked = 0;

  /** It keeps at least the last `capacity` replies, if none is longer than `maxReplyBytes`. */
  constructor(capacity: number, maxReplyBytes: number) {
    this.#capacity = capacity;
    this.#size = (capacity + 1) * (HEADER_BYTES + USUAL_KEY_BYTES + maxReplyBytes);
    this.#end = this.#size + 1;
  }

  get(key: string, now: number): Buffer | undefined {
    // Entries would outlive their time by as much as the clock was set back.
    if (now < this.#lastAsked - CLOCK_TOLERANCE_MS) this.clear();
    this.#lastAsked = now;
    if (!this.#memory) return undefined;
    const { ring, fields, buckets } = this.#memory;
    const hash = hashKey(key);
    let position = buckets[hash % buckets.length] ?? 0;
    for (let step = 0; step < MAX_CHAIN && position >= this.#end - this.#size; step++) {
      const at = position % this.#size;
      const replyAt = at + HEADER_BYTES + fields.getUint16(at + FIELD.keyBytes);
      if (
        fields.getUint32(at + FIELD.hash) === hash &&
        ring.toString("latin1", at + HEADER_BYTES, replyAt) === key
      ) {
        if (now >= fields.getFloat64(at + FIELD.until)) return undefined;
        return Buffer.from(ring.subarray(replyAt, replyAt + fields.getUint16(at + FIELD.replyBytes)));
      }
      position = fields.getFloat64(at + FIELD.previous);
    }
    return undefined;
  }

  set(key: string, reply: Buffer, until: number): void {
    const { ring, fields, buckets } = (this.#memory ??= this.#allocate());
    const length = HEADER_BYTES + key.length + reply.length;
    const room = this.#size - (this.#end % this.#size);
    // A record is never split at the ring's end.
    const position = length > room ? this.#end + room : this.#end;
    const at = position % this.#size;
    const hash = hashKey(key);
    const bucket = hash % buckets.length;
    fields.setFloat64(at + FIELD.previous, buckets[bucket] ?? 0);
    fields.setFloat64(at + FIELD.until, until);
    fields.setUint32(at + FIELD.hash, hash);
    fields.setUint16(at + FIELD.keyBytes, key.length);
    fields.setUint16(at + FIELD.replyBytes, reply.length);
    ring.write(key, at + HEADER_BYTES, "latin1");
    ring.set(reply, at + HEADER_BYTES + key.length);
    buckets[bucket] = position;
    this.#end = position + length;
  }

  /** Also gives the memory back. */
  clear(): void {
    this.#memory = undefined;
    this.#end = this.#size + 1;
  }

  /** The system provides each page only when it is first written. */
  #allocate(): Memory {
    const ring = Buffer.alloc(this.#size);
    const fields = new DataView(ring.buffer, ring.byteOffset, ring.length);
    // Most replies are a third as long as the longest, so three times as many fit.
    return { ring, fields, buckets: new Float64Array(4 * this.#capacity) };
  }
}
