/// <reference lib="es2024.sharedmemory" />
// Locks by name that hold across the threads of one process.
import { andThen, type Awaitable } from "./awaitable.js";
import { SECOND } from "./duration.js";
import type { Random } from "./environment.js";
import { KeyedMutex, type Release } from "./keyed-mutex.js";

const SLOTS = 2 ** 16;
const FREE = 0;
/** The low bits of a slot name the thread that holds it, and the others are a hash of the key. */
const THREAD_MASK = 0xff;
/** A waiter looks again after this long, in case the thread that was woken in its place has ended. */
const RECHECK_MS = SECOND;
const FNV_PRIME = 0x01000193;

/** Plain data, so that it can be given to a new thread. */
export interface LockTable {
  readonly slots: Int32Array<SharedArrayBuffer>;
  /** Random, so that nobody can choose a key that takes another's slot. */
  readonly seeds: readonly [slot: number, tag: number];
}

export const createLockTable = (random: Random): LockTable => ({
  slots: new Int32Array(new SharedArrayBuffer(SLOTS * Int32Array.BYTES_PER_ELEMENT)),
  seeds: [random(4).readInt32BE(), random(4).readInt32BE()],
});

/** Frees what a thread held when it ended. */
export function releaseLocks({ slots }: LockTable, thread: number): void {
  for (let slot = 0; slot < SLOTS; slot++) {
    if ((Atomics.load(slots, slot) & THREAD_MASK) !== thread + 1) continue;
    Atomics.store(slots, slot, FREE);
    Atomics.notify(slots, slot);
  }
}

/** FNV-1a. Only its high bits depend on the whole key. */
function hashKey(key: string, seed: number): number {
  let hash = seed;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), FNV_PRIME);
  return Math.imul(hash ^ (hash >>> 15), FNV_PRIME);
}

/**
 * A `KeyedMutex` that also waits for the other threads. A key never waits for another key: in the rare case that
 * its slot is taken by one, it is locked on this thread only. So it suits work that would also be safe on two nodes.
 */
export class SharedMutex extends KeyedMutex {
  readonly #table: LockTable;
  readonly #thread: number;

  constructor(maxWaiting: number, table: LockTable, thread: number) {
    super(maxWaiting);
    this.#table = table;
    this.#thread = thread;
  }

  override acquire(key: string): Awaitable<Release> {
    return andThen(super.acquire(key), (releaseHere) => this.#takeSlot(key, releaseHere));
  }

  #takeSlot(key: string, releaseHere: Release): Awaitable<Release> {
    const { slots, seeds } = this.#table;
    const slot = hashKey(key, seeds[0]) >>> 16;
    const tag = hashKey(key, seeds[1]) & ~THREAD_MASK;
    const holder = Atomics.compareExchange(slots, slot, FREE, tag | (this.#thread + 1));
    if (holder !== FREE) {
      if ((holder & ~THREAD_MASK) !== tag) return releaseHere;
      const waiting = Promise.resolve(Atomics.waitAsync(slots, slot, holder, RECHECK_MS).value);
      return waiting.then(() => this.#takeSlot(key, releaseHere));
    }
    let isHeld = true;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      Atomics.store(slots, slot, FREE);
      // Without the pause, this thread's next call would always come before the thread that was woken.
      if (Atomics.notify(slots, slot, 1) > 0) setTimeout(releaseHere, 1);
      else releaseHere();
    };
  }
}
