// The `client` commands that are about profiles and their settings.
import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { changeClient, loadClients } from "../../admin/radius/clients.js";
import { deviceGuide } from "../../admin/radius/device-guide.js";
import type { Secret } from "../../engine/base/secret.js";
import type { Client } from "../../radius/clients/client.js";
import { PROFILES } from "../../radius/clients/devices/profiles.js";
import type { ClientChanges } from "../../radius/clients/file/changes.js";
import { generateSecret } from "../../radius/clients/file/edit.js";
import { collectRepeated, commaList, parseAssignments } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName } from "../lookup.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { printNodesInStep } from "./client-nodes.js";

export interface SettingFlags {
  readonly profile?: string;
  readonly set?: string[];
}

interface SetFlags extends SettingFlags {
  readonly address?: string[];
  readonly unset?: string[];
  readonly newMonitorPassword?: boolean;
}

export async function getClient(operator: Operator, name: string): Promise<Client> {
  return getByName("client", name, (await loadClients(operator)).clients.all);
}

export function parseClientChanges({ profile, set, unset = [] }: SetFlags): ClientChanges {
  const given = [
    ...(profile === undefined ? [] : [["profile", profile] as const]),
    ...parseAssignments(set),
    ...unset.map((key) => [key, undefined] as const),
  ];
  const keys = given.map(([key]) => key);
  const twice = keys.find((key, index) => keys.indexOf(key) !== index);
  if (twice !== undefined)
    throw new UsageError(`${twice} is given twice`, "put commas between the items of a list");
  const changes = Object.fromEntries(given);
  if (changes.monitor_password !== undefined) {
    throw new UsageError(
      "a password is never an argument",
      "'watchword client set NAME --new-monitor-password' makes one",
    );
  }
  return changes;
}

export async function printGuide(
  operator: Operator,
  client: Client,
  secret: Secret | undefined,
): Promise<void> {
  const { lines, push, notes } = await deviceGuide(operator, client, secret);
  const indent = (line: string): string => `  ${line}`;
  print("Enter this on the device:", "", ...lines.map(indent), "");
  print(push.advice, "", ...push.lines.map(indent), "", ...notes);
}

async function set(operator: Operator, name: string, flags: SetFlags): Promise<void> {
  const password = flags.newMonitorPassword
    ? generateSecret(operator.environment.random).reveal()
    : undefined;
  const changes = {
    ...parseClientChanges(flags),
    ...(password === undefined ? {} : { monitor_password: password }),
  };
  if (Object.keys(changes).length === 0 && !flags.address)
    throw new UsageError("nothing to change", "give --address, --profile, --set or --unset");
  const warnings = await changeClient(operator, name, changes, flags.address);
  print(`Changed the client ${name}.`);
  await printNodesInStep(operator, warnings);
  if (password !== undefined) print("Enter this password in the device's monitor:", "", `  ${password}`, "");
}

async function guide(
  operator: Operator,
  name: string,
  { showSecret }: { showSecret?: boolean },
): Promise<void> {
  const client = await getClient(operator, name);
  await printGuide(operator, client, showSecret ? client.secret : undefined);
}

async function profiles(flags: JsonFlags): Promise<void> {
  const items = PROFILES.map(({ name, title, basis, requireMessageAuthenticator, settings }) => ({
    name,
    title,
    tried: basis === "software",
    require_message_authenticator: requireMessageAuthenticator,
    settings,
  }));
  await printList(items, flags, {
    columns: {
      NAME: (it) => it.name,
      DEVICE: (it) => it.title,
      TRIED: (it) => it.tried,
      SETS: (it) =>
        Object.entries(it.settings)
          .map(([key, value]) => `${key}=${value}`)
          .join(" "),
    },
    none: "There are no profiles.",
  });
}

export function withSettingOptions(command: Command): Command {
  return command
    .option("--profile <name>", "the kind of device; 'client profiles' lists them")
    .option(
      "--set <key=value>",
      "a setting of its own, such as require_group=vpn; repeat it",
      collectRepeated,
    );
}

export function defineSettings(client: Command): void {
  withSettingOptions(
    client.command("set <name>").description("change a device's address, profile or settings"),
  )
    .option("--address <addresses>", "replace all of its addresses; repeat it, or use commas", commaList)
    .option("--unset <keys>", "go back to the profile's value", commaList)
    .option("--new-monitor-password", "generate the password of its monitor_user")
    .action(operatorAction(set));
  client
    .command("guide <name>")
    .description("print what to enter on the device")
    .option("--show-secret", "fill in its shared secret")
    .action(operatorAction(guide));
  client.command("profiles").description("list the kinds of device").addOption(jsonOption()).action(profiles);
}
