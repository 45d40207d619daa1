import { InFlightMap } from "../../engine/base/in-flight-map.js";
import { ClientQuota } from "./client-quota.js";

const QUEUE_CAPACITY = 4096;
/** By then the device has sent the request again, or has gone to its other server. */
const MAX_WAIT_MS = 2000;
/** Logins that run in a batch find each step's code in the processor's cache, and cost a third less. */
const BATCH_SIZE = 32;
/** What Node reads from a socket in one turn of the event loop. So many arrivals mean that more are waiting. */
const READS_PER_TICK = 32;
const MAX_TICKS_READING = 8;

export interface FairQueueHandlers<Item> {
  /**
   * Returns false for an item that cost next to nothing, such as a forged packet. That does not count towards the
   * batch.
   */
  readonly serve: (item: Item) => boolean;
  readonly shed: (item: Item, client: string, why: "overloaded" | "too_old") => void;
}

interface ClientQueue<Item> {
  readonly client: string;
  readonly waiting: { readonly item: Item; readonly since: number }[];
}

/**
 * One queue of packets for each client, served round-robin. The kernel's receive buffer is shared by all clients,
 * and a flood from one would overflow it for the others, so reading from the socket comes before serving.
 */
export class FairQueue<Item> {
  readonly #handlers: FairQueueHandlers<Item>;
  /** Only those that are not empty. */
  readonly #queues = new InFlightMap<string, ClientQueue<Item>>();
  /** The same queues, in the order of their turns. */
  readonly #turns: ClientQueue<Item>[] = [];
  readonly #quota = new ClientQuota(QUEUE_CAPACITY);
  #arrivals = 0;
  #ticksSpentReading = 0;

  constructor(handlers: FairQueueHandlers<Item>) {
    this.#handlers = handlers;
  }

  offer(client: string, item: Item): void {
    this.#arrivals++;
    if (!this.#quota.hasRoomFor(client)) return this.#handlers.shed(item, client, "overloaded");
    this.#quota.acquire(client);
    (this.#queues.get(client) ?? this.#addQueue(client)).waiting.push({ item, since: performance.now() });
  }

  #addQueue(client: string): ClientQueue<Item> {
    const queue = { client, waiting: [] };
    this.#queues.set(client, queue);
    if (this.#turns.push(queue) === 1) setImmediate(() => this.#tick());
    return queue;
  }

  #tick(): void {
    const keepsReading = this.#arrivals >= READS_PER_TICK && this.#ticksSpentReading < MAX_TICKS_READING;
    this.#arrivals = 0;
    this.#ticksSpentReading = keepsReading ? this.#ticksSpentReading + 1 : 0;
    if (!keepsReading) this.#serveBatch();
    if (this.#turns.length > 0) setImmediate(() => this.#tick());
  }

  #serveBatch(): void {
    const oldest = performance.now() - MAX_WAIT_MS;
    for (let served = 0; served < BATCH_SIZE;) {
      const queue = this.#turns.shift();
      const first = queue?.waiting.shift();
      if (!queue || !first) return;
      if (queue.waiting.length > 0) this.#turns.push(queue);
      else this.#queues.delete(queue.client);
      this.#quota.release(queue.client);
      if (first.since < oldest) this.#handlers.shed(first.item, queue.client, "too_old");
      else if (this.#handlers.serve(first.item)) served++;
    }
  }
}
