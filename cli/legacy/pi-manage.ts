// pi-manage, as privacyIDEA 2 spells it: the installation, its admins and its logs.
import { randomBytes } from "node:crypto";
import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { makePrivateFolder } from "../../engine/base/files.js";
import { formatPythonLiteral } from "../../engine/base/python-literal.js";
import { secretText } from "../../engine/base/secret.js";
import { operatorAction } from "../invocation.js";
import { print, warn } from "../terminal/output.js";
import { defineConfiguration } from "./pi-manage-config.js";
import { fixedAction, flag, notOffered, translatedAction } from "./translation.js";

type Flags<Name extends string> = Readonly<Partial<Record<Name, string>>>;

const UNSUPPORTED_COMMANDS = {
  dropdb: "stop the daemon and remove the database by hand",
  encrypt_enckey: "run 'watchword keys move passphrase'",
  shell: "see 'watchword --help'",
  test: "run 'watchword doctor'",
  profile: "see the page on monitoring",
};

function defineAdmins(admin: Command): void {
  admin
    .command("add <name>")
    .option("-e, --email <address>")
    .option("-p, --password <password>")
    .action(
      translatedAction((name: string, { email, password }: Flags<"email" | "password">) => ({
        words: ["admin", "add", ...flag("--email", email), "--password-stdin", "--", name],
        input: password === undefined ? undefined : [password],
      })),
    );
  admin.command("list").action(fixedAction("admin", "list"));
  admin
    .command("delete <name>")
    .action(translatedAction((name: string) => ({ words: ["admin", "delete", "--yes", "--", name] })));
  admin
    .command("change <name>")
    .option("-e, --email <address>")
    .option("-p, --password_prompt")
    .action(
      translatedAction((name: string, { email }: Flags<"email">) => {
        if (email !== undefined)
          throw notOffered("changing an admin's address", "use 'watchword admin email NAME ADDRESS'");
        return { words: ["admin", "passwd", "--password-stdin", "--", name] };
      }),
    );
}

function defineUpkeep(program: Command): void {
  program
    .command("rotate_audit")
    .option("--hw, --highwatermark <rows>", "", "10000")
    .option("--lw, --lowwatermark <rows>", "", "5000")
    .option("--age <days>")
    .option("--config <file>")
    .option("--dryrun")
    .action(
      translatedAction(
        ({
          config,
          age,
          dryrun,
          ...marks
        }: Flags<"config" | "age" | "dryrun" | "highwatermark" | "lowwatermark">) => {
          const byMarks = [
            ...flag("--highwatermark", marks.highwatermark),
            ...flag("--lowwatermark", marks.lowwatermark),
          ];
          const limit = config
            ? flag("--rules", config)
            : age && Number(age) !== 0
              ? flag("--age", age)
              : byMarks;
          return { words: ["audit", "prune", ...limit, ...flag("--dry-run", dryrun)] };
        },
      ),
    );
  const backup = program.command("backup");
  backup
    .command("create")
    .option("-d, --directory <folder>")
    .option("-c, --conf_dir <folder>")
    .option("-e, --enckey")
    .action(
      translatedAction(({ directory, conf_dir, enckey }: Flags<"directory" | "conf_dir" | "enckey">) => {
        if (conf_dir !== undefined) warn([`the backup holds Watchword's configuration, and not ${conf_dir}`]);
        if (directory !== undefined) makePrivateFolder(directory);
        return { words: ["backup", "create", ...flag("--output", directory), ...flag("--keys", enckey)] };
      }),
    );
  backup
    .command("restore <file>")
    .action(translatedAction((file: string) => ({ words: ["backup", "restore", "--yes", "--", file] })));
}

function defineApi(api: Command): void {
  api
    .command("createtoken")
    .option("-r, --role <role>", "", "admin")
    .option("-d, --days <count>")
    .option("-R, --realm <realm>")
    .option("-u, --username <name>")
    .action(
      translatedAction(
        ({
          role,
          days,
          realm,
          username = randomBytes(8).toString("hex"),
        }: Flags<"role" | "days" | "realm" | "username">) => {
          if (realm !== undefined) warn(["a key has no realm here; policies know it by its name"]);
          return {
            words: ["api-key", "create", ...flag("--role", role), ...flag("--days", days), "--", username],
            finish: (key) => print(`Username:   ${username}`, `Auth-Token: ${key.trim()}`),
          };
        },
      ),
    );
}

/** A real login, to which the policies apply. */
async function validate(
  operator: Operator,
  user: string,
  password: string,
  { realm, client }: Flags<"realm" | "client">,
): Promise<void> {
  const engine = await operator.open();
  await operator.unlock();
  const origin = { ...operator.caller.origin, address: client };
  const verdict = await engine.logins.check({ origin, user, realm, password: secretText(password) });
  const message = "message" in verdict ? verdict.message : verdict.kind;
  print(
    `RESULT=${formatPythonLiteral(verdict.kind === "accept")}`,
    `DETAILS=${formatPythonLiteral({ message })}`,
  );
}

export function definePiManage(program: Command): void {
  defineAdmins(program.command("admin"));
  defineApi(program.command("api"));
  defineUpkeep(program);
  defineConfiguration(program);
  // The flags of these commands choose among variants that Watchword does not have, so they are ignored.
  const anyWords = (name: string): Command =>
    program.command(name).allowUnknownOption().allowExcessArguments();
  for (const name of ["createdb", "create_enckey", "create_audit_keys"])
    anyWords(name).action(fixedAction("init", "--bare"));
  anyWords("create_pgp_keys").action(fixedAction("token", "gpg-key"));
  program
    .command("db")
    .command("upgrade")
    .allowUnknownOption()
    .allowExcessArguments()
    .action(fixedAction("init", "--bare"));
  program.command("runserver").action(fixedAction("serve"));
  program
    .command("validate <user> <password>")
    .option("-r, --realm <realm>")
    .option("-c, --client <address>")
    .action(operatorAction(validate));
  for (const [name, instead] of Object.entries(UNSUPPORTED_COMMANDS)) {
    anyWords(name).action(() => {
      throw notOffered(name, instead);
    });
  }
}
