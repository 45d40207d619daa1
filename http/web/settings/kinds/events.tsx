import { api, path } from "../../frame/api.js";
import { asPicks, type Schema, type Values } from "../../widgets/schema.js";
import { type Option, pickerField } from "../controls/picker.js";
import { t as editor } from "../editor/editor.texts.js";
import { type Draft, postForWarnings, type ResourceKind } from "../editor/kind.js";
import { configuresWith } from "../rights.js";
import { mergeSchemas, prefixed, type SettingSpec, toFieldSchema, toFormSchema } from "../setting-specs.js";
import { pickTexts, TruncatedList, valueColumn } from "./cells.js";
import { EventActivity } from "./event-activity.js";
import { t } from "./events.texts.js";
import { t as kinds } from "./kinds.texts.js";

type Named = Readonly<Record<"name" | "description", string>>;
type Handler = Named & {
  readonly positions: readonly string[];
  readonly actions: readonly (Named & { readonly options: readonly SettingSpec[] })[];
};

interface Catalogue {
  readonly events: readonly string[];
  readonly conditions: readonly SettingSpec[];
  readonly handlers: readonly Handler[];
}

interface HandlerRecord extends Record<"name" | "handlermodule" | "action" | "position", string> {
  readonly id: number;
  readonly event: readonly string[];
  readonly active: boolean;
  readonly ordering: number;
  readonly conditions: Readonly<Record<string, string>>;
  readonly options: Values;
}

const PREFIX = "option.";
/** A condition that is false differs from one that is not set, so it is no checkbox. */
const TRUTH = { enum: ["True", "False"], labels: { True: t.yes, False: t.no } };

function conditionOption(condition: SettingSpec): Option {
  const { type, enum: choices, items } = toFieldSchema(condition);
  const { name, description } = condition;
  return { name, description, field: type === "boolean" ? TRUTH : { type, enum: choices, items } };
}

function buildSchema(
  { events, conditions }: Catalogue,
  { actions, positions }: Handler,
  values: Values,
): Schema {
  const names = actions.map(({ name }) => name);
  const action = actions.find(({ name }) => name === values.action);
  const properties: Schema["properties"] = {
    ordering: {
      title: t.order,
      description: t.orderHint,
      type: "integer",
      placeholder: "0",
      section: editor.general,
    },
    active: { title: editor.active, type: "boolean", default: true, section: editor.general },
    action: { title: t.action, description: action?.description, enum: names, section: t.does },
    position: {
      title: t.position,
      enum: positions,
      labels: { pre: t.pre, post: t.post },
      default: positions[0],
      section: t.does,
    },
    event: pickerField({
      title: t.events,
      description: t.eventsHint,
      options: events.map((name) => ({ name })),
    }),
    conditions: pickerField({
      title: t.conditions,
      description: t.conditionsHint,
      options: conditions.map(conditionOption),
    }),
  };
  return mergeSchemas(
    { properties, required: ["action"] },
    toFormSchema(action?.options ?? [], t.does, PREFIX),
  );
}

function save({ id, name, type, values }: Draft): Promise<string[]> {
  const conditions = [...asPicks(values.conditions)];
  // The server would leave it out, and the handler would run more often than was meant.
  const [blank] = conditions.find(([, value]) => value === true) ?? [];
  if (blank !== undefined) throw new Error(t.needsValue(blank));
  const event = [...asPicks(values.event).keys()];
  return postForWarnings("/event/", {
    ...values,
    id,
    name,
    handlermodule: type,
    event,
    conditions: Object.fromEntries(conditions),
  });
}

export const eventHandlers: ResourceKind = {
  path: "/settings/events",
  icon: "bolt",
  words: kinds.events,
  access: configuresWith("eventhandling_read"),
  rights: { write: "eventhandling_write", delete: "eventhandling_write" },
  hasFreeName: true,
  canBeCopied: true,
  list: async () =>
    (await api.get<HandlerRecord[]>("/event/")).map(
      ({ id, name, handlermodule, action, position, active, ordering, ...more }) => ({
        ...{ id: String(id), name, type: handlermodule },
        values: {
          ...{ action, position, active, ordering },
          event: new Map(more.event.map((event) => [event, true])),
          conditions: new Map(Object.entries(more.conditions)),
          ...prefixed(PREFIX, more.options),
        },
      }),
    ),
  async variants() {
    const catalogue = await api.get<Catalogue>("/event/catalogue");
    return catalogue.handlers.map((handler) => {
      const { name, description } = handler;
      return {
        name,
        type: name,
        title: name,
        description,
        schema: (values) => buildSchema(catalogue, handler, values),
      };
    });
  },
  columns: () => [
    valueColumn(t.action, "action"),
    { title: t.events, cell: ({ values }) => <TruncatedList items={pickTexts(asPicks(values.event))} /> },
    {
      title: t.conditions,
      cell: ({ values }) => <TruncatedList items={pickTexts(asPicks(values.conditions))} />,
    },
    valueColumn(t.order, "ordering"),
  ],
  save,
  remove: ({ id }) => api.delete(path`/event/${id}`),
  setActive: ({ id }, isActive) => api.post(path`/event/${isActive ? "enable" : "disable"}/${id}`),
  BelowList: EventActivity,
};
