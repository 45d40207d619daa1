// Runs the handlers RequestMangler and ResponseMangler, which change a request or a reply and store nothing.
import type { Event, EventName, MangledRequest } from "../access/index.js";
import type { AuditEntry } from "../audit/index.js";
import type { GroupCommit } from "../db/index.js";
import type { Services } from "../login/index.js";
import { buildHandlerAuditEntry, buildHandlerAuditFacts } from "./audit-row.js";
import { type EventBinding, findBindings } from "./bindings.js";
import { EventContext } from "./event-context.js";
import type { JsonObject } from "./handler.js";

/** An HTTP request, as far as its route knows it. */
export type HttpEvent = Omit<Event, "configuration" | "time">;

/** A condition that cannot be tested fails the request, since the mangler may be there to hide or limit something. */
export class Manglers {
  readonly #services: Services;
  readonly #commits: GroupCommit<AuditEntry>;

  constructor(services: Services, commits: GroupCommit<AuditEntry>) {
    this.#services = services;
    this.#commits = commits;
  }

  isUsed({ configuration, event }: Pick<Event, "configuration" | "event">): boolean {
    return findBindings(configuration.definitions, "request", event) !== undefined;
  }

  /** Asks no database: the request that is being answered has just loaded the configuration. */
  changesResponses(event: EventName): boolean {
    const definitions = this.#services.configuration.loaded?.definitions;
    return definitions !== undefined && findBindings(definitions, "response", event) !== undefined;
  }

  /** Each sees the parameters as the one before it left them. The conditions see the request as it was sent. */
  async mangleRequest(event: Event, sent: JsonObject): Promise<MangledRequest> {
    const by: string[] = [];
    let parameters = sent;
    for await (const { definition, handler } of this.#findDue(event, "request")) {
      const changed = handler.mangleRequest?.(definition, parameters) ?? parameters;
      if (changed === parameters) continue;
      parameters = changed;
      by.push(definition.title);
      await this.#audit(definition, event, definition.options.parameter);
    }
    return { parameters, by };
  }

  async mangleHttpRequest(asked: HttpEvent, sent: JsonObject): Promise<JsonObject> {
    const event = await this.#complete(asked);
    return this.isUsed(event) ? (await this.mangleRequest(event, sent)).parameters : sent;
  }

  /** `reply` has the shape of the envelope. */
  async mangleResponse(asked: HttpEvent, reply: JsonObject): Promise<JsonObject> {
    const event = await this.#complete(asked);
    for await (const { definition, handler } of this.#findDue(event, "response")) {
      reply = handler.mangleResponse?.(definition, reply) ?? reply;
      await this.#audit(definition, event, definition.options["JSON pointer"]);
    }
    return reply;
  }

  async #complete(asked: HttpEvent): Promise<Event> {
    const configuration = await this.#services.configuration.current();
    const name = asked.login !== undefined && configuration.realms.parseName(asked.login, asked);
    return { ...asked, ...name, configuration, time: this.#services.now() };
  }

  async *#findDue(event: Event, kind: "request" | "response"): AsyncGenerator<EventBinding> {
    const context = new EventContext(this.#services, event);
    for (const binding of findBindings(event.configuration.definitions, kind, event.event) ?? [])
      if (await binding.conditionsHold(context)) yield binding;
  }

  /** Only for a caller who is signed in, or anyone could fill the audit log. */
  async #audit(definition: EventBinding["definition"], event: Event, place = ""): Promise<void> {
    if (!event.actor) return;
    const facts = buildHandlerAuditFacts(definition, event);
    await this.#commits.commit(
      [],
      buildHandlerAuditEntry(facts, event.time, `${definition.action} ${place}`),
    );
  }
}
