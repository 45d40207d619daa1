import { SECOND } from "../../base/duration.js";
import type { Environment } from "../../base/environment.js";
import { errorMessage, Outage } from "../../base/fault.js";
import type { Threads } from "../../base/threads.js";
import type { Database, Subscription, Write } from "../../db/index.js";
import { type Approval, findWaitingHolders, notifyHolderWrites, WAKE_CHANNEL } from "../store/approvals.js";

export const MAX_HELD_LOGINS = 20_000;
const TICK_MS = 250;
const CHECK_EVERY_MS = SECOND;

/** A login's claim on a request for approval. */
export interface Hold {
  readonly transactionId: string;
  /** Names this login among those of all nodes. */
  readonly holder: string;
  readonly deadline: number;
  /** The holder that it takes the request from. */
  readonly replaces?: string;
  /** The phone has answered already, so there is nothing to wait for. */
  readonly isAnswered?: boolean;
}

/** `woken`: the request has changed, or its time is up. `stopping`: this process is about to end. */
export type WaitEnd = "woken" | "stopping";

interface Waiter {
  readonly deadline: number;
  /** The same on the steady clock, which still comes if the time of day is set back. */
  readonly elapsedDeadline: number;
  readonly end: (why: WaitEnd) => void;
}

/**
 * The logins that wait for a phone on this thread. Each is one small record, with no timer, lock or connection.
 * An answer on this node wakes its login directly, and one on another node by a notification. One query a second,
 * for all of them together, makes up for a lost notification and finds the requests that an admin has ended.
 */
export class HeldLogins {
  readonly #environment: Environment;
  readonly #database: Database;
  readonly #threads: Threads | undefined;
  readonly #prefix: string;
  readonly #waiters = new Map<string, Waiter>();
  #issued = 0;
  #ticker: NodeJS.Timeout | undefined;
  #checkedAt = performance.now();
  #checking: Promise<void> | undefined;
  #subscription: Subscription | undefined;
  #isStopped = false;

  constructor(environment: Environment, database: Database, threads?: Threads) {
    this.#threads = threads;
    this.#environment = environment;
    this.#database = database;
    this.#prefix = `${environment.random(8).toString("hex")}-`;
  }

  /** On all threads. */
  get size(): number {
    return this.#threads?.shared.heldCounts.reduce((sum, count) => sum + count) ?? this.#waiters.size;
  }

  /** Throws an `Outage` if no further login may wait here, so that the device tries its other server. */
  newHolder(): string {
    if (this.#isStopped) throw new Outage("capacity", "the server is stopping");
    if (this.size >= MAX_HELD_LOGINS)
      throw new Outage("capacity", `${MAX_HELD_LOGINS} logins are waiting for a phone already`);
    return this.#prefix + String(++this.#issued);
  }

  /** Call it once the hold is stored. */
  wait({ holder, deadline, replaces, isAnswered }: Hold): Promise<WaitEnd> {
    if (replaces !== undefined) this.wake(replaces);
    if (isAnswered === true) return Promise.resolve("woken");
    if (this.#isStopped) return Promise.resolve("stopping");
    const { now, elapsed } = this.#environment;
    this.#ticker ??= setInterval(() => this.#tick(), TICK_MS);
    this.#subscribe();
    return new Promise((end) => {
      this.#waiters.set(holder, { deadline, elapsedDeadline: elapsed() + deadline - now(), end });
      this.#publishCount();
    });
  }

  /** To be stored with a change of the request. After the commit, `wake` does the same for a holder in this process. */
  wakeElsewhereWrites(approval: Approval): Write[] {
    const isElsewhere = approval.holder !== "" && !approval.holder.startsWith(this.#prefix);
    return isElsewhere ? notifyHolderWrites(this.#database, approval) : [];
  }

  wake(holder: string): void {
    if (holder.startsWith(this.#prefix)) this.wakeHere(holder);
    else if (holder !== "") this.#threads?.wakeHeldLogin(holder);
  }

  /** Does nothing unless this thread holds the login. */
  wakeHere(holder: string, why: WaitEnd = "woken"): void {
    this.#waiters.get(holder)?.end(why);
    this.#waiters.delete(holder);
    this.#publishCount();
  }

  /** Ends every wait, and allows no new one. */
  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#ticker);
    this.#subscription?.close();
    for (const holder of this.#waiters.keys()) this.wakeHere(holder, "stopping");
  }

  #publishCount(): void {
    const threads = this.#threads;
    if (threads) Atomics.store(threads.shared.heldCounts, threads.index, this.#waiters.size);
  }

  #subscribe(): void {
    this.#subscription ??= this.#database.listen?.(WAKE_CHANNEL, (holder) => this.wakeHere(holder));
  }

  #tick(): void {
    const [now, elapsed] = [this.#environment.now(), this.#environment.elapsed()];
    for (const [holder, { deadline, elapsedDeadline }] of this.#waiters) {
      if (now >= deadline || elapsed >= elapsedDeadline) this.wake(holder);
    }
    if (this.#waiters.size === 0) {
      clearInterval(this.#ticker);
      this.#ticker = undefined;
    } else if (!this.#checking && performance.now() >= this.#checkedAt + CHECK_EVERY_MS) {
      this.#checkedAt = performance.now();
      this.#checking = this.#wakeChanged().finally(() => (this.#checking = undefined));
    }
  }

  async #wakeChanged(): Promise<void> {
    if (this.#subscription?.isLost) this.#subscription = undefined;
    this.#subscribe();
    // A hold that is stored while the query runs may be missing from its result.
    const holders = [...this.#waiters.keys()];
    try {
      const waiting = await findWaitingHolders(this.#database.background, this.#prefix);
      for (const holder of holders) if (!waiting.has(holder)) this.wake(holder);
    } catch (error) {
      this.#environment.log.debug({ problem: errorMessage(error) }, "cannot check on the held logins");
    }
  }
}
