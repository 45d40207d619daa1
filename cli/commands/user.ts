import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { findUserTokens } from "../../admin/tokens/tokens.js";
import { getTokenType } from "../../engine/tokens/index.js";
import { addUserWithToken } from "../../engine/tokens/operations/add-user-with-token.js";
import { deleteTokens } from "../../engine/tokens/operations/change-token.js";
import { forgetFormerTokens } from "../../engine/tokens/operations/forget-tokens.js";
import { listTokensOfUsers } from "../../engine/tokens/operations/tokens-of-users.js";
import type { User } from "../../engine/users/index.js";
import { getUser } from "../../engine/users/operations/list-users.js";
import { findUsers } from "../../engine/users/operations/search-users.js";
import { addUser, deleteUser, requireFreeName, updateUser } from "../../engine/users/operations/users.js";
import {
  DEFAULT_TOKEN_TYPE,
  enrolledJson,
  type PinFlags,
  printEnrolled,
  readPin,
  TOKEN_TYPE_HELP,
  withPinOptions,
} from "../enrollment.js";
import { collectRepeated, commaList, parseAssignments } from "../flags.js";
import { operatorAction, uninterrupted } from "../invocation.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { counted, jsonLines, print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { newPassword, type PasswordFlags, readSecret, SecretInput } from "../terminal/secrets.js";
import { TOKEN_TABLE, tokenJson } from "../token-view.js";
import { defineAttributes } from "./user-attributes.js";

interface RealmFlags {
  readonly realm?: string;
  readonly resolver?: string;
}

interface FieldFlags extends RealmFlags {
  readonly givenName?: string;
  readonly surname?: string;
  readonly email?: string;
  readonly mobile?: string;
  readonly group?: string[];
  readonly set?: string[];
}

interface AddFlags extends FieldFlags, PinFlags, PasswordFlags, JsonFlags {
  readonly token?: string | false;
  readonly askPassword?: boolean;
}

const toUserRef = (user: string, { realm, resolver }: RealmFlags) => ({ user, realm, resolver });

function parseAttributeFlags(flags: FieldFlags): Record<string, string | string[]> {
  const { givenName: givenname, surname, email, mobile, group: groups } = flags;
  const given = Object.entries({ givenname, surname, email, mobile, groups });
  return Object.fromEntries([
    ...parseAssignments(flags.set),
    ...given.flatMap(([field, value]) => (value === undefined ? [] : [[field, value] as const])),
  ]);
}

function userJson({ login, id, realm, resolver, status, attributes }: User) {
  return { name: login, id, realm, resolver, status: status ?? "active", attributes };
}

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  if (flags.token === false && (flags.pinStdin || !flags.pin)) {
    throw new UsageError("with --no-token there is no PIN to give or leave out");
  }
  const type = flags.token === false ? undefined : getTokenType(flags.token ?? DEFAULT_TOKEN_TYPE);
  const attributes = parseAttributeFlags(flags);
  await operator.perform(requireFreeName, toUserRef(name, flags));

  const input = new SecretInput();
  const wantsPassword = flags.askPassword ?? flags.passwordStdin;
  const password = wantsPassword ? await input.read(newPassword(name, flags)) : undefined;
  const pin = type && (await readPin(input, type, flags));
  input.refuseRest();

  const account = { ...toUserRef(name, flags), attributes, password };
  await uninterrupted(async () => {
    const { user, token } = type
      ? await addUserWithToken(operator, account, { type: type.name, genkey: true, pin })
      : { user: await operator.perform(addUser, account), token: undefined };
    if (flags.json) {
      print(...jsonLines({ ...userJson(user), token: token ? enrolledJson(token) : null }));
      return;
    }
    print(`Added the user ${user.login} to the realm ${user.realm}.`);
    if (token) await printEnrolled(token);
  });
}

async function list(
  operator: Operator,
  pattern: string | undefined,
  flags: RealmFlags & JsonFlags & { withoutToken?: boolean },
): Promise<void> {
  const where = pattern === undefined ? undefined : { username: pattern };
  const { users, warnings } = await findUsers(operator, {
    realm: flags.realm,
    resolver: flags.resolver,
    where,
    ignoresListLimit: flags.withoutToken,
  });
  const owned = await operator.perform(listTokensOfUsers, { users });
  const listed = users.flatMap((user, index) => {
    const tokens = owned[index] ?? [];
    if (flags.withoutToken && tokens.some(({ isSecondFactor }) => isSecondFactor)) return [];
    return {
      ...userJson(user),
      tokens: tokens.map(({ serial, type, isSecondFactor }) => ({
        serial,
        type,
        second_factor: isSecondFactor,
      })),
    };
  });
  await printList(listed, flags, {
    columns: {
      NAME: (it) => it.name,
      REALM: (it) => it.realm,
      RESOLVER: (it) => it.resolver,
      STATUS: (it) => it.status,
      "FULL NAME": ({ attributes }) =>
        [attributes.givenname ?? [], attributes.surname ?? []].flat().join(" "),
      EMAIL: (it) => it.attributes.email,
      TOKENS: (it) => it.tokens.map(({ type, second_factor }) => (second_factor ? type : `(${type})`)),
    },
    none: "There are no such users.",
  });
  warn(warnings);
}

