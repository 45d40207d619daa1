import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  addClient,
  dropPreviousSecret,
  loadClients,
  removeClient,
  rotateClientSecret,
  setClientSecret,
} from "../../admin/radius/clients.js";
import { deviceGuide, effectiveSettings } from "../../admin/radius/device-guide.js";
import { describeRotation, readRotation, type RotationProgress } from "../../admin/radius/rotation.js";
import { Secret } from "../../engine/base/secret.js";
import type { Client } from "../../radius/clients/client.js";
import { type Mode, MODES } from "../../radius/clients/devices/settings.js";
import { generateSecret } from "../../radius/clients/file/edit.js";
import { RADSEC_SECRET } from "../../radius/clients/file/transport.js";
import { formatTime } from "../../tui/text/format.js";
import { commaList } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { jsonLines, print, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { readSecret } from "../terminal/secrets.js";
import { isoTimeOrNull } from "../terminal/time.js";
import { defineSharing, printNodesInStep } from "./client-nodes.js";
import {
  defineSettings,
  getClient,
  parseClientChanges,
  printGuide,
  type SettingFlags,
  withSettingOptions,
} from "./client-settings.js";

interface SecretFlags {
  readonly askSecret?: boolean;
  readonly secretStdin?: boolean;
}

interface AddFlags extends SecretFlags, SettingFlags, JsonFlags {
  readonly address: string[];
  readonly requireMessageAuthenticator?: Mode;
}

function clientJson(client: Client) {
  const { name, networks, requireMessageAuthenticator, limitProxyState, device, location } = client;
  return {
    name,
    addresses: networks.map(String),
    proto: client.transport,
    certificate_names: client.certificateNames,
    disconnect_port: client.transport === "udp" ? client.disconnectPort : null,
    profile: device.profile.name,
    settings: Object.fromEntries(effectiveSettings(client).map(({ key, value }) => [key, value])),
    require_message_authenticator: requireMessageAuthenticator,
    limit_proxy_state: limitProxyState,
    file: location.file,
    line: location.line,
  };
}

const rotationJson = ({ lastUsed, stillUsedBy, canGoAt, canGo }: RotationProgress) => ({
  last_used: isoTimeOrNull(lastUsed ?? null),
  still_used_by: stillUsedBy,
  can_go_at: isoTimeOrNull(canGoAt ?? null),
  can_go: canGo,
});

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
  const settings = parseClientChanges(flags);
  const before = await loadClients(operator);
  refuseTaken("client", name, before.clients.all, "'watchword client secret' shows or changes its secret");
  const isRadsec = settings.proto === "tls";
  const secret =
    isRadsec && !hasOwnSecret(flags) ? new Secret(RADSEC_SECRET) : await newSecret(operator, flags);
  warn(await addClient(operator, { name, addresses, secret, requireMessageAuthenticator, settings }));

  const { clients, warnings } = await loadClients(operator);
  warn(warnings.filter((warning) => !before.warnings.includes(warning)));
  const client = getByName("client", name, clients.all);
  const generated = hasOwnSecret(flags) ? undefined : secret;
  if (flags.json) {
    const { lines, push } = await deviceGuide(operator, client, generated);
    const guide = { device_lines: lines, device_push_lines: push.lines };
    print(...jsonLines({ ...clientJson(client), secret: generated?.reveal() ?? null, ...guide }));
    return;
  }
  print(`Added the client ${name} at ${client.networks.join(", ")}.`);
  await printNodesInStep(operator, []);
  if (isRadsec) print("Set the device to RadSec, with a certificate from radius.radsec.client_ca.");
  else if (settings.profile === undefined) printGenerated(secret, flags);
  else await printGuide(operator, client, generated);
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  await printList((await loadClients(operator)).clients.all.map(clientJson), flags, {
    columns: {
      NAME: (it) => it.name,
      ADDRESSES: (it) => `${it.addresses.join(", ")}${it.proto === "tls" ? " (RadSec)" : ""}`,
      PROFILE: (it) => it.profile,
      "MESSAGE-AUTHENTICATOR REQUIRED": (it) => it.require_message_authenticator,
    },
    none: "There are no clients.",
  });
}

