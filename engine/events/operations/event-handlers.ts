// What admins do with event handlers. A handler acts with every right, so these need a right that no realm limits.
import { z } from "#zod";
import { adminNames, EVENT_NAMES } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { noInput, operation, requireExisting } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { switchField, textField } from "../../base/fields.js";
import {
  type Definitions,
  deleteDefinition,
  type EventHandlerBody,
  writeDefinition,
} from "../../config/index.js";
import type { DbReader } from "../../db/index.js";
import { EVENT_RIGHTS } from "../actions.js";
import { sortEventDefinitions } from "../bindings.js";
import { EVENT_CONDITIONS } from "../conditions.js";
import { type ChoiceSources, describeEventFields, type EventFieldView, type TextMap } from "../field.js";
import { type EventDefinition, type Position, POSITIONS } from "../handler.js";
import { EVENT_HANDLERS } from "../handlers.js";
import type { JobFacts } from "../queue.js";
import { deleteEventCounterQuery, readEventCounters } from "../store/counters.js";
import { deleteHandlerJobsQuery, readOldestJobs } from "../store/jobs.js";
import {
  buildEventHandlerBody,
  censorHandlerOptions,
  eventHandlerIdField,
  eventHandlerInput,
} from "./definition-input.js";

const MAX_DEFINITIONS = 500;
const MAX_LISTED_JOBS = 1000;

async function loadChoiceSources(
  { services }: OperationCall,
  reader: DbReader,
  definitions: Definitions,
): Promise<ChoiceSources> {
  const { adminRealms, scriptsFolder } = services;
  return { definitions, admins: await adminNames(reader), adminRealms, scriptsFolder };
}

const getHandlerById = (latest: Definitions, id: number): EventDefinition =>
  requireExisting(latest.event_handler, "event handler", String(id));

function nextHandlerId({ event_handler: all }: Definitions): string {
  if (all.size >= MAX_DEFINITIONS)
    throw new Fault("invalid_input", `there may be ${MAX_DEFINITIONS} event handlers at most`);
  return String(Math.max(0, ...[...all.keys()].map(Number)) + 1);
}

const describeHandler = (id: string | number, { title, events, handler, action }: EventHandlerBody): string =>
  `event handler ${id} (${title}): ${events.join()}>>${handler}:${action}`;

/** Adds a definition, or changes the one with `id`. Gives its id. */
export const saveEventHandler = operation(
  { event: "event_save", right: EVENT_RIGHTS.write },
  eventHandlerInput,
  (call, input) => {
    call.note({ detail: `event handler ${input.name}` });
    call.authorize();
    return call.redefine(async (transaction, latest) => {
      const id = input.id === undefined ? nextHandlerId(latest) : getHandlerById(latest, input.id).name;
      const sources = await loadChoiceSources(call, transaction, latest);
      const body = await buildEventHandlerBody(input, { id, sources, keys: call.services.keys });
      call.note({ detail: describeHandler(id, body) });
      await writeDefinition(transaction, "event_handler", id, body);
      return Number(id);
    });
  },
);

const oneHandler = z.object({ id: eventHandlerIdField });

export const setEventHandlerActive = operation(
  { event: "event_save", right: EVENT_RIGHTS.write },
  oneHandler.extend({ active: switchField }),
  (call, { id, active }) => {
    call.authorize();
    return call.redefine(async (transaction, latest) => {
      const definition = getHandlerById(latest, id);
      call.note({ detail: `${active ? "enable" : "disable"} ${describeHandler(id, definition)}` });
      await writeDefinition(transaction, "event_handler", definition.name, { ...definition, active });
      return id;
    });
  },
);

/** Its waiting jobs go with it. */
export const deleteEventHandler = operation(
  { event: "event_delete", right: EVENT_RIGHTS.write },
  oneHandler,
  (call, { id }) => {
    call.authorize();
    return call.redefine(async (transaction, latest) => {
      const definition = getHandlerById(latest, id);
      const [jobs = 0] = await transaction.run([deleteHandlerJobsQuery(id)]);
      call.note({ detail: `${describeHandler(id, definition)}, with ${jobs} waiting jobs` });
      await deleteDefinition(transaction, "event_handler", definition.name);
      return id;
    });
  },
);

/** As `saveEventHandler` takes it. */
export interface EventHandlerView {
  readonly id: number;
  readonly name: string;
  readonly event: string[];
  readonly position: Position;
  readonly handlermodule: string;
  readonly action: string;
  readonly active: boolean;
  readonly ordering: number;
  readonly conditions: TextMap;
  readonly options: TextMap;
}

/** In the order in which they run. */
export const listEventHandlers = operation(
  { right: EVENT_RIGHTS.read },
  noInput,
  (call): EventHandlerView[] => {
    call.authorize();
    return sortEventDefinitions(call.configuration.definitions).map((definition) => {
      const { name, title, events, handler, action, active, ordering, conditions } = definition;
      const what = { event: [...events], handlermodule: handler, action };
      return {
        id: Number(name),
        name: title,
        ...what,
        position: definition.position ?? "post",
        active,
        ordering,
        conditions,
        options: censorHandlerOptions(definition),
      };
    });
  },
);

interface Described {
  readonly name: string;
  readonly description: string;
}

export interface EventCatalogue {
  readonly events: readonly string[];
  readonly conditions: readonly EventFieldView[];
  readonly handlers: readonly (Described & {
    /** The first is the default. */
    readonly positions: readonly Position[];
    readonly actions: readonly (Described & { readonly options: readonly EventFieldView[] })[];
  })[];
}

/** All that a form needs. */
export const describeEvents = operation(
  { right: EVENT_RIGHTS.read },
  noInput,
  async (call): Promise<EventCatalogue> => {
    call.authorize();
    const sources = await loadChoiceSources(call, call.services.database, call.configuration.definitions);
    const handlers = EVENT_HANDLERS.map((handler) => ({
      name: handler.name,
      description: handler.description,
      positions: handler.positions ?? POSITIONS,
      actions: Object.entries(handler.actions(sources)).map(([name, { description, options }]) => ({
        ...{ name, description },
        options: describeEventFields(options, sources),
      })),
    }));
    return {
      events: EVENT_NAMES.toSorted(),
      conditions: describeEventFields(EVENT_CONDITIONS, sources),
      handlers,
    };
  },
);

export const listEventCounters = operation({ right: EVENT_RIGHTS.read }, noInput, (call) => {
  call.authorize();
  return readEventCounters(call.services.database);
});

export const resetEventCounter = operation(
  { event: "event_counter_reset", right: EVENT_RIGHTS.write },
  z.object({ name: textField(80) }),
  (call, { name }) => {
    call.note({ detail: `counter ${name}` });
    call.authorize();
    return call.commitOneRow(
      deleteEventCounterQuery(name),
      new Fault("not_found", `there is no counter '${name}'`),
    );
  },
);

/** The oldest, without their content. */
export const listEventJobs = operation({ right: EVENT_RIGHTS.read }, noInput, async (call) => {
  call.authorize();
  const jobs = await readOldestJobs(call.services.database.background, MAX_LISTED_JOBS);
  return jobs.map(({ about, ...job }) => {
    const { info = "", label } = JSON.parse(about) as JobFacts;
    return { ...job, handler: info, label };
  });
});
