// The threads that decide RADIUS logins. Whatever no worker can take at the moment, the main thread decides itself.
import { SECOND } from "../../engine/base/duration.js";
import type { Environment, Log } from "../../engine/base/environment.js";
import { createSharedState, forgetThread, MAIN_THREAD, type Threads } from "../../engine/base/threads.js";
import type { Engine } from "../../engine/engine.js";
import type { Drop } from "../../radius/server/drops.js";
import type { RadiusRequest, SignedAnswer } from "../../radius/server/request.js";
import type { Config } from "../config/config.js";
import { WorkerHandle } from "./handle.js";
import { chooseWorker } from "./routing.js";
import type { WorkersStatus } from "./status.js";

const CHECK_MS = 2 * SECOND;
/** The pause before a worker is replaced doubles with each quick failure, up to this many checks. */
const MAX_PAUSE_CHECKS = 32;

interface Slot {
  readonly index: number;
  worker?: WorkerHandle;
  /** Why its last worker has ended. */
  endReason?: string;
  pauseChecks: number;
  startsAtCheck: number;
}

export class WorkerPool {
  /** For the main thread's engine. */
  readonly threads: Threads;
  readonly #log: Log;
  readonly #slots: readonly Slot[];
  readonly #startConfig: Config;
  #latestConfig: Config;
  #engine: Engine | undefined;
  #timer: NodeJS.Timeout | undefined;
  #checks = 0;
  #failures = 0;
  #isStopping = false;

  constructor(count: number, config: Config, { log, random }: Environment) {
    this.#log = log;
    this.#startConfig = this.#latestConfig = config;
    this.#slots = Array.from({ length: count }, (_, at) => ({
      index: at + 1,
      pauseChecks: 0,
      startsAtCheck: 0,
    }));
    this.threads = {
      index: MAIN_THREAD,
      shared: createSharedState(count, random),
      wakeHeldLogin: (holder) => this.#wakeHeldLogin(holder),
    };
  }

  /** Resolves when each worker serves or has failed. One that failed is tried again later. */
  async start(engine: Engine): Promise<void> {
    this.#engine = engine;
    this.#timer = setInterval(() => this.#check(engine), CHECK_MS);
    this.#check(engine);
    await Promise.all(this.#workers().map(({ started }) => started));
  }

  /** Undefined if the main thread must answer. */
  answer(request: RadiusRequest): Promise<SignedAnswer | Drop> | undefined {
    const link = this.#engine?.threadLink;
    const keys = link?.keys;
    const worker = this.#slots[chooseWorker(request.packet, this.#slots.length)]?.worker;
    if (!keys || !worker || worker.problem !== undefined) return undefined;
    link.noteClient({ address: request.address, clientName: request.client.name });
    return worker.answer(request, keys);
  }

  status(): WorkersStatus {
    const counts = { wanted: this.#slots.length, failures: this.#failures };
    if (!this.#engine?.threadLink.keys)
      return { ...counts, serving: 0, unusedBecause: "the keys are locked, or each login needs the HSM" };
    const problems = this.#slots.flatMap(({ index, worker, endReason }) => {
      const problem = worker ? worker.problem : (endReason ?? "it has not started yet");
      return problem === undefined ? [] : [`worker ${index}: ${problem}`];
    });
    return { ...counts, serving: counts.wanted - problems.length, problem: problems[0] };
  }

  /** Resolves when no worker answers by the old settings. */
  async reload(config: Config): Promise<void> {
    this.#latestConfig = config;
    await Promise.all(this.#workers().map((worker) => worker.reload(config.text.reveal())));
  }

  /** Call it before the listeners close, since they wait for every verdict. */
  stopHeldLogins(): void {
    this.#isStopping = true;
    for (const worker of this.#workers()) worker.stopHeldLogins();
  }

  /** Call it before the main thread's engine closes, which commits for the workers. */
  async close(): Promise<void> {
    this.#isStopping = true;
    await Promise.all(this.#workers().map((worker) => worker.close()));
    clearInterval(this.#timer);
  }

  #workers(): WorkerHandle[] {
    return this.#slots.flatMap(({ worker }) => worker ?? []);
  }

  #wakeHeldLogin(holder: string): void {
    this.#engine?.threadLink.wakeHeldLogin(holder);
    for (const worker of this.#workers()) worker.wakeHeldLogin(holder);
  }

  #check(engine: Engine): void {
    this.#checks++;
    for (const worker of this.#workers()) worker.check();
    // SQLite files that were read-only stay so for as long as any thread has them open.
    if (this.#isStopping || engine.health.latest.database || !engine.threadLink.keys) return;
    for (const slot of this.#slots) {
      if (!slot.worker && this.#checks >= slot.startsAtCheck) this.#startWorker(slot, engine);
    }
  }

  #startWorker(slot: Slot, engine: Engine): void {
    const { shared, wakeHeldLogin } = this.threads;
    const setup = {
      index: slot.index,
      shared,
      folder: this.#startConfig.folder,
      startText: this.#startConfig.startText.reveal(),
      latestText: this.#latestConfig.text.reveal(),
    };
    const startedAtCheck = this.#checks;
    slot.worker = new WorkerHandle(setup, { engine, log: this.#log, wakeHeldLogin });
    void slot.worker.ended.then((problem) => {
      forgetThread(shared, slot.index);
      slot.worker = undefined;
      if (this.#isStopping) return;
      const hasLasted = this.#checks - startedAtCheck > MAX_PAUSE_CHECKS;
      slot.pauseChecks = hasLasted ? 1 : Math.min(Math.max(1, 2 * slot.pauseChecks), MAX_PAUSE_CHECKS);
      slot.startsAtCheck = this.#checks + slot.pauseChecks;
      slot.endReason = problem;
      this.#failures++;
      this.#log.error(
        { event: "worker_ended", worker: slot.index, problem },
        "a worker has ended; the main thread decides its logins until it is replaced",
      );
    });
  }
}
