// The sections policies, event_handlers and rollouts.
import { z } from "#zod";
import { eventOptionAssociatedData } from "../../../access/index.js";
import { Fault } from "../../../base/fault.js";
import { eventHandlerInput } from "../../../events/operations/definition-input.js";
import { deleteEventHandler, saveEventHandler } from "../../../events/operations/event-handlers.js";
import { mergeCriteria } from "../../../policy/index.js";
import { deletePolicy, importPolicies, policyInput } from "../../../policy/operations/policies.js";
import {
  defineRollout,
  rolloutDefinition,
  toRolloutDefinition,
} from "../../../rollout/operations/definition.js";
import { deleteRollout } from "../../../rollout/operations/rollouts.js";
import type { Definition, Definitions } from "../../store.js";
import { EntryFault, scalar, scalarOrSecret, sortedByKey, type Table, withoutEmpty } from "./entry.js";
import { decryptAll, performWith, readEach, replacing, saveEach, type Section } from "./section.js";

export const POLICIES: Section = {
  key: "policies",
  title: "policy",
  schema: policyInput.omit({ name: true }).required({ scope: true, action: true }),
  read: readEach("policy", (policy) =>
    withoutEmpty({
      description: policy.description,
      scope: policy.scope,
      active: policy.active ? undefined : false,
      priority: policy.priority,
      ...mergeCriteria({}, policy),
      check_all_resolvers: policy.check_all_resolvers || undefined,
      user_case_insensitive: policy.user_case_insensitive,
      action: sortedByKey(policy.action),
    }),
  ),
  /** In one import, because their size is limited in all. */
  async save(batch, entries) {
    const policies = [...entries].map(([name, entry]) => ({ ...(entry as Table), name }));
    try {
      await batch.perform(importPolicies, { policies });
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      // An import names a policy by its name or, if that is what is wrong, by its number.
      const [, label = "", message = error.message] = /^policy ([^:]+): (.*)$/s.exec(error.message) ?? [];
      const name = entries.has(label) ? label : policies[Number(label) - 1]?.name;
      const path = name === undefined ? [this.key] : [this.key, name];
      throw new EntryFault(path, { code: error.code, message, hint: error.hint });
    }
  },
  remove: (batch, name) => batch.perform(deletePolicy, { name }),
};

const REPEAT_SUFFIX = / #\d+$/;

/** Ids differ from site to site, so the file goes by title. A title that repeats gets ` #2`, ` #3` and so on. */
function nameHandlers({ event_handler: handlers }: Definitions): Map<string, Definition<"event_handler">> {
  const named = new Map<string, Definition<"event_handler">>();
  for (const handler of [...handlers.values()].sort((one, other) => Number(one.name) - Number(other.name))) {
    let name = REPEAT_SUFFIX.test(handler.title) ? `${handler.title} #1` : handler.title;
    for (let count = 2; named.has(name); count++) name = `${handler.title} #${count}`;
    named.set(name, handler);
  }
  return named;
}

export const EVENT_HANDLERS: Section = {
  key: "event_handlers",
  title: "event handler",
  schema: z.strictObject({
    events: eventHandlerInput.shape.event,
    handler: eventHandlerInput.shape.handlermodule,
    ...eventHandlerInput.pick({ action: true, position: true, active: true, ordering: true }).shape,
    conditions: z.record(z.string(), z.union([scalar, z.array(z.string())])).optional(),
    options: z.record(z.string(), z.union([scalarOrSecret, z.array(z.string())])).optional(),
  }),
  storedName: (name) => name.trim(),
  async read(definitions, services) {
    const entries = new Map<string, Table>();
    for (const [name, { name: id, ...handler }] of nameHandlers(definitions)) {
      const secrets = await decryptAll(services, handler.sealedOptions, (key) =>
        eventOptionAssociatedData(id, key),
      );
      entries.set(
        name,
        withoutEmpty({
          events: handler.events,
          position: handler.position,
          handler: handler.handler,
          action: handler.action,
          active: handler.active ? undefined : false,
          ordering: handler.ordering,
          conditions: sortedByKey(handler.conditions),
          options: sortedByKey({ ...handler.options, ...secrets }),
        }),
      );
    }
    return entries;
  },
  save: saveEach(async (batch, name, { events, handler, options, ...entry }) => {
    const old = nameHandlers(await batch.definitions()).get(name);
    const saved = await performWith(batch, saveEventHandler, {
      ...entry,
      id: old?.name,
      name: name.replace(REPEAT_SUFFIX, ""),
      event: events,
      handlermodule: handler,
      options: replacing([old?.options, old?.sealedOptions], options),
    });
    // Otherwise each run would add the handler once more.
    if (nameHandlers(await batch.definitions()).get(name)?.name !== String(saved))
      throw new Fault(
        "invalid_input",
        "handlers with one title are called NAME, 'NAME #2' and so on, in this order",
      );
  }),
  async remove(batch, name) {
    const id = nameHandlers(await batch.definitions()).get(name)?.name;
    if (id !== undefined) await batch.perform(deleteEventHandler, { id });
  },
};

export const ROLLOUTS: Section = {
  key: "rollouts",
  title: "roll-out",
  schema: rolloutDefinition,
  read: readEach("rollout", (rollout) => {
    const { reminders, ...definition } = toRolloutDefinition(rollout);
    // No reminders is not the default.
    return { ...withoutEmpty({ ...definition, texts: sortedByKey(rollout.texts) }), reminders };
  }),
  save: saveEach((batch, name, entry) => performWith(batch, defineRollout, { ...entry, name })),
  remove: (batch, name) => batch.perform(deleteRollout, { name }),
};
