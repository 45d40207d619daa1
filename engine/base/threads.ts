// What the threads of a daemon with several workers have in common. Each runs an engine of its own.
import type { Random } from "./environment.js";
import { KeyedMutex } from "./keyed-mutex.js";
import { createLockTable, type LockTable, releaseLocks, SharedMutex } from "./shared-mutex.js";

export const MAIN_THREAD = 0;

/** Plain data and shared memory, so that it can be given to a new thread. */
export interface SharedState {
  readonly workers: number;
  /** The process's mark, by which any thread recognises a login that another has passed on. */
  readonly mark: string;
  readonly locks: LockTable;
  /** By thread, how many logins wait for a phone. */
  readonly heldCounts: Int32Array<SharedArrayBuffer>;
}

/** What only the main thread does, so that it happens once for the node. */
interface MainThreadJobs {
  /** Resolves when a jump of the clock is stored. */
  checkClock(): Promise<void>;
  runEventJobs(): void;
  /** Takes an `SmppMessage`, since an SMS centre may allow only one session. */
  sendBySmpp(message: object): Promise<void>;
}

/** One thread's view of the others. */
export interface Threads {
  /** `MAIN_THREAD`, or a worker's number from 1. */
  readonly index: number;
  readonly shared: SharedState;
  /** Wakes a login that waits for a phone, if another thread holds it. */
  readonly wakeHeldLogin: (holder: string) => void;
  /** Absent on the main thread itself. */
  readonly main?: MainThreadJobs;
}

export const createSharedState = (workers: number, random: Random): SharedState => ({
  workers,
  mark: random(16).toString("hex"),
  locks: createLockTable(random),
  heldCounts: new Int32Array(new SharedArrayBuffer((workers + 1) * Int32Array.BYTES_PER_ELEMENT)),
});

/** Call it once the thread has ended. */
export function forgetThread({ locks, heldCounts }: SharedState, index: number): void {
  releaseLocks(locks, index);
  Atomics.store(heldCounts, index, 0);
}

/** One that holds in the whole process. */
export const createMutex = (maxWaiting: number, threads: Threads | undefined): KeyedMutex =>
  threads ? new SharedMutex(maxWaiting, threads.shared.locks, threads.index) : new KeyedMutex(maxWaiting);
