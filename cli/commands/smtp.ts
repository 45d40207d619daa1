import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { readGoogleKeyFile, SMTP_PORTS } from "../../admin/delivery.js";
import type { Operator } from "../../admin/operator.js";
import { MAIL_SERVER } from "../../engine/delivery/index.js";
import {
  deleteSmtpServer,
  listSmtpServers,
  saveSmtpServer,
  SMTP_AUTH_METHODS,
  testSmtpServer,
  toSignInFields,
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
const FLAGS_BY_FIELD = {
  server: "--host",
  port: "--port",
  sender: "--from",
  timeout: "--timeout",
  username: "--user",
  security: "--security",
  tenant: "--tenant",
  client_id: "--client-id",
  token_url: "--token-url",
  ehlo_name: "--ehlo-name",
};

interface AddFlags extends PasswordFlags {
  readonly host: string;
  readonly port?: string;
  readonly from: string;
  readonly security?: keyof typeof SMTP_PORTS;
  readonly caFile?: string;
  readonly auth?: (typeof SMTP_AUTH_METHODS)[number];
  readonly tenant?: string;
  readonly clientId?: string;
  readonly tokenUrl?: string;
  readonly keyFile?: string;
  readonly user?: string;
  readonly ehloName?: string;
  readonly timeout?: string;
  readonly description?: string;
  readonly replace?: boolean;
}

async function readPassword({
  auth,
  user,
  keyFile,
  passwordStdin: fromStdin,
}: AddFlags): Promise<string | undefined> {
  if (keyFile !== undefined) return readGoogleKeyFile(keyFile);
  const name = auth === "microsoft" ? "client secret" : `password of ${user ?? ""}`;
  return user && readSecret({ name, flag: "--password-stdin", fromStdin });
}

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  const {
    host: server,
    from: sender,
    user: username,
    passwordStdin: fromStdin,
    auth,
    timeout,
    description,
  } = flags;
  if ((auth === "google") !== (flags.keyFile !== undefined))
    throw new UsageError("--auth google and --key-file go together");
  const security = flags.security ?? (Number(flags.port) === SMTP_PORTS.tls ? "tls" : "starttls");
  if (fromStdin && username === undefined) throw new UsageError("--password-stdin needs --user");
  const servers = await operator.perform(listSmtpServers, {});
  if (!flags.replace) refuseTaken(KIND, name, servers, "--replace overwrites it");
  const password = await readPassword(flags);
  const oauth = { auth, tenant: flags.tenant, client_id: flags.clientId, token_url: flags.tokenUrl };
  const address = { server, port: flags.port ?? SMTP_PORTS[security], security };
  const ca_file = flags.caFile && resolve(flags.caFile);
  const input = { identifier: name, ...address, ca_file, username, password, sender, timeout, description };
  await withFlagNames(
    FLAGS_BY_FIELD,
    operator.perform(saveSmtpServer, { ...input, ...oauth, ehlo_name: flags.ehloName }),
  );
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
    ...toSignInFields(server),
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
    .option("--user <name>", "the account to log in with; with OAuth 2, the mailbox that sends")
    .option("--password-stdin", "read its password, or the client secret, from standard input")
    .addOption(
      new Option(
        "--auth <method>",
        "a password (the default), or OAuth 2 at Microsoft 365 or Google Workspace",
      ).choices(SMTP_AUTH_METHODS),
    )
    .option("--tenant <id>", "for Microsoft: the Directory (tenant) ID")
    .option("--client-id <id>", "for Microsoft: the Application (client) ID")
    .option(
      "--token-url <url>",
      "for Microsoft: where tokens are issued, if not at login.microsoftonline.com",
    )
    .addOption(
      new Option("--key-file <file>", "for Google: the service account's JSON key").conflicts(
        "passwordStdin",
      ),
    )
    .option("--ehlo-name <name>", "the name to greet the server with (default: this host's name or address)")
    .option("--timeout <seconds>", "for the whole exchange (default: 10)")
    .option("--description <text>", "a note on the server")
    .option("--replace", "replace a server of this name")
    .action(operatorAction(add));
  command("list", "list the SMTP servers").addOption(jsonOption()).action(operatorAction(list));
  command("test <name> <address>", "send a test mail, and say what is wrong").action(operatorAction(test));
  command("delete <name>", "delete an SMTP server").addOption(yesOption()).action(operatorAction(remove));
}
