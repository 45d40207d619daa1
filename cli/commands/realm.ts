import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { formatRealmMembers, normalizeRealmName, parseRealmMembers } from "../../admin/users/realms.js";
import {
  clearDefaultRealm,
  deleteRealm,
  listRealms,
  type RealmView,
  saveRealm,
  setDefaultRealm,
} from "../../engine/users/operations/realms.js";
import { operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { partedTokensOption, type PartingFlags, saveWithRebindPrompt } from "../parted-tokens.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print, printToStderr, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";

const RESOLVERS_HELP =
  "each as NAME or NAME:PRIORITY; the lowest priority, then the first named, is asked first";

async function getRealm(operator: Operator, name: string): Promise<RealmView> {
  return getByName("realm", normalizeRealmName(name), await operator.perform(listRealms, {}));
}

async function add(
  operator: Operator,
  name: string,
  words: string[],
  flags: PartingFlags & { default?: boolean },
): Promise<void> {
  const members = parseRealmMembers(words);
  const realms = await operator.perform(listRealms, {});
  refuseTaken("realm", normalizeRealmName(name), realms, "'watchword realm set' changes its resolvers");
  await saveWithRebindPrompt(flags, (partedTokens) =>
    operator.perform(saveRealm, { name, ...members, partedTokens }),
  );
  if (flags.default) await operator.perform(setDefaultRealm, { name });
  const realm = await getRealm(operator, name);
  const use = realm.isDefault ? "It is the default." : `Its users log in as NAME@${realm.name}.`;
  print(`Added the realm ${realm.name}. ${use}`);
}

async function set(operator: Operator, name: string, words: string[], flags: PartingFlags): Promise<void> {
  const members = parseRealmMembers(words);
  const before = await getRealm(operator, name);
  await saveWithRebindPrompt(flags, (partedTokens) =>
    operator.perform(saveRealm, { name, ...members, partedTokens }),
  );
  print(`The realm ${before.name} now has ${formatRealmMembers(await getRealm(operator, name)).join(", ")}.`);
  const dropped = before.resolvers.filter((resolver) => !members.resolvers.includes(resolver.name));
  warn(dropped.map((resolver) => `the users of ${resolver.name} can no longer log in to this realm`));
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const realms = (await operator.perform(listRealms, {})).map(({ name, isDefault, resolvers }) => ({
    name,
    is_default: isDefault,
    resolvers: resolvers.map(({ name, type, priority }) => ({ name, type, priority })),
  }));
  await printList(realms, flags, {
    columns: { NAME: (it) => it.name, DEFAULT: (it) => it.is_default, RESOLVERS: formatRealmMembers },
    none: "There are no realms.",
  });
}

async function chooseDefault(
  operator: Operator,
  name: string | undefined,
  { none }: { none?: boolean },
): Promise<void> {
  if (none && name !== undefined) throw new UsageError("give a realm or --none, not both");
  if (name !== undefined) await operator.perform(setDefaultRealm, { name });
  else if (none) await operator.perform(clearDefaultRealm, {});
  const chosen = (await operator.perform(listRealms, {})).find(({ isDefault }) => isDefault);
  if (!chosen) printToStderr("There is no default realm, so each login must name one.");
  else print(name === undefined ? chosen.name : `The default realm is now ${chosen.name}.`);
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  const realm = await getRealm(operator, name);
  await confirm(`Delete the realm ${realm.name}? Its users can no longer log in.`, flags);
  await operator.perform(deleteRealm, { name });
  print(`Deleted the realm ${realm.name}. Its tokens work again if it is added again.`);
  if (realm.isDefault) warn(["there is no default realm now; choose one with 'watchword realm default'"]);
}

export function define(realm: Command): void {
  realm
    .command("add <name>")
    .description("add a realm; the first becomes the default")
    .argument("<resolvers...>", RESOLVERS_HELP)
    .option("--default", "make it the default")
    .addOption(partedTokensOption())
    .action(operatorAction(add));
  realm
    .command("set <name>")
    .description("replace a realm's resolvers")
    .argument("<resolvers...>", RESOLVERS_HELP)
    .addOption(partedTokensOption())
    .action(operatorAction(set));
  realm.command("list").description("list the realms").addOption(jsonOption()).action(operatorAction(list));
  realm
    .command("default [name]")
    .description("print or choose the realm for logins that give no realm")
    .option("--none", "have no default")
    .action(operatorAction(chooseDefault));
  realm
    .command("delete <name>")
    .description("delete a realm")
    .addOption(yesOption())
    .action(operatorAction(remove));
}
