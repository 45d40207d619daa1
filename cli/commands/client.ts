import { type Command, Option } from "commander";
import { addClient, clientsOf, removeClient, setClientSecret } from "../../daemon/clients.js";
import type { Operator } from "../../daemon/operator.js";
import { Secret } from "../../engine/secret.js";
import { type Client, type Mode, MODES } from "../../radius/clients/client.js";
import { generateSecret } from "../../radius/clients/edit.js";
import { commaList } from "../flags.js";
import { operating } from "../invocation.js";
import { named, refuseTaken } from "../named.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { jsonLines, print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { readSecret } from "../terminal/secrets.js";

interface SecretFlags {
  readonly askSecret?: boolean;
  readonly secretStdin?: boolean;
}

interface AddFlags extends SecretFlags, JsonFlags {
  readonly address: string[];
  readonly requireMessageAuthenticator: Mode;
}

function clientJson({ name, networks, requireMessageAuthenticator, limitProxyState, place }: Client) {
  return {
    name,
    addresses: networks.map(String),
    require_message_authenticator: requireMessageAuthenticator,
    limit_proxy_state: limitProxyState,
    file: place.file,
    line: place.line,
  };
}

async function clientNamed(operator: Operator, name: string): Promise<Client> {
  return named("client", name, (await clientsOf(operator)).clients.all);
}

const hasOwnSecret = ({ askSecret, secretStdin }: SecretFlags): boolean => askSecret ?? secretStdin ?? false;

async function newSecret({ environment }: Operator, flags: SecretFlags): Promise<Secret> {
  if (!hasOwnSecret(flags)) return generateSecret(environment.random);
  const wanted = { name: "shared secret", flag: "--secret-stdin", fromStdin: flags.secretStdin, isNew: true };
  return new Secret(await readSecret(wanted));
}

function printGenerated(secret: Secret, flags: SecretFlags): void {
  if (!hasOwnSecret(flags)) print("Enter this shared secret on the device:", "", `  ${secret.reveal()}`, "");
}

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  const { address: addresses, requireMessageAuthenticator } = flags;
  const before = await clientsOf(operator);
  refuseTaken("client", name, before.clients.all, "'watchword client secret' shows or changes its secret");
  const secret = await newSecret(operator, flags);
  warn(await addClient(operator, { name, addresses, secret, requireMessageAuthenticator }));

  const { clients, warnings } = await clientsOf(operator);
  warn(warnings.filter((warning) => !before.warnings.includes(warning)));
  const client = clientJson(named("client", name, clients.all));
  if (flags.json) print(...jsonLines({ ...client, secret: hasOwnSecret(flags) ? null : secret.reveal() }));
  else {
    print(`Added the client ${name} at ${client.addresses.join(", ")}.`);
    printGenerated(secret, flags);
  }
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  await printList((await clientsOf(operator)).clients.all.map(clientJson), flags, {
    columns: {
      NAME: (it) => it.name,
      ADDRESSES: (it) => it.addresses,
      "MESSAGE-AUTHENTICATOR REQUIRED": (it) => it.require_message_authenticator,
    },
    none: "There are no clients.",
  });
}

async function show(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const client = clientJson(await clientNamed(operator, name));
  await printItem(client, flags, Object.entries(client));
}

async function secret(
  operator: Operator,
  name: string,
  flags: SecretFlags & ConfirmFlags & { generate?: boolean },
): Promise<void> {
  const client = await clientNamed(operator, name);
  if (!flags.generate && !hasOwnSecret(flags)) {
    print(client.secret.reveal());
    return;
  }
  await confirm(`Change the secret of ${name}? It gets no answers until it has the new one.`, flags);
  const replacement = await newSecret(operator, flags);
  warn(await setClientSecret(operator, name, replacement));
  print(`Changed the secret of ${name}.`);
  printGenerated(replacement, flags);
}

/** It does not read the file first: the client to be removed may be what is wrong with it. */
async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  await confirm(`Remove the client ${name}?`, flags);
  warn(await removeClient(operator, name));
  print(`Removed the client ${name}.`);
}

function withSecretOptions(command: Command): Command {
  return command
    .option("--ask-secret", "ask for the shared secret")
    .option("--secret-stdin", "read the shared secret from standard input");
}

export function define(client: Command): void {
  withSecretOptions(client.command("add <name>").description("add a device, and generate its secret"))
    .requiredOption(
      "--address <addresses>",
      "addresses, networks or host names; repeat it, or use commas",
      commaList,
    )
    .addOption(
      new Option("--require-message-authenticator <mode>", "'no' only for a device that cannot send it")
        .choices(MODES)
        .default("yes"),
    )
    .addOption(jsonOption())
    .action(operating(add));
  client.command("list").description("list the devices").addOption(jsonOption()).action(operating(list));
  client
    .command("show <name>")
    .description("show a device, without its secret")
    .addOption(jsonOption())
    .action(operating(show));
  withSecretOptions(client.command("secret <name>").description("print a device's secret, or change it"))
    .addOption(new Option("--generate", "generate a new one").conflicts(["askSecret", "secretStdin"]))
    .addOption(yesOption())
    .action(operating(secret));
  client
    .command("remove <name>")
    .alias("delete")
    .description("remove a device")
    .addOption(yesOption())
    .action(operating(remove));
}
