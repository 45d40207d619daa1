// Reads an event handler's definition from the command line.
import { type Command, Option } from "commander";
import {
  type EventFieldView,
  getEventHandler,
  matchChoice,
  type Position,
} from "../../engine/events/index.js";
import type { EventCatalogue } from "../../engine/events/operations/event-handlers.js";
import { collectRepeated, commaList, parseAssignments, wholeNumber } from "../flags.js";
import { readSecretOptions, secretOnCommandLine } from "../secret-options.js";
import { UsageError } from "../terminal/errors.js";

export interface DefinitionFlags {
  readonly on?: string[];
  readonly handler?: string;
  readonly action?: string;
  readonly if?: string[];
  readonly set?: string[];
  readonly ask?: string[];
  readonly passwordStdin?: boolean;
  readonly ordering?: number;
  readonly position?: Position;
}

export const withDefinitionFlags = (command: Command): Command =>
  command
    .option("--on <events>", "the events, with commas between them", commaList)
    .option("--handler <handler>", "the kind of handler; 'event handlers' lists them")
    .option("--action <action>", "what it does; optional if the handler has only one action")
    .option("--if <condition=value>", "a condition; may be repeated", collectRepeated)
    .option("--set <option=value>", "an option of the action; may be repeated", collectRepeated)
    .option("--ask <option>", "ask for a secret option; may be repeated", collectRepeated)
    .option("--password-stdin", "read the secret options from standard input, one per line")
    .addOption(
      new Option("--position <position>", "run before the event, or after it").choices(["pre", "post"]),
    )
    .option("--ordering <number>", "lower ones run first", wholeNumber(0, 1_000_000));

export function findHandlerActions(
  { handlers }: EventCatalogue,
  handler: string,
): EventCatalogue["handlers"][number]["actions"] {
  const { name } = getEventHandler(handler);
  return handlers.find((each) => each.name === name)?.actions ?? [];
}

export function requireOnlyAction(catalogue: EventCatalogue, handler: string): string {
  const { defaultAction } = getEventHandler(handler);
  if (defaultAction) return defaultAction;
  const [first, second] = findHandlerActions(catalogue, handler);
  if (first && !second) return first.name;
  throw new UsageError("--action is needed", `'watchword event handlers ${handler}' lists the actions`);
}

export function parseConditionFlags(
  flags: DefinitionFlags,
  { conditions }: EventCatalogue,
): Record<string, string> {
  if (flags.if?.some((text) => text.indexOf("=") < 1)) throw new UsageError("--if takes CONDITION=VALUE");
  const known = conditions.map(({ name }) => name);
  return Object.fromEntries(
    parseAssignments(flags.if).map(([name, value]) => [matchChoice("condition", name, known), value]),
  );
}

export async function readOptionFlags(
  flags: DefinitionFlags,
  fields: readonly EventFieldView[],
): Promise<Record<string, string>> {
  const given = parseAssignments(flags.set);
  const isGiven = ({ name }: EventFieldView): boolean =>
    given.some(([key, value]) => key.toLowerCase() === name.toLowerCase() && value !== "");
  const secret = fields.find((field) => field.type === "password" && isGiven(field));
  if (secret) throw secretOnCommandLine(secret.name);
  return { ...Object.fromEntries(given), ...(await readSecretOptions(flags)) };
}
