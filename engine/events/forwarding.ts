// Federation: another server answers in place of this one.
import { hash } from "node:crypto";
import { type Event, HANDLER_SERVER_OPTIONS } from "../access/index.js";
import type { AuditEntry } from "../audit/index.js";
import { Outage } from "../base/fault.js";
import type { Origin } from "../base/origin.js";
import type { GroupCommit } from "../db/index.js";
import type { ForwardTarget, LoginForwarder, Services } from "../login/index.js";
import {
  askPrivacyidea,
  checkAtPrivacyidea,
  loopError,
  type PrivacyideaServer,
  type RemoteReply,
  type RemoteRequest,
} from "../remote/index.js";
import {
  buildHandlerAuditEntry,
  buildHandlerAuditFacts,
  describeHandlerError,
  handlerFailureReason,
} from "./audit-row.js";
import { type EventBinding, findBindings, hasResultCondition } from "./bindings.js";
import { EventContext } from "./event-context.js";
import { TRUE_TEXT } from "./field.js";
import type { EventDefinition } from "./handler.js";

const MAX_HOPS = 4;

/** Each forwarding and each webhook adds to `via`, so handlers that set each other off come to an end. */
export function refuseTooManyHops({ via = [] }: Origin): void {
  if (via.length > MAX_HOPS)
    throw new Outage("upstream", `the request was passed on more than ${MAX_HOPS} times`);
}

export interface ForwardedReply extends RemoteReply {
  /** The URL of the server that was asked. */
  readonly origin: string;
}

export class EventForwarder implements LoginForwarder {
  readonly #services: Services;
  readonly #commits: GroupCommit<AuditEntry>;
  /** What this process adds to `Origin.via`. */
  readonly #viaMark: string;

  constructor(services: Services, commits: GroupCommit<AuditEntry>) {
    this.#services = services;
    this.#commits = commits;
    // Other servers see this one, so it must not give the process's secret mark away.
    this.#viaMark = hash("sha256", `via ${services.mark}`).slice(0, 16);
  }

  isUsed({ configuration, event }: Pick<Event, "configuration" | "event">): boolean {
    return findBindings(configuration.definitions, "forwarding", event) !== undefined;
  }

  /** A request that comes back is refused and never answered here, or a made-up header would be a way around the forwarding. */
  refuseLoop({ via = [] }: Origin): void {
    if (via.includes(this.#viaMark)) throw loopError(via, "the request was forwarded in a circle");
  }

  async findLoginTarget(event: Event, id?: string): Promise<ForwardTarget | undefined> {
    const definition = id === undefined ? await this.#findFirstMatch(event) : this.#findById(event, id);
    if (!definition) return undefined;
    const server = this.#findServer(definition, event);
    return {
      id: definition.name,
      url: server.url,
      ask: (login) => {
        const { passed, ...request } = this.#requestAdditions(definition, event, login.authorization);
        return this.#audited(
          definition,
          event,
          checkAtPrivacyidea(server, { ...login, ...passed, ...request }),
          ({ kind }) => kind,
        );
      },
    };
  }

  /** The other server's reply to an HTTP request, if a definition forwards it. That server checks the rights. */
  async request(
    asked: Omit<Event, "configuration" | "time">,
    repeat: () => RemoteRequest,
  ): Promise<ForwardedReply | undefined> {
    const configuration = await this.#services.configuration.current();
    if (!this.isUsed({ configuration, event: asked.event })) return undefined;
    this.refuseLoop(asked.origin);
    const name = asked.login !== undefined && configuration.realms.parseName(asked.login, asked);
    const event = { ...asked, ...name, configuration, time: this.#services.now() };
    const definition = await this.#findFirstMatch(event);
    if (!definition) return undefined;
    const server = this.#findServer(definition, event);
    const request = repeat();
    const { passed, ...more } = this.#requestAdditions(definition, event, request.authorization);
    const parameters = { ...request.parameters, client: undefined, ...passed };
    const asking = askPrivacyidea(server, { ...request, ...more, parameters });
    return {
      ...(await this.#audited(definition, event, asking, ({ status }) => `status ${status}`)),
      origin: server.url,
    };
  }

  #bindings({ configuration, event }: Event): readonly EventBinding[] {
    return findBindings(configuration.definitions, "forwarding", event) ?? [];
  }

  #findById(event: Event, id: string): EventDefinition | undefined {
    return this.#bindings(event).find(({ definition }) => definition.name === id)?.definition;
  }

  /** Definitions with a condition on the result are tried only once there is one, and the others only before. */
  async #findFirstMatch(event: Event): Promise<EventDefinition | undefined> {
    const context = new EventContext(this.#services, event);
    for (const binding of this.#bindings(event)) {
      const isDue = hasResultCondition(binding.definition.conditions) === (event.result !== undefined);
      if (isDue && (await binding.conditionsHold(context))) return binding.definition;
    }
    return undefined;
  }

  #findServer({ options, title }: EventDefinition, { configuration }: Event): PrivacyideaServer {
    const server = configuration.definitions.privacyidea_server.get(
      options[HANDLER_SERVER_OPTIONS.privacyidea_server] ?? "",
    );
    if (!server) throw new Outage("upstream", `the server of the event handler ${title} is not defined`);
    return server;
  }

  #requestAdditions(
    { options }: EventDefinition,
    { origin }: Event,
    authorization: RemoteRequest["authorization"],
  ) {
    const { realm, resolver } = options;
    const client = options.forward_client_ip === TRUE_TEXT ? origin.address : undefined;
    return {
      passed: { ...(realm && { realm }), ...(resolver && { resolver }), ...(client && { client }) },
      authorization: options.forward_authorization_token === TRUE_TEXT ? authorization : undefined,
      via: [...(origin.via ?? []), this.#viaMark],
    };
  }

  async #audited<Answer>(
    definition: EventDefinition,
    event: Event,
    asking: Promise<Answer>,
    describe: (answer: Answer) => string,
  ): Promise<Answer> {
    const record = (detail: string, reason?: string): Promise<unknown> =>
      this.#commits.commit(
        [],
        buildHandlerAuditEntry(
          buildHandlerAuditFacts(definition, event),
          this.#services.now(),
          detail,
          reason,
        ),
      );
    const answer = await asking.catch(async (error: unknown) => {
      await record(describeHandlerError(error), handlerFailureReason(error));
      throw error;
    });
    await record(`${this.#findServer(definition, event).url} answered: ${describe(answer)}`);
    return answer;
  }
}
