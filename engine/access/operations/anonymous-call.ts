import type { AuditFacts } from "../../audit/index.js";
import { errorMessage, Fault } from "../../base/fault.js";
import type { Origin } from "../../base/origin.js";
import { raiseRevision } from "../../config/index.js";
import type { SqlQuery } from "../../db/index.js";
import { deliverMessage, type Mail } from "../../delivery/index.js";
import type { Services } from "../../login/index.js";
import type { AccountEditor } from "../../users/index.js";
import type { Configuration } from "../configuration.js";
import type { EventName, EventSink } from "../event.js";
import { AuditedCall, failureReason } from "./audited-call.js";

export type DeferredTask = () => Promise<void>;

interface FiredEvent {
  readonly event: EventName;
  readonly sink: EventSink;
}

/** One request from someone who is not signed in. */
export class AnonymousCall extends AuditedCall<Services> {
  readonly #firedEvent: FiredEvent | undefined;
  #deferredTask: DeferredTask | undefined;
  #isRefused = false;

  constructor(services: Services, configuration: Configuration, origin: Origin, firedEvent?: FiredEvent) {
    super(services, configuration, origin);
    this.#firedEvent = firedEvent;
  }

  get deferredTask(): DeferredTask | undefined {
    return this.#deferredTask;
  }

  /** For the part of a request that depends on an account. It runs after the reply, so the caller learns nothing from it. */
  defer(task: DeferredTask): void {
    this.#deferredTask = task;
  }

  /** Has the call audited as a failure with these facts, whatever it goes on to return or throw. */
  refuse(facts: AuditFacts): void {
    this.note(facts);
    this.#isRefused = true;
  }

  /** Writes the audit row and fires the event. It waits for no handler, whose time could tell about an account. */
  async finish(): Promise<void> {
    await this.ensureAudited(!this.#isRefused);
    if (!this.#firedEvent) return;
    const { event, sink } = this.#firedEvent;
    const { now: time, configuration, origin } = this;
    const { login, realm, resolver, serial, tokenType, reason, info = "refused" } = this.facts;
    const result = this.#isRefused ? { value: false, error: info, hasFailed: true } : { value: true };
    const about = { login, realm, resolver, serial, tokenType, reason };
    void sink.fire({ event, time, configuration, origin, result, ...about });
  }

  mail(via: string, mail: Mail): Promise<void> {
    return deliverMessage(
      { ...this.services, definitions: this.configuration.definitions },
      { kind: "mail", via, ...mail },
    );
  }

  editAccounts<Result>(resolver: string, work: (editor: AccountEditor) => Promise<Result>): Promise<Result> {
    return this.configuration.realms.resolver(resolver).ask(({ editor }) => {
      if (!editor)
        throw new Fault("bad_configuration", `the users of the resolver ${resolver} are not editable`);
      return work(editor);
    });
  }

  /** Empties the user cache of every process, and runs `alongside` in the same transaction. */
  async clearUserCache(alongside: readonly SqlQuery[] = []): Promise<void> {
    await this.services.database.transaction(async (transaction) => {
      await raiseRevision(transaction);
      await transaction.run(alongside);
    });
    await this.services.configuration.refresh();
  }

  protected finalFacts(): AuditFacts {
    return this.facts;
  }

  protected recordFailure(error: unknown): Promise<void> {
    if (!this.#isRefused) this.refuse({ reason: failureReason(error), info: errorMessage(error) });
    return this.finish();
  }
}
