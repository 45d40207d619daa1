import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { Fault } from "../../engine/base/fault.js";
import {
  deleteEventHandler,
  describeEvents,
  type EventHandlerView,
  listEventHandlers,
  saveEventHandler,
  setEventHandlerActive,
} from "../../engine/events/operations/event-handlers.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import {
  type DefinitionFlags,
  findHandlerActions,
  parseConditionFlags,
  readOptionFlags,
  requireOnlyAction,
  withDefinitionFlags,
} from "./event-flags.js";
import { defineLists } from "./event-lists.js";

const KIND = "event handler";

/** By name, or by id, since the HTTP API lets names repeat. */
async function find(operator: Operator, name: string): Promise<EventHandlerView> {
  const all = await operator.perform(listEventHandlers, {});
  const ids = all.filter((each) => each.name === name).map(({ id }) => id);
  if (ids.length > 1)
    throw new Fault("invalid_input", `several are called '${name}'`, {
      hint: `give an id: ${ids.join(", ")}`,
    });
  return all.find(({ id }) => String(id) === String(ids[0] ?? name)) ?? getByName(KIND, name, all);
}

async function save(
  operator: Operator,
  old: Partial<EventHandlerView> & { name: string },
  flags: DefinitionFlags,
): Promise<void> {
  const { on: event = old.event, handler = old.handlermodule, ordering = old.ordering } = flags;
  if (!event || !handler) throw new UsageError("--on and --handler are needed");
  const catalogue = await operator.perform(describeEvents, {});
  const action =
    flags.action ?? (flags.handler ? undefined : old.action) ?? requireOnlyAction(catalogue, handler);
  const conditions = { ...old.conditions, ...parseConditionFlags(flags, catalogue) };
  const options = await readOptionFlags(
    flags,
    findHandlerActions(catalogue, handler).flatMap((each) => each.options),
  );
  const isSameHandler = handler.toLowerCase() === old.handlermodule?.toLowerCase();
  const position = flags.position ?? (isSameHandler ? old.position : undefined);
  const input = { ...old, event, position, handlermodule: handler, action, ordering, conditions, options };
  const id = await withFlagNames({ event: "--on" }, operator.perform(saveEventHandler, input));
  print(`Saved the ${KIND} ${old.name}, with the id ${id}.`);
}

async function add(
  operator: Operator,
  name: string,
  flags: DefinitionFlags & { disabled?: boolean },
): Promise<void> {
  refuseTaken(KIND, name, await operator.perform(listEventHandlers, {}), "'event set' changes it");
  await save(operator, { name, active: !flags.disabled }, flags);
}

async function set(
  operator: Operator,
  name: string,
  flags: DefinitionFlags & { name?: string },
): Promise<void> {
  const old = await find(operator, name);
  await save(operator, { ...old, name: flags.name ?? old.name }, flags);
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  await printList(await operator.perform(listEventHandlers, {}), flags, {
    columns: {
      ID: (it) => it.id,
      NAME: (it) => it.name,
      ACTIVE: (it) => it.active,
      ON: (it) => `${it.position === "pre" ? "before " : ""}${it.event.join()}`,
      DOES: (it) => `${it.handlermodule}: ${it.action}`,
    },
    none: "There are no event handlers.",
  });
}

async function show(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const found = await find(operator, name);
  const { conditions, options, ...fields } = found;
  const prefixed = (prefix: string, all: Record<string, string>) =>
    Object.entries(all).map(([key, value]) => [`${prefix} ${key}`, value] as const);
  await printItem(found, flags, [
    ...Object.entries(fields),
    ...prefixed("if", conditions),
    ...prefixed("option", options),
  ]);
}

const setActiveAction = (active: boolean) => async (operator: Operator, name: string) => {
  const found = await find(operator, name);
  await operator.perform(setEventHandlerActive, { id: found.id, active });
  print(`${active ? "Enabled" : "Disabled"} the ${KIND} ${found.name}.`);
};

async function remove(operator: Operator, given: string, flags: ConfirmFlags): Promise<void> {
  const { id, name } = await find(operator, given);
  await confirm(`Delete the ${KIND} ${name}, and what it has yet to send?`, flags);
  await operator.perform(deleteEventHandler, { id });
  print(`Deleted the ${KIND} ${name}.`);
}

export function define(event: Command): void {
  const command = (usage: string, description: string): Command =>
    event.command(usage).description(description);
  const listing = (usage: string, description: string): Command =>
    command(usage, description).addOption(jsonOption());

  withDefinitionFlags(command("add <name>", "add an event handler"))
    .option("--disabled", "save it disabled")
    .action(operatorAction(add));
  withDefinitionFlags(
    command("set <name>", "change an event handler; an empty value removes a condition or an option"),
  )
    .option("--name <name>", "a new name")
    .action(operatorAction(set));
  listing("list", "list the event handlers, in their order").action(operatorAction(list));
  listing("show <name>", "show an event handler with its conditions and options").action(
    operatorAction(show),
  );
  command("enable <name>", "let one act").action(operatorAction(setActiveAction(true)));
  command("disable <name>", "disable an event handler").action(operatorAction(setActiveAction(false)));
  command("delete <name>", "delete one").addOption(yesOption()).action(operatorAction(remove));
  defineLists(event);
}
