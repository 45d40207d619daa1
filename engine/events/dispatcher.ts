import { type Actor, type Event, type EventSink, isEventHandlerActor } from "../access/index.js";
import type { DeclaredInput, OperationCall } from "../access/operations/call.js";
import type { Perform } from "../access/operations/operation.js";
import type { AuditEntry } from "../audit/index.js";
import { SECOND } from "../base/duration.js";
import { Outage } from "../base/fault.js";
import { KeyedMutex } from "../base/keyed-mutex.js";
import { GroupCommit } from "../db/index.js";
import type { Services } from "../login/index.js";
import {
  buildHandlerAuditEntry,
  buildHandlerAuditFacts,
  describeHandlerError,
  type HandlerAuditFacts,
  handlerFailureReason,
  toEventActor,
} from "./audit-row.js";
import { type EventBinding, findBindings } from "./bindings.js";
import { type Chain, Chains, extendChain } from "./chains.js";
import { EventContext } from "./event-context.js";
import { EventForwarder } from "./forwarding.js";
import type { HandlerEffects, HandlerRun } from "./handler.js";
import { Manglers } from "./manglers.js";
import { findPermittedSubject } from "./operations/before-operation.js";
import { JobQueue } from "./queue.js";
import { MAX_WAITING_JOBS } from "./store/jobs.js";

export const MAX_PENDING_EVENTS = 10_000;
/** A login waits this long at most for handlers that are changing a token after the same user's last login. */
const HANDLER_WAIT_MS = SECOND;

/** Runs the handlers of each event, in their order. */
export class EventDispatcher implements EventSink {
  readonly forwarding: EventForwarder;
  readonly manglers: Manglers;
  readonly #services: Services;
  readonly #perform: Perform;
  /** Handlers share commits as logins do, so however many run, a login waits behind one of their commits at most. */
  readonly #commits: GroupCommit<AuditEntry>;
  /** For the same reason, the handlers' operations run one at a time in each realm. */
  readonly #operationMutex = new KeyedMutex(MAX_PENDING_EVENTS);
  readonly #queue: JobQueue;
  readonly #chains: Chains;
  readonly #pending = new Set<Promise<void>>();
  /** By subject, the running handlers that may change a token. */
  readonly #tokenChanges = new Map<string, Promise<void>>();
  #dropped = 0;