async function show(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const client = await getClient(operator, name);
  const rotation = await readRotation(operator, client);
  const { settings, ...facts } = clientJson(client);
  const json = { ...clientJson(client), previous_secret: rotation ? rotationJson(rotation) : null };
  const inherited: string[] = effectiveSettings(client)
    .filter(({ isFromProfile }) => isFromProfile)
    .map(({ key }) => key);
  await printItem(json, flags, [
    ...Object.entries(facts),
    ...(rotation ? [["previous_secret", describeRotation(rotation, formatTime)] as const] : []),
    ...Object.entries(settings).map(
      ([key, value]) => [key, inherited.includes(key) ? `${value}  (from the profile)` : value] as const,
    ),
  ]);
}

async function secret(
  operator: Operator,
  name: string,
  flags: SecretFlags & ConfirmFlags & { generate?: boolean },
): Promise<void> {
  const client = await getClient(operator, name);
  if (!flags.generate && !hasOwnSecret(flags)) {
    print(client.secret.reveal());
    return;
  }
  await confirm(`Change the secret of ${name}? It gets no answers until it has the new one.`, flags);
  const replacement = await newSecret(operator, flags);
  const warnings = await setClientSecret(operator, name, replacement);
  print(`Changed the secret of ${name}.`);
  await printNodesInStep(operator, warnings);
  printGenerated(replacement, flags);
}

async function finishRotation(operator: Operator, client: Client, flags: ConfirmFlags): Promise<void> {
  const { name } = client;
  if (!client.rotation) {
    print(`${name} has no previous secret.`);
    return;
  }
  const rotation = flags.yes ? undefined : await readRotation(operator, client);
  if (rotation && !rotation.canGo) {
    const state = describeRotation(rotation, formatTime);
    await confirm(`The previous secret of ${name} ${state}. Remove it now?`, flags);
  }
  const warnings = await dropPreviousSecret(operator, name);
  print(`Removed the previous secret of ${name}.`);
  await printNodesInStep(operator, warnings);
}

async function rotate(
  operator: Operator,
  name: string,
  flags: SecretFlags & ConfirmFlags & { finish?: boolean },
): Promise<void> {
  const client = await getClient(operator, name);
  if (flags.finish) return finishRotation(operator, client, flags);
  const replacement = await newSecret(operator, flags);
  const warnings = await rotateClientSecret(operator, client, replacement);
  print(`${name} has a new secret. The previous one keeps working.`);
  await printNodesInStep(operator, warnings);
  printGenerated(replacement, flags);
  print(
    "Change it in each of the device's server entries, for logins and for accounting.",
    `'watchword client show ${name}' says when the previous one can be removed. Then run: watchword client rotate ${name} --finish`,
  );
}

/** It does not read the file first: the client to be removed may be what is wrong with it. */
async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  await confirm(`Remove the client ${name}?`, flags);
  const warnings = await removeClient(operator, name);
  print(`Removed the client ${name}.`);
  await printNodesInStep(operator, warnings);
}

function withSecretOptions(command: Command): Command {
  return command
    .option("--ask-secret", "ask for the shared secret")
    .option("--secret-stdin", "read the shared secret from standard input");
}

export function define(client: Command): void {
  withSettingOptions(
    withSecretOptions(client.command("add <name>").description("add a device, and generate its secret")),
  )
    .requiredOption(
      "--address <addresses>",
      "addresses, networks or host names; repeat it, or use commas",
      commaList,
    )
    .addOption(
      new Option(
        "--require-message-authenticator <mode>",
        "'no' only for a device that cannot send it (default: the profile's, else yes)",
      ).choices(MODES),
    )
    .addOption(jsonOption())
    .action(operatorAction(add));
  client.command("list").description("list the devices").addOption(jsonOption()).action(operatorAction(list));
  client
    .command("show <name>")
    .description("show a device, without its secret")
    .addOption(jsonOption())
    .action(operatorAction(show));
  defineSettings(client);
  withSecretOptions(client.command("secret <name>").description("print a device's secret, or change it"))
    .addOption(new Option("--generate", "generate a new one").conflicts(["askSecret", "secretStdin"]))
    .addOption(yesOption())
    .action(operatorAction(secret));
  withSecretOptions(
    client
      .command("rotate <name>")
      .description("give a device a new secret, while the old one keeps working"),
  )
    .addOption(new Option("--finish", "remove the old secret").conflicts(["askSecret", "secretStdin"]))
    .addOption(yesOption())
    .action(operatorAction(rotate));
  defineSharing(client);
  client
    .command("remove <name>")
    .alias("delete")
    .description("remove a device")
    .addOption(yesOption())
    .action(operatorAction(remove));
}
