import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  deleteUserAttribute,
  listUserAttributes,
  setUserAttribute,
} from "../../engine/users/operations/custom-attributes.js";
import {
  deleteOrphanedAttributes,
  findOrphanedAttributes,
} from "../../engine/users/operations/orphaned-attributes.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";

interface WhereFlags {
  readonly realm?: string;
  readonly resolver?: string;
}

async function list(operator: Operator, user: string, flags: WhereFlags & JsonFlags): Promise<void> {
  const attributes = await operator.perform(listUserAttributes, {
    user,
    realm: flags.realm,
    resolver: flags.resolver,
  });
  await printList(
    Object.entries(attributes).map(([key, value]) => ({ key, value })),
    flags,
    { columns: { KEY: (it) => it.key, VALUE: (it) => it.value }, none: `${user} has no custom attributes.` },
  );
}

async function set(
  operator: Operator,
  user: string,
  key: string,
  value: string,
  where: WhereFlags,
): Promise<void> {
  await operator.perform(setUserAttribute, { user, key, value, ...where });
  print(`Set the attribute ${key} of ${user}.`);
}

async function remove(operator: Operator, user: string, key: string, where: WhereFlags): Promise<void> {
  if ((await operator.perform(deleteUserAttribute, { user, key, ...where })) === 0)
    throw new CommandFailed(`${user} has no custom attribute '${key}'`);
  print(`Deleted the attribute ${key} of ${user}.`);
}

async function prune(operator: Operator, flags: ConfirmFlags): Promise<void> {
  const { length } = await operator.perform(findOrphanedAttributes, {});
  if (length > 0)
    await confirm(
      `Delete the custom attributes of ${counted(length, "account")} that the user stores no longer have?`,
      flags,
    );
  const count = length > 0 ? await operator.perform(deleteOrphanedAttributes, {}) : 0;
  print(`Deleted the custom attributes of ${counted(count, "account")}.`);
}

export function defineAttributes(user: Command): void {
  const attribute = user
    .command("attribute")
    .description("store fields for a user of any store, which override the store's");
  const command = (usage: string, description: string): Command =>
    attribute
      .command(usage)
      .description(description)
      .option("--realm <realm>", "the realm, unless it is the default or the name says")
      .option("--resolver <name>", "only this resolver of the realm");
  command("list <name>", "list a user's custom attributes")
    .addOption(jsonOption())
    .action(operatorAction(list));
  command("set <name> <key> <value>", "set a custom attribute").action(operatorAction(set));
  attribute
    .command("prune")
    .description("delete the custom attributes of users who no longer exist")
    .addOption(yesOption())
    .action(operatorAction(prune));
  command("delete <name> <key>", "delete a custom attribute").action(operatorAction(remove));
}
