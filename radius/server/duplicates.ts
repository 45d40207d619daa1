import { MINUTE } from "../../engine/base/duration.js";
import type { Clock } from "../../engine/base/environment.js";
import { InFlightMap } from "../../engine/base/in-flight-map.js";
import { MAX_PACKET_BYTES } from "../wire/packet.js";
import { ReplyCache } from "./reply-cache.js";

const KEEP_MS = 30_000;
const CAPACITY = 32_768;
/** Longer replies are kept apart, and fewer of them, so that the cache is bounded in bytes as well. */
const MAX_SHORT_REPLY_BYTES = 256;
const LONG_REPLY_CAPACITY = 2048;
/**
 * A device that waits for a phone may pause for minutes between its copies, and each that we took for a new request
 * would ring again. These replies are kept apart too, so that a burst of other logins does not push them out.
 */
const AFTER_WAIT = { keepMs: 10 * MINUTE, capacity: 8192, usualBytes: 1024 };

/** Kept in place of a reply, for a request that must not be tried again. */
export const NO_REPLY = Buffer.alloc(0);

/** The requests that are being answered and the replies of the last 30 s (RFC 5080 2.2.2). */
export class DuplicateCache {
  readonly #now: Clock;
  readonly #inProgress = new InFlightMap<string, true>();
  readonly #shortReplies = new ReplyCache(CAPACITY, MAX_SHORT_REPLY_BYTES);
  readonly #longReplies = new ReplyCache(LONG_REPLY_CAPACITY, MAX_PACKET_BYTES);
  readonly #repliesAfterWait = new ReplyCache(AFTER_WAIT.capacity, AFTER_WAIT.usualBytes);
  #lastExpiry = 0;
  #lastExpiryAfterWait = 0;

  constructor(now: Clock) {
    this.#now = now;
  }

  get inProgress(): number {
    return this.#inProgress.size;
  }

  find(key: string): Buffer | "in progress" | "abandoned" | undefined {
    if (this.#inProgress.get(key)) return "in progress";
    const now = this.#now();
    const afterWait = this.#repliesAfterWait.get(key, now);
    if (afterWait?.length === 0) return "abandoned";
    return afterWait ?? this.#shortReplies.get(key, now) ?? this.#longReplies.get(key, now);
  }

  begin(key: string): void {
    this.#inProgress.set(key, true);
  }

  /** Without a reply nothing is kept, so that the next copy is tried anew. */
  finish(key: string, reply: Buffer | undefined): void {
    this.#inProgress.delete(key);
    if (!reply) return;
    this.#lastExpiry = this.#now() + KEEP_MS;
    const replies = reply.length > MAX_SHORT_REPLY_BYTES ? this.#longReplies : this.#shortReplies;
    replies.set(key, reply, this.#lastExpiry);
  }

  /** For a request that has rung a phone. No copy of it is tried anew, with or without a reply. */
  finishAfterWait(key: string, reply: Buffer | undefined): void {
    this.#inProgress.delete(key);
    this.#lastExpiryAfterWait = this.#now() + AFTER_WAIT.keepMs;
    this.#repliesAfterWait.set(key, reply ?? NO_REPLY, this.#lastExpiryAfterWait);
  }

  /** Gives the memory of a burst back once it is over. */
  evictExpired(): void {
    if (this.#now() >= this.#lastExpiryAfterWait) this.#repliesAfterWait.clear();
    if (this.#now() < this.#lastExpiry) return;
    this.#shortReplies.clear();
    this.#longReplies.clear();
  }
}
