// The active definitions, compiled and sorted by event.
import type { Event, EventName } from "../access/index.js";
import type { Definitions } from "../config/index.js";
import type { EventPredicate } from "./condition.js";
import { EVENT_CONDITIONS } from "./conditions.js";
import type { EventContext } from "./event-context.js";
import { FALSE_TEXT, type TextMap } from "./field.js";
import type { EventDefinition, EventHandler } from "./handler.js";
import { getEventHandler } from "./handlers.js";

export const sortEventDefinitions = ({ event_handler: all }: Definitions): EventDefinition[] =>
  [...all.values()].sort((a, b) => a.ordering - b.ordering || Number(a.name) - Number(b.name));

export const hasResultCondition = (conditions: TextMap): boolean =>
  Object.keys(conditions).some((name) => EVENT_CONDITIONS[name]?.isAboutResult);

export class EventBinding {
  readonly handler: EventHandler;
  #tests: EventPredicate[] | undefined;

  constructor(readonly definition: EventDefinition) {
    this.handler = getEventHandler(definition.handler);
  }

  /**
   * "Your token was deleted" must not follow a refused deletion, so a failure reaches only handlers that ask for it.
   * And whoever names a token that is not theirs must not have a handler change it.
   */
  appliesTo({ result }: Event): boolean {
    if (!result?.hasFailed) return true;
    const { result_status: status, detail_error_message: error } = this.definition.conditions;
    return !this.handler.affectsLogins && (status === FALSE_TEXT || error !== undefined);
  }

  async conditionsHold(context: EventContext): Promise<boolean> {
    this.#tests ??= Object.entries(EVENT_CONDITIONS).flatMap(([name, { check }]) => {
      const text = this.definition.conditions[name];
      return text === undefined ? [] : [check(text)];
    });
    for (const test of this.#tests) if (!(await test(context))) return false;
    return true;
  }
}

/** In the order in which they meet a request. `request` and `response` are the manglers. */
type BindingKind = "request" | "before" | "forwarding" | "after" | "response";
type EventBindings = Record<BindingKind, Map<string, EventBinding[]>>;

function getBindingKind({ handler, definition }: EventBinding): BindingKind {
  if (handler.mangleRequest) return "request";
  if (handler.mangleResponse) return "response";
  if (!handler.run) return "forwarding";
  return definition.position === "pre" ? "before" : "after";
}

const compiled = new WeakMap<Definitions, EventBindings>();

function compile(definitions: Definitions): EventBindings {
  const bindings: EventBindings = {
    request: new Map(),
    before: new Map(),
    forwarding: new Map(),
    after: new Map(),
    response: new Map(),
  };
  for (const definition of sortEventDefinitions(definitions).filter(({ active }) => active)) {
    const binding = new EventBinding(definition);
    const byEvent = bindings[getBindingKind(binding)];
    for (const event of definition.events) byEvent.set(event, [...(byEvent.get(event) ?? []), binding]);
  }
  compiled.set(definitions, bindings);
  return bindings;
}

export function findBindings(
  definitions: Definitions,
  kind: BindingKind,
  event: EventName,
): readonly EventBinding[] | undefined {
  if (definitions.event_handler.size === 0) return undefined;
  return (compiled.get(definitions) ?? compile(definitions))[kind].get(event);
}
