import type { Command } from "commander";
import type { Operator } from "../../daemon/operator.js";
import { deleteConfig, readConfig, writeConfig } from "../../engine/operations/system-config.js";
import { CLOUD_SECRET, cloudId } from "../../engine/tokens/yubico/cloud.js";
import { validationClientKey } from "../../engine/tokens/yubico/yubikey.js";
import { wholeNumber } from "../flags.js";
import { operating } from "../invocation.js";
import { Failed } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { readSecret } from "../terminal/secrets.js";

const KEY_BYTES = 20;

async function clientIds(operator: Operator): Promise<string[]> {
  const start = validationClientKey("");
  const keys = [...(await operator.perform(readConfig, {})).keys()];
  return keys.filter((key) => key.startsWith(start)).map((key) => key.slice(start.length));
}

async function addClient(operator: Operator, id: number): Promise<void> {
  if ((await clientIds(operator)).includes(String(id))) throw new Failed(`the client ${id} exists already`);
  const value = operator.environment.random(KEY_BYTES).toString("base64");
  await operator.perform(writeConfig, { entries: [{ key: validationClientKey(String(id)), value }] });
  print(`Added the client ${id}. Its key is shown only once: ${value}`);
}

async function listClients(operator: Operator, flags: JsonFlags): Promise<void> {
  const clients = (await clientIds(operator)).map((id) => ({ id }));
  await printList(clients, flags, { columns: { ID: (it) => it.id }, none: "There is no validation client." });
}

async function deleteClient(operator: Operator, id: string, flags: ConfirmFlags): Promise<void> {
  if (!(await clientIds(operator)).includes(id)) throw new Failed(`there is no client ${id}`);
  await confirm(`Delete the client ${id}?`, flags);
  await operator.perform(deleteConfig, { key: validationClientKey(id) });
  print(`Deleted the client ${id}.`);
}

async function setCloud(operator: Operator, id: string, flags: { secretStdin?: boolean }): Promise<void> {
  await operator.open();
  const secret = await readSecret({
    name: "secret key from Yubico",
    flag: "--secret-stdin",
    fromStdin: flags.secretStdin,
  });
  const entries = [
    { key: cloudId.key, value: id },
    { key: CLOUD_SECRET, value: secret },
  ];
  await operator.perform(writeConfig, { entries });
  print("Saved the account.");
}

export function define(yubikey: Command): void {
  const client = yubikey.command("client").description("manage who may check codes here, such as pam_yubico");
  client
    .command("add")
    .description("add a client, and show its key")
    .argument("<id>", "a number", wholeNumber(1, 2 ** 31 - 1))
    .action(operating(addClient));
  client
    .command("list")
    .description("list the clients")
    .addOption(jsonOption())
    .action(operating(listClients));
  client
    .command("delete <id>")
    .description("delete a client")
    .addOption(yesOption())
    .action(operating(deleteClient));
  yubikey
    .command("cloud <id>")
    .description("set the account at Yubico's service, for yubico tokens")
    .option("--secret-stdin", "read its secret key from standard input")
    .action(operating(setCloud));
}
