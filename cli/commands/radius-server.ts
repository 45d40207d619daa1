import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import { describeTarget, parseServer } from "../../admin/radius/target.js";
import {
  deleteRadiusServer,
  listRadiusServers,
  saveRadiusServer,
  testRadiusServer,
} from "../../engine/remote/operations/radius-servers.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { printTestReport, readTestPassword } from "../server-test.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { type PasswordFlags, readSecret } from "../terminal/secrets.js";

interface AddFlags {
  readonly server: string;
  readonly secretStdin?: boolean;
  readonly timeout?: string;
  readonly attempts?: string;
  readonly requireMessageAuthenticator: string;
  readonly description?: string;
  readonly replace?: boolean;
}

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  const { timeout, attempts: retries, requireMessageAuthenticator, description } = flags;
  const { host, port } = parseServer(flags.server);
  const servers = await operator.perform(listRadiusServers, {});
  if (!flags.replace) refuseTaken("RADIUS server", name, servers, "--replace overwrites it");
  const secret = await readSecret({
    name: "shared secret",
    flag: "--secret-stdin",
    fromStdin: flags.secretStdin,
    isNew: true,
  });
  const server = {
    name,
    server: host,
    port,
    secret,
    timeout,
    retries,
    requireMessageAuthenticator,
    description,
  };
  await withFlagNames(
    { timeout: "--timeout", retries: "--attempts" },
    operator.perform(saveRadiusServer, server),
  );
  print(`Saved the RADIUS server ${name}. The policy action passthru=${name} sends logins to it.`);
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const servers = (await operator.perform(listRadiusServers, {})).map((server) => ({
    name: server.name,
    host: server.host,
    port: server.port,
    timeout: server.timeoutSeconds,
    attempts: server.attempts,
    require_message_authenticator: server.requireMessageAuthenticator,
    description: server.description,
  }));
  await printList(servers, flags, {
    columns: {
      NAME: (it) => it.name,
      SERVER: describeTarget,
      TIMEOUT: (it) => it.timeout,
      ATTEMPTS: (it) => it.attempts,
      DESCRIPTION: (it) => it.description,
    },
    none: "There are no upstream servers.",
  });
}

async function test(operator: Operator, name: string, username: string, flags: PasswordFlags): Promise<void> {
  const stored = getByName("RADIUS server", name, await operator.perform(listRadiusServers, {}));
  const { host: server, timeoutSeconds: timeout, attempts: retries } = stored;
  const password = await readTestPassword(username, flags);
  printTestReport(
    await operator.perform(testRadiusServer, { ...stored, server, timeout, retries, username, password }),
  );
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  getByName("RADIUS server", name, await operator.perform(listRadiusServers, {}));
  await confirm(`Delete the RADIUS server ${name}?`, flags);
  await operator.perform(deleteRadiusServer, { name });
  print(`Deleted the RADIUS server ${name}.`);
}

export function defineServer(server: Command): void {
  server
    .command("add <name>")
    .description("add an upstream server")
    .requiredOption("--server <host[:port]>", "where it listens")
    .option("--secret-stdin", "read the shared secret from standard input")
    .option("--timeout <seconds>", "how long to wait after each send (default: 5)")
    .option("--attempts <count>", "how often to send (default: 3)")
    .addOption(
      new Option("--require-message-authenticator <mode>", "'no' lets its replies be forged")
        .choices(["yes", "no"])
        .default("yes"),
    )
    .option("--description <text>", "a note on the server")
    .option("--replace", "replace a server of this name")
    .action(operatorAction(add));
  server
    .command("list")
    .description("list the upstream servers")
    .addOption(jsonOption())
    .action(operatorAction(list));
  server
    .command("test <name> <user>")
    .description("try a login at an upstream server")
    .option("--password-stdin", "read the password from standard input")
    .action(operatorAction(test));
  server
    .command("delete <name>")
    .description("delete an upstream server")
    .addOption(yesOption())
    .action(operatorAction(remove));
}
