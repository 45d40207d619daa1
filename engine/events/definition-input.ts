// Checks a definition as an admin gave it, and makes the body that is stored.
import { z } from "#zod";
import { EVENT_NAMES, type EventName, eventOptionPlace } from "../event.js";
import { Fault, inPlace } from "../fault.js";
import { choiceField, integerField, listField, switchField, textField } from "../fields.js";
import { sealText } from "../keys/sealed-text.js";
import type { SecurityModule } from "../keys/security-module.js";
import { CENSORED } from "../operations/resolvers.js";
import { Secret } from "../secret.js";
import type { EventHandlerBody } from "../store/definitions.js";
import { CONDITIONS } from "./conditions.js";
import { chosen, type Field, type Fields, storedText, type TextMap, type World } from "./field.js";
import type { EventDefinition, Handler, HandlerAction } from "./handler.js";
import { handlerNamed } from "./handlers.js";

const MAX_TEXT_LENGTH = 20_000;
const MAX_ENTRIES = 50;

export const idField = integerField(1, 1_000_000_000);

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
export const definitionInput = z.object({
  /** Left out: a new one. */
  id: idField.optional(),
  name: textField(64).refine((name) => /^\P{C}+$/u.test(name.trim()), "must be one line of text"),
  event: listField(200, 64).refine((events) => events.length > 0, "must name an event"),
  handlermodule: textField(64),
  action: textField(100),
  active: switchField.default(true),
  ordering: integerField(-1_000_000, 1_000_000).default(0),
  position: choiceField(["post"]).optional(),
  /** They replace the stored ones. */
  conditions: entries,
  /** They are merged with the stored ones. An empty value removes one. */
  options: entries,
});
type DefinitionInput = z.output<typeof definitionInput>;

function spelt(kind: string, given: TextMap, fields: Fields): Record<string, string> {
  const known = Object.keys(fields);
  const isMeant = ([name, text]: [string, string]): boolean => text !== "" || known.includes(name);
  return Object.fromEntries(
    Object.entries(given)
      .filter(isMeant)
      .map(([name, text]) => [chosen(kind, name, known), text]),
  );
}

function checked(kind: string, given: TextMap, fields: Fields, world: World): Record<string, string> {
  const stored: Record<string, string> = {};
  const isShown = ({ visibleIf }: Field): boolean => !visibleIf || stored[visibleIf[0]] === visibleIf[1];
  for (const [name, field] of Object.entries(fields)) {
    const text = given[name] ?? "";
    if (!isShown(field)) continue;
    if (text === CENSORED && field.type === "password") stored[name] = text;
    else if (text !== "") stored[name] = inPlace(`${kind} ${name}`, () => storedText(field, text, world));
    else if (field.required) throw new Fault("invalid_input", `Missing ${kind}: '${name}'`);
  }
  return stored;
}

export const shownOptions = ({ options, sealedOptions }: EventDefinition): TextMap => ({
  ...options,
  ...Object.fromEntries(Object.keys(sealedOptions).map((name) => [name, CENSORED])),
});

function actionOf(handler: Handler, given: string, world: World): [name: string, action: HandlerAction] {
  const actions = handler.actions(world);
  const name = chosen(`action of ${handler.name}`, given, Object.keys(actions));
  return [name, actions[name] as HandlerAction];
}

/** `CENSORED` stands for a stored value, but only where that would go the way it always went. */
function refuseRedirecting(handler: Handler, options: TextMap, before: TextMap): void {
  const kept = Object.keys(options).filter((name) => options[name] === CENSORED);
  const unknown = kept.find((name) => before[name] !== CENSORED);
  if (unknown !== undefined)
    throw new Fault("invalid_input", `option ${unknown}: has no stored value to keep`);
  const changed = handler.addressOptions?.find((name) => options[name] !== before[name]);
  if (kept.length > 0 && changed !== undefined)
    throw new Fault("invalid_input", `${kept.join(", ")}: must be given again when ${changed} changes`);
}

interface Target {
  readonly id: string;
  readonly world: World;
  readonly keys: SecurityModule;
}

export async function bodyOf(input: DefinitionInput, { id, world, keys }: Target): Promise<EventHandlerBody> {
  const handler = handlerNamed(input.handlermodule);
  const [action, { options: fields, check }] = actionOf(handler, input.action, world);
  const events = [...new Set(input.event.map((name) => chosen("event", name, EVENT_NAMES) as EventName))];
  const conditions = checked(
    "condition",
    spelt("condition", input.conditions, CONDITIONS),
    CONDITIONS,
    world,
  );
  const old = world.definitions.event_handler.get(id);
  const before = old?.handler === handler.name ? shownOptions(old) : {};
  const all = checked("option", { ...before, ...spelt("option", input.options, fields) }, fields, world);
  refuseRedirecting(handler, all, before);
  check?.(all, events, conditions);

  const options: Record<string, string> = {};
  const sealedOptions: Record<string, string> = {};
  for (const [name, text] of Object.entries(all)) {
    if (fields[name]?.type !== "password") options[name] = text;
    else if (text === CENSORED) sealedOptions[name] = old?.sealedOptions[name] ?? "";
    else sealedOptions[name] = await sealText(keys, new Secret(text), eventOptionPlace(id, name));
  }
  const { name, active, ordering } = input;
  return {
    title: name.trim(),
    events,
    handler: handler.name,
    action,
    active,
    ordering,
    conditions,
    options,
    sealedOptions,
  };
}
