import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  Janitor,
  JANITOR_ACTIONS,
  type JanitorInput,
  type JanitorResult,
} from "../../admin/tokens/janitor.js";
import { SETTINGS } from "../../engine/config/index.js";
import { listSettings } from "../../engine/config/operations/settings.js";
import { OWNER_STATES } from "../../engine/tokens/operations/housekeeping/criteria.js";
import { clearUserCache } from "../../engine/users/operations/users.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, mapAsync, printList } from "../terminal/listing.js";
import { counted, print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { isoTimeOrNull, localTime } from "../terminal/time.js";

type Flags = JanitorInput & ConfirmFlags & JsonFlags;

const tokenJson = (it: JanitorResult) => ({
  serial: it.serial,
  type: it.type,
  user: it.login,
  realms: it.realms,
  owner: it.ownerState,
  last_used: isoTimeOrNull(it.lastUsed),
  description: it.description,
  result: it.result,
});

async function sweep(operator: Operator, { yes, json, ...input }: Flags): Promise<void> {
  const janitor = new Janitor(operator, input);
  const { action, dryRun } = janitor.request;
  if (action !== "list" && !dryRun) {
    await operator.open();
    await confirm(`Really ${action} every token that matches? --dry-run shows them.`, { yes });
  }
  const tokens = janitor.sweep();
  // This iterator has no `return`, so a reader that stops early, as `head` does, cannot end the sweep half-way.
  const shown = { [Symbol.asyncIterator]: () => ({ next: () => tokens.next() }) };
  await printList(
    mapAsync(shown, tokenJson),
    { json },
    {
      columns: {
        SERIAL: (it) => it.serial,
        TYPE: (it) => it.type,
        USER: (it) => it.user,
        REALMS: (it) => it.realms,
        OWNER: (it) => it.owner,
        "LAST USED": (it) => localTime(it.last_used),
        RESULT: (it) =>
          ({ done: `${action}: done`, due: `would ${action}` })[it.result as string] ?? it.result,
      },
      none: "No token matches.",
    },
  );
  while (action !== "list" && !(await tokens.next()).done);
  warn([...janitor.problems]);
  if (janitor.undecided > 0)
    throw new CommandFailed(
      `left ${counted(janitor.undecided, "token")} alone, because the owner could not be looked up`,
    );
}

async function clearCache(operator: Operator, { dryRun }: { dryRun?: boolean }): Promise<void> {
  if (!dryRun) {
    await operator.perform(clearUserCache, {});
    print("Emptied the user cache of every node.");
    return;
  }
  const { key } = SETTINGS.userCacheSeconds;
  const seconds = Number((await operator.perform(listSettings, {})).find((it) => it.key === key)?.value);
  print(
    seconds > 0
      ? `Would empty the user cache of every node. Its entries last ${counted(seconds, "second")}.`
      : `There is nothing to empty, since ${key} is 0.`,
  );
}

/** The options that `janitor` and `schedule add` share. */
export const withJanitorOptions = (command: Command): Command =>
  command
    .option("--serial <regex>", "only tokens whose serial matches this")
    .option("--description <regex>", "only tokens whose description matches this")
    .option("--type <type>", "of this type")
    .option("--realm <realm>", "in this realm")
    .option("--assigned <yes|no>", "with or without an owner")
    .option("--active <yes|no>", "enabled or disabled")
    .option("--used <yes|no>", "that have logged in, or never have")
    .option("--info-key <key>", "with this key in their info")
    .option("--info-value <regex>", "and whose value for that key matches this")
    .option("--info-above <number>", "or whose value is a greater number")
    .option("--info-below <number>", "or whose value is a smaller number")
    .option("--info-after <time>", "or whose value is a later time")
    .option("--info-before <time>", "or whose value is an earlier time")
    .addOption(
      new Option("--action <action>", "what to do with them (default: list)").choices(JANITOR_ACTIONS),
    )
    .option("--set-description <text>", "for mark")
    .option("--set-info <key=value>", "for mark");

export const withSearchOptions = (command: Command): Command =>
  command
    .addOption(
      new Option("--owner <state>", "only tokens whose owner is in this state").choices(OWNER_STATES),
    )
    .option("--unused <span>", "without a login for this long, such as 180d");

export function define(janitor: Command): void {
  const dryRun = ["--dry-run", "only show what would be done"] as const;
  const command = (usage: string, description: string): Command =>
    withJanitorOptions(janitor.command(usage).description(description))
      .option(...dryRun)
      .addOption(yesOption())
      .addOption(jsonOption());

  withSearchOptions(command("tokens", "find tokens by any filters, and act on them")).action(
    operatorAction(sweep),
  );
  command("unused <span>", "act on tokens that have had no login for a time, such as 180d").action(
    operatorAction((operator, unused: string, flags: Flags) => sweep(operator, { ...flags, unused })),
  );
  command("expired", "act on the tokens of users whose accounts have expired").action(
    operatorAction((operator, flags: Flags) => sweep(operator, { ...flags, owner: "expired" })),
  );
  janitor
    .command("user-cache")
    .description("empty the cache of the user stores' answers")
    .option(...dryRun)
    .action(operatorAction(clearCache));
}
