import type { Command } from "commander";
import type { Operator } from "../../daemon/operator.js";
import type { FieldView } from "../../engine/events/field.js";
import {
  deleteEventHandler,
  describeEvents,
  type EventHandlerView,
  listEventCounters,
  listEventHandlers,
  listEventJobs,
  resetEventCounter,
  saveEventHandler,
  setEventHandlerActive,
} from "../../engine/events/operations.js";
import { Fault } from "../../engine/fault.js";
import {
  actionsOf,
  conditionsIn,
  type DefinitionFlags,
  onlyActionOf,
  optionsIn,
  withDefinitionFlags,
} from "../event-flags.js";
import { inFlagTerms } from "../flags.js";
import { operating } from "../invocation.js";
import { named, refuseTaken } from "../named.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { isoTime, localTime } from "../terminal/time.js";

const KIND = "event handler";

/** By name, or by id, since the HTTP API lets names repeat. */
async function find(operator: Operator, name: string): Promise<EventHandlerView> {
  const all = await operator.perform(listEventHandlers, {});
  const ids = all.filter((each) => each.name === name).map(({ id }) => id);
  if (ids.length > 1)
    throw new Fault("invalid_input", `several are called '${name}'`, {
      hint: `give an id: ${ids.join(", ")}`,
    });
  return all.find(({ id }) => String(id) === String(ids[0] ?? name)) ?? named(KIND, name, all);
}

async function save(
  operator: Operator,
  old: Partial<EventHandlerView> & { name: string },
  flags: DefinitionFlags,
): Promise<void> {
  const { on: event = old.event, handler = old.handlermodule, ordering = old.ordering } = flags;
  if (!event || !handler) throw new UsageError("--on and --handler are needed");
  const catalogue = await operator.perform(describeEvents, {});
  const action = flags.action ?? (flags.handler ? undefined : old.action) ?? onlyActionOf(catalogue, handler);
  const conditions = { ...old.conditions, ...conditionsIn(flags, catalogue) };
  const options = await optionsIn(
    flags,
    actionsOf(catalogue, handler).flatMap((each) => each.options),
  );
  const input = { ...old, event, handlermodule: handler, action, ordering, conditions, options };
  const id = await inFlagTerms({ event: "--on" }, operator.perform(saveEventHandler, input));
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
      ON: (it) => it.event.join(),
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

const switching = (active: boolean) => async (operator: Operator, name: string) => {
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

async function names(operator: Operator): Promise<void> {
  print(...(await operator.perform(describeEvents, {})).events);
}

function describeField({ description, required, choices, visibleIf }: FieldView): string {
  const notes = [
    required && "required",
    visibleIf && `with ${visibleIf.join("=")}`,
    choices?.join(", "),
  ].filter(Boolean);
  return notes.length > 0 ? `${description} (${notes.join("; ")})` : description;
}

async function conditions(operator: Operator, flags: JsonFlags): Promise<void> {
  const columns = { CONDITION: ({ name }: FieldView) => name, DESCRIPTION: describeField };
  await printList((await operator.perform(describeEvents, {})).conditions, flags, { columns, none: "" });
}

async function handlers(operator: Operator, handler: string | undefined, flags: JsonFlags): Promise<void> {
  const catalogue = await operator.perform(describeEvents, {});
  if (handler === undefined) {
    return printList(catalogue.handlers, flags, {
      columns: { HANDLER: (it) => it.name, DESCRIPTION: (it) => it.description },
      none: "",
    });
  }
  const rows = actionsOf(catalogue, handler).flatMap(({ name: action, description, options }) => [
    { action, option: "", description },
    ...options.map((field) => ({ action, option: field.name, description: describeField(field) })),
  ]);
  await printList(rows, flags, {
    columns: { ACTION: (it) => it.action, OPTION: (it) => it.option, DESCRIPTION: (it) => it.description },
    none: `There is no executable file in ${operator.folder.scriptsFolder}.`,
  });
}

async function queue(operator: Operator, flags: JsonFlags): Promise<void> {
  const jobs = (await operator.perform(listEventJobs, {})).map((job) => ({ ...job, due: isoTime(job.due) }));
  await printList(jobs, flags, {
    columns: {
      HANDLER: (it) => it.handler,
      JOB: (it) => it.label,
      ATTEMPTS: (it) => it.attempts,
      NEXT: (it) => localTime(it.due),
      PROBLEM: (it) => it.problem,
    },
    none: "Nothing is waiting.",
  });
}

async function counters(operator: Operator, flags: JsonFlags): Promise<void> {
  await printList(await operator.perform(listEventCounters, {}), flags, {
    columns: { COUNTER: (it) => it.name, VALUE: (it) => it.value },
    none: "Nothing has been counted.",
  });
}

async function reset(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  const { value } = named("counter", name, await operator.perform(listEventCounters, {}));
  await confirm(`Put the counter ${name} back from ${value} to zero?`, flags);
  await operator.perform(resetEventCounter, { name });
  print(`The counter ${name} begins at zero again.`);
}

export function define(event: Command): void {
  const command = (usage: string, description: string): Command =>
    event.command(usage).description(description);
  const listing = (usage: string, description: string): Command =>
    command(usage, description).addOption(jsonOption());

  withDefinitionFlags(command("add <name>", "add an event handler"))
    .option("--disabled", "do not let it act yet")
    .action(operating(add));
  withDefinitionFlags(command("set <name>", "change one; an empty value removes a condition or an option"))
    .option("--name <name>", "a new name")
    .action(operating(set));
  listing("list", "list the event handlers, in their order").action(operating(list));
  listing("show <name>", "show one with its conditions and options").action(operating(show));
  command("enable <name>", "let one act").action(operating(switching(true)));
  command("disable <name>", "keep one from acting").action(operating(switching(false)));
  command("delete <name>", "delete one").addOption(yesOption()).action(operating(remove));
  command("names", "list the events").action(operating(names));
  listing("conditions", "describe the conditions").action(operating(conditions));
  listing("handlers [handler]", "list the kinds of handler, or the actions and options of one").action(
    operating(handlers),
  );
  listing("queue", "list the notifications, webhooks and scripts that are waiting").action(operating(queue));
  listing("counters", "list the counters").action(operating(counters));
  command("reset <counter>", "put a counter back to zero").addOption(yesOption()).action(operating(reset));
}
