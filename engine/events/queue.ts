import { EVENT_JOB_ASSOCIATED_DATA, eventOptionAssociatedData } from "../access/index.js";
import type { AuditEntry } from "../audit/index.js";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.js";
import { Fault, Outage } from "../base/fault.js";
import { Secret } from "../base/secret.js";
import { decryptText, encryptText } from "../crypto/index.js";
import type { GroupCommit, Write } from "../db/index.js";
import type { Services } from "../login/index.js";
import {
  buildHandlerAuditEntry,
  describeHandlerError,
  type HandlerAuditFacts,
  handlerFailureReason,
} from "./audit-row.js";
import type { Chain, Chains } from "./chains.js";
import type { TextMap } from "./field.js";
import type { EventDefinition, EventHandler, EventJob } from "./handler.js";
import { EVENT_HANDLERS } from "./handlers.js";
import { claimJob, enqueueJobWrite, finishJobWrite, postponeJobWrite, type StoredJob } from "./store/jobs.js";

/** For each kind of handler, in each process. */
export const MAX_JOBS_AT_ONCE = 4;
export const RETRY_DELAYS = [30 * SECOND, 2 * MINUTE, 10 * MINUTE, 30 * MINUTE, 2 * HOUR, 6 * HOUR];
const LIFETIME_MS = DAY;
/** Well above every job's own time limit. */
const LEASE_MS = 5 * MINUTE;
/** How long a finished command goes on running the jobs that it queued. The rest are left to the daemon. */
const CLOSING_MS = 10 * SECOND;

export interface JobFacts extends HandlerAuditFacts {
  readonly label: string;
  readonly chain?: Chain;
}

/** Runs the jobs in the table. A daemon takes any job, and a command only those that it queued itself. */
export class JobQueue {
  readonly #services: Services;
  readonly #commits: GroupCommit<AuditEntry>;
  readonly #chains: Chains;
  /** Marks the jobs that this process queues. */
  readonly #maker: string;
  readonly #workers = new Map<Promise<void>, EventHandler>();
  /** The handlers that were given a job while all their workers were busy. */
  readonly #woken = new Set<EventHandler>();
  #takesAllJobs = false;
  #isClosed = false;

  constructor(services: Services, commits: GroupCommit<AuditEntry>, chains: Chains) {
    this.#chains = chains;
    this.#services = services;
    this.#commits = commits;
    this.#maker = services.random(8).toString("hex");
  }

  /** Only what may hold a secret is encrypted, so that a command which needs no keys loses no event to locked ones. */
  async enqueueWrite(
    definition: EventDefinition,
    facts: Omit<JobFacts, "label">,
    job: EventJob,
    isSecret: boolean,
  ): Promise<Write> {
    const { keys, now } = this.#services;
    const content = JSON.stringify(job.content);
    return enqueueJobWrite({
      definition: Number(definition.name),
      handler: definition.handler,
      maker: this.#maker,
      about: JSON.stringify({ ...facts, label: job.label } satisfies JobFacts),
      content: isSecret ? "" : content,
      sealed_content: isSecret ? await encryptText(keys, new Secret(content), EVENT_JOB_ASSOCIATED_DATA) : "",
      due: now(),
      expires: now() + LIFETIME_MS,
    });
  }

  /** Starts on what is due, whoever queued it. */
  resume(): void {
    this.#takesAllJobs = true;
    for (const handler of EVENT_HANDLERS) if (handler.jobs) this.wake(handler);
  }

  wake(handler: EventHandler): void {
    const main = this.#services.threads?.main;
    if (main) return main.runEventJobs();
    if ([...this.#workers.values()].filter((each) => each === handler).length >= MAX_JOBS_AT_ONCE) {
      this.#woken.add(handler);
      return;
    }
    const worker: Promise<void> = this.#work(handler)
      .catch((error: unknown) =>
        this.#services.log[error instanceof Outage ? "debug" : "error"](
          { problem: describeHandlerError(error) },
          "event jobs must wait",
        ),
      )
      .finally(() => {
        this.#workers.delete(worker);
        if (this.#woken.delete(handler)) this.wake(handler);
      });
    this.#workers.set(worker, handler);
  }

  async idle(): Promise<void> {
    while (this.#workers.size > 0) await Promise.all(this.#workers.keys());
  }

  /** Waits for the jobs that have begun. */
  async close(): Promise<void> {
    this.#isClosed = this.#takesAllJobs;
    const timer = setTimeout(() => (this.#isClosed = true), CLOSING_MS);
    await this.idle();
    clearTimeout(timer);
    this.#isClosed = true;
  }

  async #work(handler: EventHandler): Promise<void> {
    const { database, now } = this.#services;
    while (!this.#isClosed) {
      const maker = this.#takesAllJobs ? undefined : this.#maker;
      const job = await claimJob(database, {
        handler: handler.name,
        maker,
        now: now(),
        until: now() + LEASE_MS,
      });
      if (!job) return;
      // Another worker, so that the next job need not wait for this one.
      this.wake(handler);
      await this.#attempt(handler, job);
    }
  }

  async #attempt(handler: EventHandler, job: StoredJob): Promise<void> {
    const { now, log } = this.#services;
    const { label, chain, ...facts } = JSON.parse(job.about) as JobFacts;
    const delays = handler.jobs?.areRetried ? RETRY_DELAYS : [];
    const record = (write: Write, detail: string, reason?: string): Promise<unknown> =>
      this.#commits.commit([write], buildHandlerAuditEntry(facts, now(), `${label}: ${detail}`, reason));
    try {
      if (job.attempts > delays.length + 1)
        throw new Fault("not_found", "the process that began it has ended");
      if (job.expires <= now()) throw new Fault("not_found", "it is more than a day old");
      await this.#chains.during(chain, () => this.#runJob(handler, job));
    } catch (error) {
      const problem = describeHandlerError(error);
      const delay =
        error instanceof Fault && error.code === "not_found" ? undefined : delays[job.attempts - 1];
      if (delay === undefined) {
        log.warn({ event: "event_handler_failed", handler: facts.info, problem }, "an event handler gave up");
        await record(finishJobWrite(job), `given up, since ${problem}`, "given_up");
      } else {
        const next = `attempt ${job.attempts + 1} follows in ${delay / SECOND} s`;
        await record(
          postponeJobWrite(job, now() + delay, problem),
          `${problem}; ${next}`,
          handlerFailureReason(error),
        );
      }
      return;
    }
    await record(finishJobWrite(job), "done");
  }

  async #runJob(
    handler: EventHandler,
    { id, definition: definitionId, content, sealed_content: ciphertext }: StoredJob,
  ): Promise<void> {
    const services = this.#services;
    await services.keyringSync.refresh();
    const { definitions } = await services.configuration.refresh();
    const definition = definitions.event_handler.get(String(definitionId));
    if (!definition?.active || definition.handler !== handler.name)
      throw new Fault("not_found", "its event handler was disabled, deleted or replaced");
    const options = { ...definition.options };
    for (const [name, value] of Object.entries(definition.sealedOptions)) {
      options[name] = (
        await decryptText(services.keys, value, eventOptionAssociatedData(definition.name, name))
      ).reveal();
    }
    const text =
      ciphertext === ""
        ? content
        : (await decryptText(services.keys, ciphertext, EVENT_JOB_ASSOCIATED_DATA)).reveal();
    await handler.jobs?.do(JSON.parse(text) as TextMap, { services, definitions, options, id });
  }
}
