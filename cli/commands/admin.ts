import { Argument, type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { type Role, ROLE_NAMES } from "../../engine/access/index.js";
import {
  addAdmin,
  deleteAdmin,
  listAdmins,
  setAdminEmail,
  setAdminPassword,
  setAdminRole,
} from "../../engine/access/operations/admins.js";
import { addAdminToken, deleteAdminToken } from "../../engine/sessions/operations/admin-tokens.js";
import { formatAdminRights } from "../../tui/text/admin-rights.js";
import { printKey } from "../enrollment.js";
import { operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { jsonLines, print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { newPassword, type PasswordFlags, readSecret } from "../terminal/secrets.js";
import { isoTime, localTime } from "../terminal/time.js";

async function add(
  operator: Operator,
  name: string,
  flags: PasswordFlags & { email?: string; role?: Role },
): Promise<void> {
  refuseTaken(
    "admin",
    name,
    await operator.perform(listAdmins, {}),
    "'watchword admin passwd' changes a password",
  );
  const { notes, warnings } = await operator.perform(addAdmin, {
    name,
    role: flags.role,
    email: flags.email,
    password: await readSecret(newPassword(name, flags)),
  });
  print(`Added the admin ${name}${flags.role ? ` with the role ${flags.role}` : ""}.`, ...notes);
  warn(warnings);
}

async function setRole(operator: Operator, name: string, role: Role): Promise<void> {
  getByName("admin", name, await operator.perform(listAdmins, {}));
  const { notes, warnings } = await operator.perform(setAdminRole, { name, role });
  print(`${name} now has the role ${role}.`, ...notes);
  warn(warnings);
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const admins = await operator.perform(listAdmins, {});
  await printList(
    admins.map(({ rights, ...admin }) => ({
      ...admin,
      created: isoTime(admin.created),
      role: rights.role,
      rights: formatAdminRights(rights),
    })),
    flags,
    {
      columns: {
        NAME: (it) => it.name,
        EMAIL: (it) => it.email,
        CREATED: (it) => localTime(it.created),
        TOKEN: (it) => it.token,
        ROLE: (it) => it.rights,
      },
      none: "There are no admins.",
    },
  );
}

async function passwd(operator: Operator, name: string, flags: PasswordFlags): Promise<void> {
  getByName("admin", name, await operator.perform(listAdmins, {}));
  await operator.perform(setAdminPassword, { name, password: await readSecret(newPassword(name, flags)) });
  print(`Changed the password of ${name}, and ended their sessions.`);
}

async function setEmail(operator: Operator, name: string, email: string): Promise<void> {
  getByName("admin", name, await operator.perform(listAdmins, {}));
  await operator.perform(setAdminEmail, { name, email });
  print(`${email === "" ? "Removed" : "Changed"} the mail address of ${name}.`);
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  getByName("admin", name, await operator.perform(listAdmins, {}));
  await confirm(`Delete the admin ${name}?`, flags);
  warn((await operator.perform(deleteAdmin, { name })).warnings);
  print(`Deleted the admin ${name}.`);
}

async function addToken(operator: Operator, name: string, flags: JsonFlags & ConfirmFlags): Promise<void> {
  const { token } = getByName("admin", name, await operator.perform(listAdmins, {}));
  if (token !== "none") await confirm(`Replace the token of ${name}?`, flags);
  const key = await operator.perform(addAdminToken, { name });
  if (flags.json) {
    const { base32, hex, uri } = key;
    print(...jsonLines({ name, key_base32: base32.reveal(), key_hex: hex.reveal(), uri: uri.reveal() }));
    return;
  }
  print(`From now on ${name} is asked for a code after the password. Their sessions have ended.`);
  await printKey(key);
}

async function removeToken(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  getByName("admin", name, await operator.perform(listAdmins, {}));
  await confirm(`Delete the token of ${name}?`, flags);
  warn((await operator.perform(deleteAdminToken, { name })).warnings);
  print(`Deleted the token of ${name}, and ended their sessions.`);
}

export function define(admin: Command): void {
  admin
    .command("add <name>")
    .description("add an admin")
    .option("--email <address>", "the admin's email address")
    .addOption(new Option("--role <role>", "what the admin may do").choices(ROLE_NAMES))
    .option("--password-stdin", "read the password from standard input")
    .action(operatorAction(add));
  admin.command("list").description("list the admins").addOption(jsonOption()).action(operatorAction(list));
  admin
    .command("role <name>")
    .description("give an admin a role, in place of any other")
    .addArgument(new Argument("<role>", "what the admin may do").choices(ROLE_NAMES))
    .action(operatorAction(setRole));
  admin
    .command("passwd <name>")
    .description("change an admin's password")
    .option("--password-stdin", "read the password from standard input")
    .action(operatorAction(passwd));
  admin
    .command("email <name> <address>")
    .description("change an admin's mail address; '' removes it")
    .action(operatorAction(setEmail));
  admin
    .command("delete <name>")
    .description("delete an admin")
    .addOption(yesOption())
    .action(operatorAction(remove));
  const token = admin.command("token").description("manage an admin's second factor");
  token
    .command("add <name>")
    .description("give an admin a TOTP token, in place of any earlier one")
    .addOption(yesOption())
    .addOption(jsonOption())
    .action(operatorAction(addToken));
  token
    .command("delete <name>")
    .description("delete an admin's token")
    .addOption(yesOption())
    .action(operatorAction(removeToken));
}
