import type { Awaitable } from "./awaitable.js";
import { Outage } from "./fault.js";
import { InFlightMap } from "./in-flight-map.js";

/** Lets the next in line begin. A second call does nothing. */
export type Release = () => void;

/** Work with the same key runs one call at a time, in order of arrival. Different keys do not wait for each other. */
export class KeyedMutex {
  readonly #waiting = new InFlightMap<string, ((release: Release) => void)[]>();
  readonly #maxWaiting: number;

  constructor(maxWaiting: number) {
    this.#maxWaiting = maxWaiting;
  }

  /** `work` may call `release` to let the next call begin before it has ended itself. */
  async runExclusive<Result>(key: string, work: (release: Release) => Promise<Result>): Promise<Result> {
    const acquiring = this.acquire(key);
    const release = acquiring instanceof Promise ? await acquiring : acquiring;
    try {
      return await work(release);
    } finally {
      release();
    }
  }

  /**
   * For the path of a login, which `runExclusive` would cost a promise more. The caller must release the lock in a
   * `finally`. Throws an `Outage` if too many wait.
   */
  acquire(key: string): Awaitable<Release> {
    const queue = this.#waiting.get(key);
    if (!queue) {
      this.#waiting.set(key, []);
      return this.#createRelease(key);
    }
    if (queue.length >= this.#maxWaiting) {
      throw new Outage("capacity", `more than ${this.#maxWaiting} requests are waiting for ${key}`);
    }
    return new Promise((proceed) => queue.push(proceed));
  }

  #createRelease(key: string): Release {
    let isHeld = true;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      const next = this.#waiting.get(key)?.shift();
      if (next) next(this.#createRelease(key));
      else this.#waiting.delete(key);
    };
  }
}
