// The main thread's end of one worker, from its start to its end.
import { Worker } from "node:worker_threads";
import type { Log } from "../../engine/base/environment.js";
import { errorMessage, Outage } from "../../engine/base/fault.js";
import { InFlightMap } from "../../engine/base/in-flight-map.js";
import type { OpenKeys } from "../../engine/crypto/index.js";
import type { Engine } from "../../engine/engine.js";
import type { Client } from "../../radius/clients/client.js";
import { toClientData } from "../../radius/clients/transfer.js";
import type { Drop } from "../../radius/server/drops.js";
import type { RadiusRequest, SignedAnswer } from "../../radius/server/request.js";
import { Channel } from "./channel.js";
import type { MainMethods, WorkerAnswer, WorkerMethods, WorkerSetup } from "./protocol.js";

/** Each reload of clients.conf makes new clients, so the numbers start again after this many. */
const MAX_CLIENT_IDS = 20_000;
/** Checks in a row without an answer, after which the thread is taken to hang. */
const MAX_MISSED_CHECKS = 30;
/** Half of V8's own limit, which would cost memory and gain no speed. */
const YOUNG_GENERATION_MIB = 24;

export interface WorkerHost {
  readonly engine: Engine;
  readonly log: Log;
  wakeHeldLogin(holder: string): void;
}

function toSignedAnswer(answer: WorkerAnswer): SignedAnswer | Drop {
  if (typeof answer !== "string" && "cause" in answer) return answer;
  const reply = Buffer.from(typeof answer === "string" ? answer : answer.reply, "latin1");
  return {
    code: reply.readUInt8(0),
    reply,
    isDelayed: typeof answer === "string" ? undefined : answer.isDelayed,
  };
}

export class WorkerHandle {
  /** Why it takes no logins at the moment, if so. */
  problem: string | undefined = "it is starting";
  /** Resolves when it serves, or has failed to start. */
  readonly started: Promise<void>;
  /** Resolves with the reason. */
  readonly ended: Promise<string>;
  readonly #engine: Engine;
  readonly #thread: Worker;
  readonly #channel: Channel<WorkerMethods>;
  readonly #requests = new InFlightMap<number, RadiusRequest>();
  readonly #clientIds = new Map<Client, number>();
  #lastRequest = 0;
  #keys: OpenKeys | undefined;
  #revision: number | undefined;
  /** Undefined while no call waits that shows whether it is alive. */
  #missedChecks: number | undefined = 0;
  #endReason: string | undefined;

  constructor(setup: WorkerSetup, host: WorkerHost) {
    this.#engine = host.engine;
    const resourceLimits = { maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB };
    this.#thread = new Worker(new URL("./worker.js", import.meta.url), { execArgv: [], resourceLimits });
    this.#thread.on("error", (error) => (this.#endReason ??= errorMessage(error)));
    this.#channel = new Channel(this.#thread, this.#mainMethods(host));
    this.ended = new Promise((resolve) => {
      this.#thread.once("exit", () => {
        const reason = (this.problem = this.#endReason ??= "its thread has ended");
        this.#channel.close(new Outage("internal", `worker ${setup.index} has ended: ${reason}`));
        resolve(reason);
      });
    });
    this.started = this.#channel.call("start", setup).then(
      () => this.#noteAnswer(undefined),
      (error: unknown) => this.#end(errorMessage(error)),
    );
  }

  /** Never rejects. If the worker ends first, the request gets no reply. */
  answer(request: RadiusRequest, keys: OpenKeys): Promise<SignedAnswer | Drop> {
    const { packet, client, address, packetId, signed, trace } = request;
    this.#sendChanges(keys);
    const id = ++this.#lastRequest;
    this.#requests.set(id, request);
    const text = packet.bytes.toString("latin1");
    return this.#channel
      .call("answer", id, this.#findClientId(client), address, text, packetId, signed, trace !== undefined)
      .then(
        (answer) => {
          this.#requests.delete(id);
          return toSignedAnswer(answer);
        },
        (error: unknown) => ({ cause: "unavailable", detail: errorMessage(error) }),
      );
  }

  /** To be called at a steady pace. It counts calls and not time, so a process that was suspended blames no worker. */
  check(): void {
    if (this.#missedChecks === undefined) {
      this.#missedChecks = 0;
      this.#channel.call("check").then(
        () => this.#noteAnswer(undefined),
        (error: unknown) => this.#noteAnswer(errorMessage(error)),
      );
    } else if (++this.#missedChecks >= MAX_MISSED_CHECKS) void this.#end("it has stopped answering");
    else this.problem ??= "it is slow to answer";
  }

  /** A worker that cannot follow is ended, so that none answers by the old rules. */
  async reload(text: string): Promise<void> {
    await this.started;
    await this.#channel.call("reload", text).catch((error: unknown) => this.#end(errorMessage(error)));
  }

  wakeHeldLogin(holder: string): void {
    // A worker that is still starting has no engine yet. It has had no request either.
    if (this.#lastRequest > 0) this.#channel.notify("wakeHeldLogin", holder);
  }

  stopHeldLogins(): void {
    if (this.#lastRequest > 0) this.#channel.notify("stopHeldLogins");
  }

  /** Lets it finish its event handlers and messages first. */
  async close(): Promise<void> {
    await this.started;
    await this.#channel.call("close").catch(() => undefined);
    await this.#end("it was stopped");
  }

  #noteAnswer(problem: string | undefined): void {
    this.#missedChecks = undefined;
    this.problem = this.#endReason ?? problem;
  }

  async #end(reason: string): Promise<void> {
    this.problem = this.#endReason ??= reason;
    await this.#thread.terminate();
  }

  /** They go ahead of the request, so a change that this process has made holds for the very next login. */
  #sendChanges(keys: OpenKeys): void {
    const { revision } = this.#engine.threadLink;
    if (keys !== this.#keys) this.#channel.notify("useKeys", keys);
    if (revision !== this.#revision) this.#channel.notify("refreshConfiguration");
    this.#keys = keys;
    this.#revision = revision;
  }

  #findClientId(client: Client): number {
    const known = this.#clientIds.get(client);
    if (known !== undefined) return known;
    if (this.#clientIds.size >= MAX_CLIENT_IDS) this.#clientIds.clear();
    const id = this.#clientIds.size;
    this.#clientIds.set(client, id);
    this.#channel.notify("defineClient", id, toClientData(client));
    return id;
  }

  #mainMethods(host: WorkerHost): MainMethods {
    const { engine, log } = host;
    const link = engine.threadLink;
    return {
      commitPacked: (packed, size) => link.commits.commitPacked(packed, size),
      commitMembers: (json) => link.commits.commitMembers(json),
      log: (level, fields, message) => log[level](JSON.parse(fields) as Record<string, unknown>, message),
      beginWait: (request) => this.#requests.get(request)?.onWait?.(),
      traceDecision: (request, entry) => this.#requests.get(request)?.trace?.observe(entry),
      countVerdict: (clientName, verdict, seconds) => engine.loginWatcher?.({ clientName }, verdict, seconds),
      wakeHeldLogin: (holder) => host.wakeHeldLogin(holder),
      checkClock: () => link.checkClock(),
      sendBySmpp: (message) => link.sendBySmpp(message),
      runEventJobs: () => engine.events.resume(),
    };
  }
}
