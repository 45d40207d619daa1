// Checks a definition as an admin gave it, and makes the body that is stored.
import { z } from "#zod";
import { EVENT_NAMES, type EventName, eventOptionAssociatedData } from "../../access/index.js";
import { Fault, withLocation } from "../../base/fault.js";
import { choiceField, integerField, listField, switchField, textField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import type { EventHandlerBody } from "../../config/index.js";
import { CENSORED } from "../../config/operations/typed-settings.js";
import { encryptText, type SecurityModule } from "../../crypto/index.js";
import { EVENT_CONDITIONS } from "../conditions.js";
import {
  type ChoiceSources,
  type EventField,
  type EventFields,
  matchChoice,
  normalizeFieldValue,
  type TextMap,
} from "../field.js";
import { hasResultCondition } from "../bindings.js";
import { type EventDefinition, type EventHandler, type HandlerAction, POSITIONS } from "../handler.js";
import { getEventHandler } from "../handlers.js";

const MAX_TEXT_LENGTH = 20_000;
const MAX_ENTRIES = 50;

export const eventHandlerIdField = integerField(1, 1_000_000_000);

/** Forms send switches, numbers and lists as they are. */
const entries = z
  .record(
    textField(64) as z.ZodType<string>,
    z
      .union([z.boolean().transform(String), z.array(z.string()).transform(String), z.string(), z.number()])
      .pipe(textField(MAX_TEXT_LENGTH)),
  )
  .refine((all) => Object.keys(all).length <= MAX_ENTRIES, `may be ${MAX_ENTRIES} at most`)
  .default({});

/** Under the names of privacyIDEA's API. */
export const eventHandlerInput = z.object({
  /** Left out: a new one. */
  id: eventHandlerIdField.optional(),
  name: textField(64).refine((name) => /^\P{C}+$/u.test(name.trim()), "must be one line of text"),
  event: listField(200, 64).refine((events) => events.length > 0, "must name an event"),
  handlermodule: textField(64),
  action: textField(100),
  active: switchField.default(true),
  ordering: integerField(-1_000_000, 1_000_000).default(0),
  /** Left out: after the event, unless the handler can run only before it. */
  position: choiceField(POSITIONS).optional(),
  /** They replace the stored ones. */
  conditions: entries,
  /** They are merged with the stored ones. An empty value removes one. */
  options: entries,
});
type DefinitionInput = z.output<typeof eventHandlerInput>;

function normalizeNames(kind: string, given: TextMap, fields: EventFields): Record<string, string> {
  const known = Object.keys(fields);
  const isMeant = ([name, text]: [string, string]): boolean => text !== "" || known.includes(name);
  return Object.fromEntries(
    Object.entries(given)
      .filter(isMeant)
      .map(([name, text]) => [matchChoice(kind, name, known), text]),
  );
}

function validateFields(
  kind: string,
  given: TextMap,
  fields: EventFields,
  sources: ChoiceSources,
): Record<string, string> {
  const stored: Record<string, string> = {};
  const isShown = ({ visibleIf }: EventField): boolean => !visibleIf || stored[visibleIf[0]] === visibleIf[1];
  for (const [name, field] of Object.entries(fields)) {
    const text = given[name] ?? "";
    if (!isShown(field)) continue;
    if (text === CENSORED && field.type === "password") stored[name] = text;
    else if (text !== "")
      stored[name] = withLocation(`${kind} ${name}`, () => normalizeFieldValue(field, text, sources));
    else if (field.required) throw new Fault("invalid_input", `Missing ${kind}: '${name}'`);
  }
  return stored;
}

export const censorHandlerOptions = ({ options, sealedOptions }: EventDefinition): TextMap => ({
  ...options,
  ...Object.fromEntries(Object.keys(sealedOptions).map((name) => [name, CENSORED])),
});

function findHandlerAction(
  handler: EventHandler,
  given: string,
  sources: ChoiceSources,
): [name: string, action: HandlerAction] {
  const actions = handler.actions(sources);
  const name = matchChoice(`action of ${handler.name}`, given, Object.keys(actions));
  return [name, actions[name] as HandlerAction];
}

/** `CENSORED` stands for a stored value, but only while the address that it is sent to stays the same. */
function refuseRedirecting(handler: EventHandler, options: TextMap, before: TextMap): void {
  const kept = Object.keys(options).filter((name) => options[name] === CENSORED);
  const unknown = kept.find((name) => before[name] !== CENSORED);
  if (unknown !== undefined)
    throw new Fault("invalid_input", `option ${unknown}: has no stored value to keep`);
  const changed = handler.addressOptions?.find((name) => options[name] !== before[name]);
  if (kept.length > 0 && changed !== undefined)
    throw new Fault("invalid_input", `${kept.join(", ")}: must be given again when ${changed} changes`);
}

/** They are reported afterwards, or have no caller whose right could be checked first. */
const WITHOUT_PRE: readonly EventName[] = [
  ...(["register", "recover", "recover_reset", "push_reported", "validate_offlinerefill"] as const),
  ...(["config_apply", "local_change", "local_failure"] as const),
];
const LOGIN_EVENTS: readonly EventName[] = ["validate_check", "validate_triggerchallenge", "auth"];

function checkBeforeEvent(
  handler: EventHandler,
  action: HandlerAction,
  events: readonly EventName[],
  conditions: TextMap,
): void {
  const late = events.find((event) => WITHOUT_PRE.includes(event));
  if (late !== undefined) throw new Fault("invalid_input", `position: no handler can run before ${late}`);
  if (hasResultCondition(conditions))
    throw new Fault(
      "invalid_input",
      "position: before the event, there is no result for a condition to test",
    );
  if (
    handler.affectsLogins &&
    !action.mayPrecedeLogin &&
    events.some((event) => LOGIN_EVENTS.includes(event))
  )
    throw new Fault(
      "invalid_input",
      "position: this action cannot run before a login, since a stranger could set it off to change the verdict",
      { hint: "let it run after the login, with the position post" },
    );
}

interface SaveContext {
  readonly id: string;
  readonly sources: ChoiceSources;
  readonly keys: SecurityModule;
}

export async function buildEventHandlerBody(
  input: DefinitionInput,
  { id, sources, keys }: SaveContext,
): Promise<EventHandlerBody> {
  const handler = getEventHandler(input.handlermodule);
  const [action, described] = findHandlerAction(handler, input.action, sources);
  const { options: fields, check } = described;
  const { positions = POSITIONS } = handler;
  const { position = positions[0] } = input;
  if (!positions.some((each) => each === position))
    throw new Fault("invalid_input", `position: must be ${positions.join()} for ${handler.name}`);
  const events = [
    ...new Set(input.event.map((name) => matchChoice("event", name, EVENT_NAMES) as EventName)),
  ];
  const conditions = validateFields(
    "condition",
    normalizeNames("condition", input.conditions, EVENT_CONDITIONS),
    EVENT_CONDITIONS,
    sources,
  );
  const old = sources.definitions.event_handler.get(id);
  const before = old?.handler === handler.name ? censorHandlerOptions(old) : {};
  const all = validateFields(
    "option",
    { ...before, ...normalizeNames("option", input.options, fields) },
    fields,
    sources,
  );
  refuseRedirecting(handler, all, before);
  check?.(all, events, conditions, position === "pre");
  if (position === "pre") checkBeforeEvent(handler, described, events, conditions);

  const options: Record<string, string> = {};
  const sealedOptions: Record<string, string> = {};
  for (const [name, text] of Object.entries(all)) {
    if (fields[name]?.type !== "password") options[name] = text;
    else if (text === CENSORED) sealedOptions[name] = old?.sealedOptions[name] ?? "";
    else sealedOptions[name] = await encryptText(keys, new Secret(text), eventOptionAssociatedData(id, name));
  }
  const { name, active, ordering } = input;
  return {
    title: name.trim(),
    events,
    ...(position === "pre" && { position }),
    handler: handler.name,
    action,
    active,
    ordering,
    conditions,
    options,
    sealedOptions,
  };
}
