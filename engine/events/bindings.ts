// The active definitions, compiled and sorted by event.
import type { EventName, Occurrence } from "../event.js";
import type { Definitions } from "../store/definitions.js";
import type { Test } from "./condition.js";
import { CONDITIONS } from "./conditions.js";
import { FALSE, type TextMap } from "./field.js";
import type { EventDefinition, Handler } from "./handler.js";
import { handlerNamed } from "./handlers.js";
import type { Scene } from "./scene.js";

export const inOrder = ({ event_handler: all }: Definitions): EventDefinition[] =>
  [...all.values()].sort((a, b) => a.ordering - b.ordering || Number(a.name) - Number(b.name));

export const asksAboutResult = (conditions: TextMap): boolean =>
  Object.keys(conditions).some((name) => CONDITIONS[name]?.isAboutResult);

export class Binding {
  readonly handler: Handler;
  #tests: Test[] | undefined;

  constructor(readonly definition: EventDefinition) {
    this.handler = handlerNamed(definition.handler);
  }

  /**
   * "Your token was deleted" must not follow a refused deletion, so a failure reaches only those who ask for it.
   * And whoever names a token that is not theirs must not have a handler change it.
   */
  hears({ result }: Occurrence): boolean {
    if (!result?.hasFailed) return true;
    const { result_status: status, detail_error_message: error } = this.definition.conditions;
    return !this.handler.changesTokens && (status === FALSE || error !== undefined);
  }

  async holds(scene: Scene): Promise<boolean> {
    this.#tests ??= Object.entries(CONDITIONS).flatMap(([name, { check }]) => {
      const text = this.definition.conditions[name];
      return text === undefined ? [] : [check(text)];
    });
    for (const test of this.#tests) if (!(await test(scene))) return false;
    return true;
  }
}

export interface Bindings {
  /** Those that run after the event. */
  readonly after: ReadonlyMap<string, readonly Binding[]>;
  readonly forwarding: ReadonlyMap<string, readonly Binding[]>;
}

const compiled = new WeakMap<Definitions, Bindings>();

function compile(definitions: Definitions): Bindings {
  const bindings = { after: new Map<string, Binding[]>(), forwarding: new Map<string, Binding[]>() };
  for (const definition of inOrder(definitions).filter(({ active }) => active)) {
    const binding = new Binding(definition);
    const byEvent = binding.handler.run ? bindings.after : bindings.forwarding;
    for (const event of definition.events) byEvent.set(event, [...(byEvent.get(event) ?? []), binding]);
  }
  compiled.set(definitions, bindings);
  return bindings;
}

export function bound(
  definitions: Definitions,
  kind: keyof Bindings,
  event: EventName,
): readonly Binding[] | undefined {
  if (definitions.event_handler.size === 0) return undefined;
  return (compiled.get(definitions) ?? compile(definitions))[kind].get(event);
}
