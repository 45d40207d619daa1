import { z } from "#zod";
import { Fault } from "../../engine/base/fault.js";
import { type EventFieldView, getEventHandler } from "../../engine/events/index.js";
import { eventHandlerInput } from "../../engine/events/operations/definition-input.js";
import {
  deleteEventHandler,
  describeEvents,
  type EventCatalogue,
  listEventCounters,
  listEventHandlers,
  listEventJobs,
  resetEventCounter,
  saveEventHandler,
  setEventHandlerActive,
} from "../../engine/events/operations/event-handlers.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";
import {
  type Answer,
  operationRoute,
  type Route,
  type SignedInRequest,
  signedInRoute,
} from "../server/route.js";

const OPTION_PREFIX = "option.";

/** A form can carry an object only as JSON text. */
function parseObjectParameter(name: string, value: unknown = {}): object {
  try {
    const parsed: unknown = typeof value === "string" ? JSON.parse(value) : value;
    if (typeof parsed === "object" && parsed !== null && !Array.isArray(parsed)) return parsed;
  } catch {
    // Reported below, without the parser's message, which quotes the text.
  }
  throw new Fault("invalid_input", `${name}: must be a JSON object`);
}

function parseDefinition(parameters: Parameters): object {
  const given = withoutBlanks(parameters);
  const options = Object.entries(parameters)
    .filter(([key]) => key.startsWith(OPTION_PREFIX))
    .map(([key, value]) => [key.slice(OPTION_PREFIX.length), value] as const);
  return {
    ...given,
    conditions: parseObjectParameter("conditions", given.conditions),
    options: { ...parseObjectParameter("options", given.options), ...Object.fromEntries(options) },
  };
}

async function answerEventList({ parameters: { id }, perform }: SignedInRequest): Promise<Answer> {
  if (id === "available") return { value: (await perform(describeEvents, {})).events };
  if (id === "handlermodules")
    return { value: (await perform(describeEvents, {})).handlers.map(({ name }) => name) };
  const wanted = (await perform(listEventHandlers, {})).filter((each) =>
    [undefined, each.id, String(each.id)].includes(id as string),
  );
  return { value: wanted.map((each) => ({ ...each, condition: "" })) };
}

const byName = <Item extends { name: string }>(
  items: readonly Item[],
  record: (item: Item) => object,
): object => Object.fromEntries(items.map((item) => [item.name, record(item)]));

function optionRecord({ type, required, description, choices, visibleIf }: EventFieldView): object {
  return {
    type,
    required,
    description,
    value: choices,
    visibleIf: visibleIf?.[0],
    visibleValue: visibleIf?.[1],
  };
}

function answerActions({ handlers }: EventCatalogue, { module }: Parameters): Answer {
  const { name } = getEventHandler(String(module));
  const actions = handlers.find((each) => each.name === name)?.actions ?? [];
  return { value: byName(actions, ({ options }) => byName(options, optionRecord)) };
}

function answerConditions({ conditions }: EventCatalogue, { module }: Parameters): Answer {
  getEventHandler(String(module));
  return {
    value: byName(conditions, ({ type, description, choices }) => ({
      type,
      desc: description,
      value: choices,
    })),
  };
}

const catalogueRoute = { method: "GET", operation: describeEvents } as const;
const oneModule = z.object({ module: z.string() });

const switchRoute = (verb: "Enable" | "Disable"): Route =>
  operationRoute({
    method: "POST",
    path: `/event/${verb.toLowerCase()}/<id>`,
    summary: `${verb} an event handler`,
    operation: setEventHandlerActive,
    input: deleteEventHandler.input,
    translate: ({ id }) => ({ id, active: verb === "Enable" }),
  });

export const eventRoutes: readonly Route[] = [
  signedInRoute({
    method: "GET",
    path: ["/event/", "/event/<id>"],
    summary:
      "List event handlers; the id available gives the events, and handlermodules the kinds of handler",
    operation: listEventHandlers,
    input: z.object({ id: z.string().optional() }),
    answer: answerEventList,
  }),
  operationRoute({
    ...catalogueRoute,
    path: "/event/catalogue",
    summary: "Describe all events, conditions, handlers, actions and options",
  }),
  operationRoute({
    ...catalogueRoute,
    path: "/event/actions/<module>",
    summary: "Describe the actions of a kind of handler",
    input: oneModule,
    present: answerActions,
  }),
  operationRoute({
    ...catalogueRoute,
    path: "/event/conditions/<module>",
    summary: "Describe the conditions",
    input: oneModule,
    present: answerConditions,
  }),
  operationRoute({
    ...catalogueRoute,
    path: "/event/positions/<module>",
    summary: "Say whether a kind of handler can run before (pre) or after (post) an event",
    input: oneModule,
    present: ({ handlers }, { module }) => ({
      value: handlers.find(({ name }) => name === getEventHandler(String(module)).name)?.positions,
    }),
  }),
  operationRoute({
    method: "POST",
    path: "/event/",
    summary: "Define or change an event handler; further parameters are option.NAME",
    operation: saveEventHandler,
    input: eventHandlerInput.loose(),
    translate: parseDefinition,
  }),
  switchRoute("Enable"),
  switchRoute("Disable"),
  operationRoute({
    method: "DELETE",
    path: "/event/<id>",
    summary: "Delete an event handler",
    operation: deleteEventHandler,
  }),
  operationRoute({
    method: "GET",
    path: "/event/queue",
    summary: "List the notifications, webhooks and scripts that are waiting",
    operation: listEventJobs,
  }),
  operationRoute({
    method: "GET",
    path: "/event/counters",
    summary: "List the counters of event handlers",
    operation: listEventCounters,
  }),
  operationRoute({
    method: "DELETE",
    path: "/event/counters/<name>",
    summary: "Put a counter back to zero",
    operation: resetEventCounter,
    present: () => ({ value: true }),
  }),
];
