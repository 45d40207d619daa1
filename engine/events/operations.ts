// What admins do with event handlers. A handler acts with every right, so these need a right that no realm limits.
import { z } from "#zod";
import { EVENT_NAMES } from "../event.js";
import { Fault } from "../fault.js";
import { switchField, textField } from "../fields.js";
import type { Call } from "../operations/call.js";
import { existing, noInput, operation } from "../operations/operation.js";
import { EVENT_RIGHTS } from "../policy/event-actions.js";
import type { Reader } from "../store/database.js";
import {
  type Definitions,
  deleteDefinition,
  type EventHandlerBody,
  writeDefinition,
} from "../store/definitions.js";
import { build } from "../store/sql.js";
import { inOrder } from "./bindings.js";
import { CONDITIONS } from "./conditions.js";
import { bodyOf, definitionInput, idField, shownOptions } from "./definition-input.js";
import { type FieldView, type TextMap, viewsOfFields, type World } from "./field.js";
import type { EventDefinition } from "./handler.js";
import { HANDLERS } from "./handlers.js";
import type { JobFacts } from "./queue.js";

const MAX_DEFINITIONS = 500;
const MAX_LISTED_JOBS = 1000;

async function worldOf({ services }: Call, reader: Reader, definitions: Definitions): Promise<World> {
  const admins = await reader.all(build.selectFrom("admin").select("name").orderBy("name"));
  const { adminRealms, scriptsFolder } = services;
  return { definitions, admins: admins.map(({ name }) => name), adminRealms, scriptsFolder };
}

const numbered = (latest: Definitions, id: number): EventDefinition =>
  existing(latest.event_handler, "event handler", String(id));

function nextId({ event_handler: all }: Definitions): string {
  if (all.size >= MAX_DEFINITIONS)
    throw new Fault("invalid_input", `there may be ${MAX_DEFINITIONS} event handlers at most`);
  return String(Math.max(0, ...[...all.keys()].map(Number)) + 1);
}

const summaryOf = (id: string | number, { title, events, handler, action }: EventHandlerBody): string =>
  `event handler ${id} (${title}): ${events.join()}>>${handler}:${action}`;

/** Adds a definition, or changes the one with `id`. Gives its id. */
export const saveEventHandler = operation("event_save", definitionInput, (call, input) => {
  call.note({ detail: `event handler ${input.name}` });
  call.require(EVENT_RIGHTS.write);
  return call.redefine(async (transaction, latest) => {
    const id = input.id === undefined ? nextId(latest) : numbered(latest, input.id).name;
    const world = await worldOf(call, transaction, latest);
    const body = await bodyOf(input, { id, world, keys: call.services.keys });
    call.note({ detail: summaryOf(id, body) });
    await writeDefinition(transaction, "event_handler", id, body);
    return Number(id);
  });
});

const oneHandler = z.object({ id: idField });

export const setEventHandlerActive = operation(
  "event_save",
  oneHandler.extend({ active: switchField }),
  (call, { id, active }) => {
    call.require(EVENT_RIGHTS.write);
    return call.redefine(async (transaction, latest) => {
      const definition = numbered(latest, id);
      call.note({ detail: `${active ? "enable" : "disable"} ${summaryOf(id, definition)}` });
      await writeDefinition(transaction, "event_handler", definition.name, { ...definition, active });
      return id;
    });
  },
);

/** Its waiting jobs go with it. */
export const deleteEventHandler = operation("event_delete", oneHandler, (call, { id }) => {
  call.require(EVENT_RIGHTS.write);
  return call.redefine(async (transaction, latest) => {
    const definition = numbered(latest, id);
    const [jobs = 0] = await transaction.run([build.deleteFrom("event_job").where("definition", "=", id)]);
    call.note({ detail: `${summaryOf(id, definition)}, with ${jobs} waiting jobs` });
    await deleteDefinition(transaction, "event_handler", definition.name);
    return id;
  });
});

/** As `saveEventHandler` takes it. */
export interface EventHandlerView {
  readonly id: number;
  readonly name: string;
  readonly event: string[];
  readonly handlermodule: string;
  readonly action: string;
  readonly active: boolean;
  readonly ordering: number;
  readonly conditions: TextMap;
  readonly options: TextMap;
}

/** In the order in which they run. */
export const listEventHandlers = operation(noInput, (call): EventHandlerView[] => {
  call.require(EVENT_RIGHTS.read);
  return inOrder(call.configuration.definitions).map((definition) => {
    const { name, title, events, handler, action, active, ordering, conditions } = definition;
    const what = { event: [...events], handlermodule: handler, action };
    return {
      id: Number(name),
      name: title,
      ...what,
      active,
      ordering,
      conditions,
      options: shownOptions(definition),
    };
  });
});

interface Described {
  readonly name: string;
  readonly description: string;
}

export interface EventCatalogue {
  readonly events: readonly string[];
  readonly conditions: readonly FieldView[];
  readonly handlers: readonly (Described & {
    readonly actions: readonly (Described & { readonly options: readonly FieldView[] })[];
  })[];
}

/** All that a form needs. */
export const describeEvents = operation(noInput, async (call): Promise<EventCatalogue> => {
  call.require(EVENT_RIGHTS.read);
  const world = await worldOf(call, call.services.database, call.configuration.definitions);
  const handlers = HANDLERS.map((handler) => ({
    name: handler.name,
    description: handler.description,
    actions: Object.entries(handler.actions(world)).map(([name, { description, options }]) => ({
      ...{ name, description },
      options: viewsOfFields(options, world),
    })),
  }));
  return { events: EVENT_NAMES.toSorted(), conditions: viewsOfFields(CONDITIONS, world), handlers };
});

export const listEventCounters = operation(noInput, (call) => {
  call.require(EVENT_RIGHTS.read);
  return call.services.database.all(build.selectFrom("event_counter").selectAll().orderBy("name"));
});

export const resetEventCounter = operation(
  "event_counter_reset",
  z.object({ name: textField(80) }),
  (call, { name }) => {
    call.note({ detail: `counter ${name}` });
    call.require(EVENT_RIGHTS.write);
    const deleting = build.deleteFrom("event_counter").where("name", "=", name);
    return call.commitOneRow(deleting, new Fault("not_found", `there is no counter '${name}'`));
  },
);

/** The oldest, without their content. */
export const listEventJobs = operation(noInput, async (call) => {
  call.require(EVENT_RIGHTS.read);
  const columns = ["id", "about", "attempts", "problem", "due"] as const;
  const jobs = await call.services.database.background.all(
    build.selectFrom("event_job").select(columns).orderBy("id").limit(MAX_LISTED_JOBS),
  );
  return jobs.map(({ about, ...job }) => {
    const { info = "", label } = JSON.parse(about) as JobFacts;
    return { ...job, handler: info, label };
  });
});