  constructor(services: Services, perform: Perform) {
    this.#services = services;
    this.#perform = perform;
    this.#commits = new GroupCommit(services.audit);
    this.#chains = new Chains(services.now);
    this.#queue = new JobQueue(services, this.#commits, this.#chains);
    this.forwarding = new EventForwarder(services, this.#commits);
    this.manglers = new Manglers(services, this.#commits);
  }

  hasHandlers({ configuration, event }: Pick<Event, "configuration" | "event">): boolean {
    return findBindings(configuration.definitions, "after", event) !== undefined;
  }

  hasHandlersBefore(about: Pick<Event, "configuration" | "event">): boolean {
    const { configuration, event } = about;
    return (
      findBindings(configuration.definitions, "before", event) !== undefined || this.manglers.isUsed(about)
    );
  }

  async fireBefore(event: Event): Promise<void> {
    const all = findBindings(event.configuration.definitions, "before", event.event) ?? [];
    // A flood must not fill the audit log through handlers, nor be a way round one that gives the user a token.
    const bindings = event.beforeLogin?.isFlood ? all.filter(({ handler }) => handler.affectsLogins) : all;
    if (bindings.length > 0) await this.#runAll(bindings, new EventContext(this.#services, event));
  }

  async fireBeforeOperation(
    call: OperationCall,
    actor: Actor,
    wanted: DeclaredInput,
    input: unknown,
  ): Promise<void> {
    const { event } = wanted;
    const { configuration, origin, now: time } = call;
    if (!event || isEventHandlerActor(actor) || !findBindings(configuration.definitions, "before", event))
      return;
    // A user store that is down must not keep an admin from disabling a token.
    const subject = await findPermittedSubject(call, actor, wanted, input).catch((error: unknown) => {
      if (!(error instanceof Outage)) throw error;
      this.#services.log.warn(
        { event: "event_handler_failed", problem: describeHandlerError(error) },
        `the event handlers before ${event} did not run`,
      );
    });
    if (subject) await this.fireBefore({ event, time, configuration, origin, actor, ...subject });
  }

  async fire(event: Event, subject?: string): Promise<void> {
    const all = findBindings(event.configuration.definitions, "after", event.event) ?? [];
    const bindings = all.filter((binding) => binding.appliesTo(event));
    if (bindings.length === 0 || !this.#hasRoom()) return;
    const running: Promise<void> = this.#runAll(bindings, new EventContext(this.#services, event)).finally(
      () => {
        this.#pending.delete(running);
        if (subject !== undefined && this.#tokenChanges.get(subject) === running)
          this.#tokenChanges.delete(subject);
      },
    );
    this.#pending.add(running);
    if (subject !== undefined && bindings.some(({ handler }) => handler.affectsLogins))
      this.#tokenChanges.set(subject, running);
    await running;
  }

  waitForHandlers(subject: string): Promise<void> | undefined {
    const running = this.#tokenChanges.get(subject);
    if (!running) return undefined;
    return new Promise((proceed) => {
      const timer = setTimeout(proceed, HANDLER_WAIT_MS);
      void running.then(() => {
        clearTimeout(timer);
        proceed();
      });
    });
  }

  /** For the daemon to call now and then: starts on the jobs that are due, whichever process queued them. */
  resume(): void {
    this.#queue.resume();
  }

  /** Resolves when nothing is running or due. */
  async idle(): Promise<void> {
    await Promise.all(this.#pending);
    await this.#queue.idle();
    await this.#commits.idle();
  }

  async close(): Promise<void> {
    await Promise.all(this.#pending);
    await this.#queue.close();
    await this.#commits.idle();
  }

  #hasRoom(): boolean {
    if (this.#pending.size < MAX_PENDING_EVENTS) return true;
    if (this.#dropped++ % MAX_PENDING_EVENTS === 0)
      this.#services.log.error(
        { event: "events_dropped", dropped: this.#dropped },
        "the event handlers cannot keep up",
      );
    return false;
  }

  async #runAll(bindings: readonly EventBinding[], context: EventContext): Promise<void> {
    // Read now, before the user's next login can move its counters. Whoever needs it will meet any error.
    if (context.event.user) context.token().catch(() => undefined);
    // Also looked up now, while the job that may have caused this event is still running.
    const chain = this.#chains.find(context.event);
    for (const binding of bindings) {
      await this.#run(binding, context, chain).catch((error: unknown) => {
        const fields = {
          event: "event_handler_failed",
          handler: binding.definition.title,
          problem: describeHandlerError(error),
        };
        this.#services.log.error(fields, "an event handler's run could not be recorded");
      });
    }
  }

  async #run(binding: EventBinding, context: EventContext, earlier: Chain): Promise<void> {
    const { definition, handler } = binding;
    const facts = buildHandlerAuditFacts(definition, context.event);
    const actor = toEventActor(definition);
    let audited: unknown;
    const perform: HandlerRun["perform"] = (operation, input) =>
      this.#operationMutex.runExclusive(facts.realm ?? "", () =>
        this.#perform({ actor, origin: facts.origin }, operation, input)
          .catch((error: unknown) => {
            throw (audited = error);
          })
          .finally(() => context.forgetToken()),
      );
    try {
      if (!(await binding.conditionsHold(context))) return;
      const chain = handler.jobs?.mayCallBack && extendChain(earlier, definition, context.event);
      const effects = await handler.run?.({
        context,
        action: definition.action,
        options: definition.options,
        perform,
      });
      if (effects) await this.#storeEffects(binding, context, facts, effects, chain);
    } catch (error) {
      const problem = describeHandlerError(error);
      this.#services.log.warn(
        { event: "event_handler_failed", handler: definition.title, problem },
        "an event handler failed",
      );
      if (error === audited) return;
      await this.#commits.commit(
        [],
        buildHandlerAuditEntry(facts, this.#services.now(), problem, handlerFailureReason(error)),
      );
    }
  }

  async #storeEffects(
    { definition, handler }: EventBinding,
    context: EventContext,
    facts: HandlerAuditFacts,
    effects: HandlerEffects,
    chain: Chain | undefined,
  ): Promise<void> {
    const { jobs = [], writes = [] } = effects;
    const detail = effects.detail ?? `queued: ${jobs.map(({ label }) => label).join(", ")}`;
    const isSecret = context.event.secrets !== undefined || context.newPin !== undefined;
    const queued = await Promise.all(
      jobs.map((job) => this.#queue.enqueueWrite(definition, { ...facts, chain }, job, isSecret)),
    );
    const entry = buildHandlerAuditEntry(facts, this.#services.now(), detail);
    if ((await this.#commits.commit([...writes, ...queued], entry)) !== "committed")
      throw new Outage("capacity", `${MAX_WAITING_JOBS} jobs of this event handler are waiting already`);
    if (jobs.length > 0) this.#queue.wake(handler);
  }
}
