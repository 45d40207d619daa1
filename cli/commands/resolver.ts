import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { adviseOnUserStore } from "../../admin/users/store-advice.js";
import { describeResolverSettings, testBeforeSaving } from "../../admin/users/resolvers.js";
import { getResolverType, ldapResolver, RESOLVER_TYPES } from "../../engine/users/index.js";
import { listRealms } from "../../engine/users/operations/realms.js";
import {
  CENSORED,
  deleteResolver,
  listResolvers,
  type ResolverView,
  saveResolver,
  testResolver,
} from "../../engine/users/operations/resolvers.js";
import { clearUserCache } from "../../engine/users/operations/users.js";
import { withFlagNames } from "../flags.js";
import { commandLine, operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { partedTokensOption, type PartingFlags, saveWithRebindPrompt } from "../parted-tokens.js";
import { CommandFailed, UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import {
  FLAGS_BY_SETTING,
  parsePlainSettings,
  readSecretSettings,
  type SettingFlags,
  withSettingOptions,
} from "./resolver-flags.js";

const TYPE_NAMES = RESOLVER_TYPES.map(({ name }) => name.replace(/resolver$/, "")).join(", ");

async function getResolver(operator: Operator, name: string): Promise<ResolverView> {
  return getByName("resolver", name, await operator.perform(listResolvers, {}));
}

async function save(
  operator: Operator,
  resolver: ResolverView,
  flags: SettingFlags & PartingFlags,
): Promise<void> {
  if (flags.test)
    print(`The test passed: ${await withFlagNames(FLAGS_BY_SETTING, testBeforeSaving(operator, resolver))}`);
  await saveWithRebindPrompt(flags, (partedTokens) =>
    withFlagNames(FLAGS_BY_SETTING, operator.perform(saveResolver, { ...resolver, partedTokens })),
  );
}

async function add(operator: Operator, name: string, flags: SettingFlags & { type?: string }): Promise<void> {
  if (flags.type === undefined && !flags.preset)
    throw new UsageError("say what it is, with --preset or --type");
  if (flags.preset && !(flags.server && flags.base))
    throw new UsageError("--preset needs --server and --base");
  const type = flags.type === undefined ? ldapResolver : getResolverType(flags.type);
  const plain = parsePlainSettings(type, flags);
  refuseTaken(
    "resolver",
    name,
    await operator.perform(listResolvers, {}),
    "'watchword resolver set' changes it",
  );
  const settings = { ...plain, ...(await readSecretSettings(type, flags, {})) };
  await save(operator, { name, type: type.name, settings }, flags);
  print(`Added the resolver ${name}. Its users can log in once it is in a realm:`, "");
  print(`  ${commandLine(operator.folder, "realm", "add", "REALM", name)}`, "");
}

async function set(operator: Operator, name: string, flags: SettingFlags & PartingFlags): Promise<void> {
  const stored = await getResolver(operator, name);
  const type = getResolverType(stored.type);
  const settings = {
    ...parsePlainSettings(type, flags),
    ...(await readSecretSettings(type, flags, stored.settings)),
  };
  if (Object.keys(settings).length === 0) throw new UsageError("nothing to change was given");
  await save(operator, { name, type: type.name, settings }, flags);
  print(`Changed the resolver ${name}.`);
}

async function resolversJson(operator: Operator) {
  const realms = await operator.perform(listRealms, {});
  return (await operator.perform(listResolvers, {})).map(({ name, type, settings }) => ({
    name,
    type,
    realms: realms.filter(({ resolvers }) => resolvers.some((it) => it.name === name)).map((it) => it.name),
    settings: Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== CENSORED)),
    secret_settings: Object.keys(settings).filter((key) => settings[key] === CENSORED),
  }));
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  await printList(await resolversJson(operator), flags, {
    columns: { NAME: (it) => it.name, TYPE: (it) => it.type, REALMS: (it) => it.realms },
    none: "There are no resolvers.",
  });
}

async function show(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const resolver = getByName("resolver", name, await resolversJson(operator));
  const { settings, secret_settings: secrets, ...fields } = resolver;
  const hidden = secrets.map((key) => [key, "(secret)"] as const);
  await printItem(resolver, flags, [...Object.entries(fields), ...Object.entries(settings), ...hidden]);
}

async function test(operator: Operator, name: string): Promise<void> {
  await getResolver(operator, name);
  const { works, description } = await operator.perform(testResolver, { name });
  if (!works)
    throw new CommandFailed(
      `the resolver ${name} does not work: ${description}`,
      adviseOnUserStore(name, description),
    );
  print(`The resolver ${name} works: ${description}`);
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  await getResolver(operator, name);
  await confirm(`Delete the resolver ${name}?`, flags);
  await operator.perform(deleteResolver, { name });
  print(`Deleted the resolver ${name}.`);
}

async function clearCache(operator: Operator): Promise<void> {
  await operator.perform(clearUserCache, {});
  print("Emptied the user cache of every node.");
}

function describeSettings(type: string, flags: JsonFlags): Promise<void> {
  return printList(describeResolverSettings(getResolverType(type)), flags, {
    columns: {
      SETTING: (it) => it.name,
      DEFAULT: (it) => (it.required ? "(required)" : it.default),
      DESCRIPTION: (it) => (it.secret ? `${it.description} (secret)` : it.description),
    },
    none: "This type has no settings.",
  });
}

export function define(resolver: Command): void {
  const command = (usage: string, description: string): Command =>
    resolver.command(usage).description(description);

  withSettingOptions(
    command("add <name>", "test a user store, and add it").option("--type <type>", TYPE_NAMES),
  ).action(operatorAction(add));
  withSettingOptions(command("set <name>", "test a change of settings, and save it"))
    .addOption(partedTokensOption())
    .action(operatorAction(set));
  command("list", "list the resolvers").addOption(jsonOption()).action(operatorAction(list));
  command("show <name>", "show a resolver's settings").addOption(jsonOption()).action(operatorAction(show));
  command("test <name>", "try a resolver, and say what is wrong").action(operatorAction(test));
  command("delete <name>", "delete a resolver").addOption(yesOption()).action(operatorAction(remove));
  command("clear-cache", "empty the cache of the user stores' answers").action(operatorAction(clearCache));
  command("settings <type>", `describe the settings of a type: ${TYPE_NAMES}`)
    .addOption(jsonOption())
    .action(describeSettings);
}