async function show(operator: Operator, name: string, flags: RealmFlags & JsonFlags): Promise<void> {
  const user = userJson(await operator.perform(getUser, toUserRef(name, flags)));
  const tokens = (await findUserTokens(operator, toUserRef(name, flags))).map(tokenJson);
  const { attributes, ...fields } = user;
  await printItem({ ...user, tokens }, flags, [...Object.entries(fields), ...Object.entries(attributes)]);
  if (flags.json) return;
  print("");
  await printList(tokens, flags, { ...TOKEN_TABLE, none: `${user.name} has no token.` });
}

async function set(operator: Operator, name: string, flags: FieldFlags): Promise<void> {
  const attributes = parseAttributeFlags(flags);
  if (Object.keys(attributes).length === 0) throw new UsageError("nothing to change was given");
  await operator.perform(updateUser, { ...toUserRef(name, flags), attributes });
  print(`Changed the user ${name}.`);
}

async function passwd(operator: Operator, name: string, flags: RealmFlags & PasswordFlags): Promise<void> {
  const { login } = await operator.perform(getUser, toUserRef(name, flags));
  const password = await readSecret(newPassword(login, flags));
  await operator.perform(updateUser, { ...toUserRef(name, flags), password });
  print(`Changed the password of ${login}.`);
}

async function remove(
  operator: Operator,
  name: string,
  flags: RealmFlags & ConfirmFlags & { withTokens?: boolean },
): Promise<void> {
  const { login, realm } = await operator.perform(getUser, toUserRef(name, flags));
  await confirm(
    `Delete the user ${login} of the realm ${realm}${flags.withTokens ? ", with all tokens" : ""}?`,
    flags,
  );
  const serials = await operator.perform(deleteUser, toUserRef(name, flags));
  print(`Deleted the user ${login}.`);
  if (serials.length === 0) return;
  if (flags.withTokens) for (const serial of serials) await operator.perform(deleteTokens, { serial });
  const tokens = `${counted(serials.length, "token")}: ${serials.join(", ")}`;
  print(flags.withTokens ? `Deleted ${tokens}` : `Kept, disabled and without an owner, ${tokens}`);
}

function withFieldOptions(command: Command): Command {
  return command
    .option("--given-name <name>", "the given name")
    .option("--surname <name>", "the surname")
    .option("--email <address>", "the email address")
    .option("--mobile <number>", "the mobile number")
    .option("--group <names>", "all of the user's groups; repeat it, or use commas", commaList)
    .option("--set <field=value>", "any other field, such as one for a reply rule", collectRepeated);
}

async function forgetTokens(
  operator: Operator,
  name: string,
  flags: RealmFlags & ConfirmFlags,
): Promise<void> {
  await confirm(`Forget that ${name} has had tokens? Their password alone may then be enough again.`, flags);
  const { realm, resolver } = flags;
  const { user, stillHasToken } = await operator.perform(forgetFormerTokens, { user: name, realm, resolver });
  print(
    stillHasToken
      ? `${user.login} still has a token, and needs it as before. Delete it, and run this again.`
      : `${user.login} now counts as a user who has never had a token.`,
  );
}

export function define(user: Command): void {
  const command = (usage: string, description: string): Command =>
    user
      .command(usage)
      .description(description)
      .option("--realm <realm>", "the realm, unless it is the default or the name says")
      .option("--resolver <name>", "only this resolver of the realm");

  withPinOptions(withFieldOptions(command("add <name>", "add a user with a token, and show its QR code")))
    .option("--token <type>", TOKEN_TYPE_HELP)
    .option("--no-token", "enroll no token")
    .option("--ask-password", "ask for a password too, for policies that check one")
    .option("--password-stdin", "read that password from standard input, before the PIN")
    .addOption(jsonOption())
    .action(operatorAction(add));
  command("list [pattern]", "list the users of a realm, with their tokens; * is a wildcard")
    .option("--without-token", "only those who have no token to log in with, however many they are")
    .addOption(jsonOption())
    .action(operatorAction(list));
  command("show <name>", "show a user's fields and tokens")
    .addOption(jsonOption())
    .action(operatorAction(show));
  withFieldOptions(command("set <name>", "change a user's fields; an empty value removes one")).action(
    operatorAction(set),
  );
  command("passwd <name>", "change a user's password")
    .option("--password-stdin", "read the password from standard input")
    .action(operatorAction(passwd));
  command("forget-tokens <name>", "let a user without a token start again, as if they had never had one")
    .addOption(yesOption())
    .action(operatorAction(forgetTokens));
  defineAttributes(user);
  command("delete <name>", "delete a user")
    .option("--with-tokens", "delete the user's tokens too")
    .addOption(yesOption())
    .action(operatorAction(remove));
}
