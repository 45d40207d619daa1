import { SECOND } from "./duration.js";
import { type Backend, Outage } from "./fault.js";

/** A connection or a thread. */
export interface PoolResource {
  readonly alive: boolean;
  /** Ends it at once, whatever it is doing. Never fails. */
  close(): Promise<void> | void;
}

export interface PoolOptions<Resource> {
  readonly size: number;
  readonly maxWaiting: number;
  readonly waitSeconds: number;
  /** Left out for resources that close by themselves when they are idle. */
  readonly idleSeconds?: number;
  readonly open: () => Resource | Promise<Resource>;
  /** Runs before an idle resource is lent again. If it rejects, that one and all older ones are closed. */
  readonly check?: (resource: Resource, idleMs: number) => Promise<void> | undefined;
  /** The error for a caller who gets no resource. */
  readonly refusal: (reason: "queue_full" | "waited_too_long") => Error;
}

/** Lends out up to `size` resources, opened on demand, each to one caller at a time. Others wait in a bounded queue. */
export class ResourcePool<Resource extends PoolResource> {
  readonly #options: PoolOptions<Resource>;
  readonly #idle: { resource: Resource; since: number; expiry?: NodeJS.Timeout }[] = [];
  /** Oldest first. All wait equally long, so they also give up in this order. */
  readonly #waiting: (() => void)[] = [];
  #slotsTaken = 0;
  #closed = false;

  constructor(options: PoolOptions<Resource>) {
    this.#options = options;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  /** The caller must `release` or `discard` what it gets, once. */
  async acquire(): Promise<Resource> {
    if (this.#slotsTaken < this.#options.size) this.#slotsTaken++;
    else await this.#waitForSlot();
    try {
      return (await this.#reuse()) ?? (await this.#options.open());
    } catch (error) {
      this.#freeSlot();
      throw error;
    }
  }

  release(resource: Resource): void {
    if (this.#closed || !resource.alive) {
      this.discard(resource);
      return;
    }
    const { idleSeconds } = this.#options;
    // Resources expire in the order in which they came back.
    const expire = (): void => void this.#idle.shift()?.resource.close();
    const expiry = idleSeconds === undefined ? undefined : setTimeout(expire, idleSeconds * SECOND).unref();
    this.#idle.push({ resource, since: performance.now(), expiry });
    this.#freeSlot();
  }

  /** A thread inside native code cannot be stopped, and keeps its slot until it has ended. */
  discard(resource: Resource): void {
    void Promise.resolve(resource.close()).then(() => this.#freeSlot());
  }

  async dropIdle(): Promise<void> {
    const idle = this.#idle.splice(0);
    for (const { expiry } of idle) clearTimeout(expiry);
    await Promise.all(idle.map(async ({ resource }) => resource.close()));
  }

  /** Keeps no resource from here on. It still lends, so that logins under way can finish. */
  close(): Promise<void> {
    this.#closed = true;
    return this.dropIdle();
  }

  async #reuse(): Promise<Resource | undefined> {
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      const { resource, since, expiry } = idle;
      clearTimeout(expiry);
      try {
        if (resource.alive) {
          const checking = this.#options.check?.(resource, performance.now() - since);
          if (checking) await checking;
          return resource;
        }
      } catch {
        // Whatever cut this one off has cut off the older ones too.
        void this.dropIdle();
      }
      void resource.close();
    }
    return undefined;
  }

  #waitForSlot(): Promise<void> {
    const { maxWaiting, waitSeconds, refusal } = this.#options;
    return new Promise((resolve, reject) => {
      if (this.#waiting.length >= maxWaiting) throw refusal("queue_full");
      const timer = setTimeout(() => {
        this.#waiting.shift();
        reject(refusal("waited_too_long"));
      }, waitSeconds * SECOND);
      this.#waiting.push(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }

  /** The slot goes straight to the caller who has waited longest. */
  #freeSlot(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#slotsTaken--;
  }
}

const MAX_WAITING_JOBS = 1000;

export interface JobRunnerOptions<Resource> {
  /** For messages, such as "db.example.com:5432". */
  readonly name: string;
  readonly backend: Backend;
  readonly size: number;
  readonly waitSeconds: number;
  readonly workSeconds: number;
  readonly idleSeconds: number;
  /** Returns at once. The resource does its slow starting within its first job, under that job's time limit. */
  readonly open: () => Resource;
}

/** Runs each job on a resource of a `ResourcePool`, within a time limit. A limit that is passed is an `Outage`. */
export class JobRunner<Resource extends PoolResource> {
  readonly #options: JobRunnerOptions<Resource>;
  readonly #pool: ResourcePool<Resource>;

  constructor(options: JobRunnerOptions<Resource>) {
    const { name, backend, size, waitSeconds, idleSeconds, open } = options;
    const problems = {
      queue_full: `more than ${MAX_WAITING_JOBS} requests are waiting`,
      waited_too_long: `still busy with other requests after ${waitSeconds} s`,
    };
    this.#options = options;
    this.#pool = new ResourcePool({
      size,
      maxWaiting: MAX_WAITING_JOBS,
      waitSeconds,
      idleSeconds,
      open: () => {
        if (this.#pool.isClosed) throw new Outage(backend, `${name}: the resolver has been closed`);
        return open();
      },
      refusal: (reason) => new Outage("capacity", `${name}: ${problems[reason]}`),
    });
  }

  /** A resource whose work failed is never used again, so a transaction left open is rolled back. */
  async use<Result>(work: (resource: Resource) => Promise<Result>): Promise<Result> {
    const resource = await this.#pool.acquire();
    try {
      const result = await this.#limitTime(work(resource));
      this.#pool.release(resource);
      return result;
    } catch (error) {
      this.#pool.discard(resource);
      throw error;
    }
  }

  dropIdle(): Promise<void> {
    return this.#pool.dropIdle();
  }

  /** Work that has begun may finish, and no other begins. */
  close(): Promise<void> {
    return this.#pool.close();
  }

  #limitTime<Result>(work: Promise<Result>): Promise<Result> {
    const { name, backend, workSeconds } = this.#options;
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(new Outage(backend, `${name}: no answer within ${workSeconds} s`));
      const timer = setTimeout(giveUp, workSeconds * SECOND);
      void work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
