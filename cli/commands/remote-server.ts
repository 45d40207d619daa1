import { resolve } from "node:path";
import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  deletePrivacyideaServer,
  listPrivacyideaServers,
  savePrivacyideaServer,
  testPrivacyideaServer,
} from "../../engine/remote/operations/privacyidea-servers.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { printTestReport, readTestPassword } from "../server-test.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import type { PasswordFlags } from "../terminal/secrets.js";

const KIND = "privacyIDEA server";

interface AddFlags {
  readonly url: string;
  readonly caFile?: string;
  readonly insecureSkipVerify?: boolean;
  readonly timeout?: string;
  readonly description?: string;
  readonly replace?: boolean;
}

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  const { url, caFile, timeout, description } = flags;
  const servers = await operator.perform(listPrivacyideaServers, {});
  if (!flags.replace) refuseTaken(KIND, name, servers, "--replace overwrites it");
  const trust = { tls: !flags.insecureSkipVerify, ca_file: caFile && resolve(caFile) };
  await withFlagNames(
    { url: "--url", timeout: "--timeout" },
    operator.perform(savePrivacyideaServer, { name, url, timeout, description, ...trust }),
  );
  print(`Saved the ${KIND} ${name}. Try it with 'watchword remote-server test ${name} USER'.`);
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const servers = (await operator.perform(listPrivacyideaServers, {})).map((server) => ({
    name: server.name,
    url: server.url,
    verifies_certificate: server.verifiesCertificate,
    ca_file: server.caFile,
    timeout: server.timeoutSeconds,
    description: server.description,
  }));
  await printList(servers, flags, {
    columns: {
      NAME: (it) => it.name,
      URL: (it) => it.url,
      VERIFIED: (it) => it.verifies_certificate && it.url.startsWith("https:"),
      TIMEOUT: (it) => it.timeout,
      DESCRIPTION: (it) => it.description,
    },
    none: `There are no ${KIND}s.`,
  });
}

async function test(operator: Operator, name: string, username: string, flags: PasswordFlags): Promise<void> {
  const server = getByName(KIND, name, await operator.perform(listPrivacyideaServers, {}));
  const { url, verifiesCertificate: tls, caFile: ca_file, timeoutSeconds: timeout } = server;
  const password = await readTestPassword(username, flags);
  printTestReport(
    await operator.perform(testPrivacyideaServer, { url, tls, ca_file, timeout, username, password }),
  );
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  getByName(KIND, name, await operator.perform(listPrivacyideaServers, {}));
  await confirm(`Delete the ${KIND} ${name}?`, flags);
  await operator.perform(deletePrivacyideaServer, { name });
  print(`Deleted the ${KIND} ${name}.`);
}

export function define(server: Command): void {
  server
    .command("add <name>")
    .description("add a privacyIDEA or Watchword server")
    .requiredOption("--url <url>", "the URL under which its /validate/check is")
    .option("--ca-file <file>", "trust these CAs instead of the system's")
    .option("--insecure-skip-verify", "accept any certificate, which lets an attacker on the network answer")
    .option("--timeout <seconds>", "how long to wait for an answer (default: 10)")
    .option("--description <text>", "a note on the server")
    .option("--replace", "replace a server of this name")
    .action(operatorAction(add));
  server.command("list").description("list the servers").addOption(jsonOption()).action(operatorAction(list));
  server
    .command("test <name> <user>")
    .description("try a login at a server")
    .option("--password-stdin", "read the password from standard input")
    .action(operatorAction(test));
  server
    .command("delete <name>")
    .description("delete a server")
    .addOption(yesOption())
    .action(operatorAction(remove));
}
