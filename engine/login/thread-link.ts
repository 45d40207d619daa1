// What the engines on a daemon's threads tell each other. `base/threads.ts` has what they share in memory.
import { type CommitRelay, WorkerCommits } from "../audit/index.js";
import type { Origin } from "../base/origin.js";
import { readRevision } from "../config/index.js";
import type { OpenKeys } from "../crypto/index.js";
import type { SmppMessage } from "../delivery/index.js";
import type { LoginServices } from "./attempt.js";

export class ThreadLink {
  /** On the main thread: takes the workers' groups. */
  readonly commits: CommitRelay;
  readonly #services: LoginServices;

  constructor(services: LoginServices) {
    this.#services = services;
    this.commits = new WorkerCommits(services.audit);
  }

  /** Undefined while no worker could use the keys. It is the same object until they change. */
  get keys(): OpenKeys | undefined {
    return this.#services.keys.exportOpenKeys();
  }

  /** Of the newest configuration that this thread has seen. */
  get revision(): number | undefined {
    return this.#services.configuration.revision;
  }

  /** On the main thread, which keeps the one list of seen clients. */
  noteClient(origin: Pick<Origin, "address" | "clientName">): void {
    this.#services.seenClients.note(origin, this.#services.now());
  }

  async checkClock(): Promise<void> {
    await this.#services.clockWatch.check();
  }

  /** On the main thread, which holds the node's SMPP sessions. */
  sendBySmpp(message: object): Promise<void> {
    return this.#services.smpp.send(message as SmppMessage);
  }

  wakeHeldLogin(holder: string): void {
    this.#services.held.wakeHere(holder);
  }

  relayCommits(relay: CommitRelay): void {
    this.#services.audit.relay = relay;
  }

  useKeys(keys: OpenKeys): void {
    this.#services.keys.importOpenKeys(keys);
  }

  /** Logins that begin after this call wait for it, and meet its failure themselves. */
  refreshConfiguration(): void {
    this.#services.configuration.refresh().catch(() => undefined);
  }

  /** Throws an `Outage` if this thread's own connection cannot read. */
  async checkDatabase(): Promise<void> {
    await readRevision(this.#services.database);
  }
}
