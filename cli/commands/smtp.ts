import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { SMTP_PORTS } from "../../admin/delivery.js";
import type { Operator } from "../../admin/operator.js";
import { MAIL_SERVER } from "../../engine/delivery/index.js";
import {
  deleteSmtpServer,
  listSmtpServers,
  saveSmtpServer,
  testSmtpServer,
} from "../../engine/delivery/operations/smtp-servers.js";
import { printDeliveryReport, useAsDefaultIfUnset } from "../delivery.js";
import { withFlagNames } from "../flags.js";
import { commandLine, operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { type PasswordFlags, readSecret } from "../terminal/secrets.js";

const KIND = "SMTP server";
const FLAGS_BY_FIELD = { server: "--host", port: "--port", sender: "--from", timeout: "--timeout" };

interface AddFlags extends PasswordFlags {
  readonly host: string;
  readonly port?: string;
  readonly from: string;
  readonly security?: keyof typeof SMTP_PORTS;
  readonly caFile?: string;
  readonly user?: string;
  readonly timeout?: string;
  readonly description?: string;
  readonly replace?: boolean;
}

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  const {
    host: server,
    from: sender,
    user: username,
    passwordStdin: fromStdin,
    timeout,
    description,
  } = flags;
  const security = flags.security ?? (Number(flags.port) === SMTP_PORTS.tls ? "tls" : "starttls");
  if (fromStdin && username === undefined) throw new UsageError("--password-stdin needs --user");
  const servers = await operator.perform(listSmtpServers, {});
  if (!flags.replace) refuseTaken(KIND, name, servers, "--replace defines it anew");
  const password =
    username && (await readSecret({ name: `password of ${username}`, flag: "--password-stdin", fromStdin }));
  const address = { server, port: flags.port ?? SMTP_PORTS[security], security };
  const ca_file = flags.caFile && resolve(flags.caFile);
  const input = { identifier: name, ...address, ca_file, username, password, sender, timeout, description };
  await withFlagNames(FLAGS_BY_FIELD, operator.perform(saveSmtpServer, input));
  print(`Saved the ${KIND} ${name}.`);
  await useAsDefaultIfUnset(operator, MAIL_SERVER, name);
  print("Try it with:", "", `  ${commandLine(operator.folder, "smtp", "test", name, "ADDRESS")}`, "");
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const servers = (await operator.perform(listSmtpServers, {})).map((server) => ({
    name: server.name,
    host: server.host,
    port: server.port,
    security: server.security,
    ca_file: server.caFile,
    user: server.username,
    from: server.sender,
    timeout: server.timeoutSeconds,
    description: server.description,
  }));
  await printList(servers, flags, {
    columns: {
      NAME: (it) => it.name,
      HOST: (it) => it.host,
      PORT: (it) => it.port,
      SECURITY: (it) => it.security,
      FROM: (it) => it.from,
      DESCRIPTION: (it) => it.description,
    },
    none: "There are no SMTP servers.",
  });
}

async function test(operator: Operator, name: string, recipient: string): Promise<void> {
  getByName(KIND, name, await operator.perform(listSmtpServers, {}));
  printDeliveryReport(await operator.perform(testSmtpServer, { identifier: name, recipient }));
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  getByName(KIND, name, await operator.perform(listSmtpServers, {}));
  await confirm(`Delete the ${KIND} ${name}?`, flags);
  await operator.perform(deleteSmtpServer, { identifier: name });
  print(`Deleted the ${KIND} ${name}.`);
}

export function define(smtp: Command): void {
  const command = (usage: string, description: string): Command =>
    smtp.command(usage).description(description);

  command("add <name>", "add an SMTP server")
    .requiredOption("--host <host>", "its name or address")
    .requiredOption("--from <sender>", "an address, or 'Name <address>'")
    .addOption(
      new Option("--security <mode>", "how to encrypt (default: starttls; tls on port 465)").choices(
        Object.keys(SMTP_PORTS),
      ),
    )
    .option("--port <port>", "its port (default: 587, 465 or 25, by --security)")
    .option("--ca-file <file>", "the CAs to trust, in place of the system's")
    .option("--user <name>", "the account to log in with")
    .option("--password-stdin", "read its password from standard input")
    .option("--timeout <seconds>", "for the whole exchange (default: 10)")
    .option("--description <text>", "a note on the server")
    .option("--replace", "replace a server of this name")
    .action(operatorAction(add));
  command("list", "list the SMTP servers").addOption(jsonOption()).action(operatorAction(list));
  command("test <name> <address>", "send a test mail, and say what is wrong").action(operatorAction(test));
  command("delete <name>", "delete an SMTP server").addOption(yesOption()).action(operatorAction(remove));
}
