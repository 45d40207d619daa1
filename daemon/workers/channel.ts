// Calls between two threads, in both directions. All calls and results of one tick travel as one flat list, which
// costs far less than a message for each.
import type { MessagePort, Worker } from "node:worker_threads";
import { type Backend, errorMessage, Outage } from "../../engine/base/fault.js";
import { InFlightMap } from "../../engine/base/in-flight-map.js";

const RESULT = "=";
const FAILURE = "!";
/** The id of a call that wants no result. */
const NO_ID = 0;

type Method = (...parameters: never[]) => unknown;
type Methods<Table> = { readonly [Name in keyof Table]: Method };

interface PendingCall {
  readonly resolve: (result: never) => void;
  readonly reject: (error: Error) => void;
}

/** Calls arrive in the order in which they were made. A failure comes back as an `Outage`. */
export class Channel<Remote extends Methods<Remote>> {
  readonly #port: MessagePort | Worker;
  readonly #local: Readonly<Partial<Record<string, Method>>>;
  #pending = new InFlightMap<number, PendingCall>();
  /** For each item: the method or the kind of answer, the id, the number of values, and the values. */
  #unsent: unknown[] = [];
  #lastId = NO_ID;
  #closedBy: Outage | undefined;

  /** `local` has the methods that the other side may call. They do not get a `this`. */
  constructor(port: MessagePort | Worker, local: object) {
    this.#port = port;
    this.#local = local as Record<string, Method>;
    port.on("message", (items: unknown[]) => this.#receive(items));
  }

  call<Name extends keyof Remote & string>(
    name: Name,
    ...values: Parameters<Remote[Name]>
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#closedBy) throw this.#closedBy;
      this.#pending.set(++this.#lastId, { resolve, reject });
      this.#send(name, this.#lastId, values);
    });
  }

  /** Like `call`, for a method that neither fails nor has a result. */
  notify<Name extends keyof Remote & string>(name: Name, ...values: Parameters<Remote[Name]>): void {
    this.#send(name, NO_ID, values);
  }

  /** Fails the calls that wait, and all later ones. */
  close(why: Outage): void {
    this.#closedBy = why;
    for (const { reject } of this.#pending.values()) reject(why);
    this.#pending = new InFlightMap();
  }

  #send(name: string, id: number, values: readonly unknown[]): void {
    if (this.#unsent.length === 0) process.nextTick(() => this.#port.postMessage(this.#unsent.splice(0)));
    this.#unsent.push(name, id, values.length, ...values);
  }

  #receive(items: readonly unknown[]): void {
    for (let at = 0; at < items.length;) {
      const [name, id, count] = [items[at] as string, items[at + 1] as number, items[at + 2] as number];
      const values = items.slice(at + 3, (at += 3 + count)) as never[];
      if (name === RESULT || name === FAILURE) this.#settle(id, name, values);
      else if (id === NO_ID) this.#local[name]?.(...values);
      else void this.#answer(id, name, values);
    }
  }

  async #answer(id: number, name: string, values: never[]): Promise<void> {
    try {
      this.#send(RESULT, id, [await this.#local[name]?.(...values)]);
    } catch (error) {
      this.#send(FAILURE, id, [errorMessage(error), error instanceof Outage ? error.backend : "internal"]);
    }
  }

  #settle(id: number, kind: string, [first, backend]: readonly unknown[]): void {
    const call = this.#pending.get(id);
    this.#pending.delete(id);
    if (kind === RESULT) call?.resolve(first as never);
    else call?.reject(new Outage(backend as Backend, String(first)));
  }
}
