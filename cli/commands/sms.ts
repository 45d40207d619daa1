import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  describeProviderOptions,
  firebaseProvider,
  getSmsProvider,
  SMS_GATEWAY,
  SMS_PROVIDERS,
  type SmsProvider,
} from "../../engine/delivery/index.js";
import {
  deleteSmsGateway,
  listSmsGateways,
  saveSmsGateway,
  testSmsGateway,
} from "../../engine/delivery/operations/sms-gateways.js";
import { CENSORED } from "../../engine/users/operations/resolvers.js";
import { printDeliveryReport, useAsDefaultIfUnset } from "../delivery.js";
import { collectRepeated, parseAssignments } from "../flags.js";
import { commandLine, operatorAction } from "../invocation.js";
import { getByName, refuseTaken } from "../lookup.js";
import { readSecretOptions, secretOnCommandLine } from "../secret-options.js";
import { type JsonFlags, jsonOption, printItem, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import type { PasswordFlags } from "../terminal/secrets.js";

const KIND = "SMS gateway";
const TYPE_NAMES = SMS_PROVIDERS.map(({ name }) => name).join(", ");

interface AddFlags extends PasswordFlags {
  readonly type: string;
  readonly set?: string[];
  readonly ask?: string[];
  readonly description?: string;
  readonly replace?: boolean;
}

/** Names are taken as typed, since a gateway's own field `password` is not the option PASSWORD. */
async function readOptions(provider: SmsProvider, flags: AddFlags): Promise<Record<string, string>> {
  const options = Object.fromEntries(parseAssignments(flags.set));
  const secret = describeProviderOptions(provider).find(
    ({ name }) => name in options && provider.isSecret(name, options[name] ?? ""),
  );
  if (secret) throw secretOnCommandLine(secret.name);
  return { ...options, ...(await readSecretOptions(flags)) };
}

async function add(operator: Operator, name: string, flags: AddFlags): Promise<void> {
  const provider = getSmsProvider(flags.type);
  const gateways = await operator.perform(listSmsGateways, {});
  if (!flags.replace) refuseTaken(KIND, name, gateways, "--replace overwrites it");
  const options = await readOptions(provider, flags);
  await operator.perform(saveSmsGateway, {
    name,
    module: provider.name,
    options,
    description: flags.description,
  });
  print(`Saved the ${KIND} ${name}.`);
  if (provider === firebaseProvider) {
    print(`New push tokens use it under the enrollment policy push_firebase_configuration=${name}.`);
    return;
  }
  await useAsDefaultIfUnset(operator, SMS_GATEWAY, name);
  print("Try it with:", "", `  ${commandLine(operator.folder, "sms", "test", name, "PHONE")}`, "");
}

async function gatewaysJson(operator: Operator) {
  return (await operator.perform(listSmsGateways, {})).map(({ name, provider, description, options }) => ({
    name,
    type: provider,
    description,
    options: Object.fromEntries(Object.entries(options).filter(([, value]) => value !== CENSORED)),
    secret_options: Object.keys(options).filter((key) => options[key] === CENSORED),
  }));
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  await printList(await gatewaysJson(operator), flags, {
    columns: { NAME: (it) => it.name, TYPE: (it) => it.type, DESCRIPTION: (it) => it.description },
    none: "There are no SMS gateways.",
  });
}

async function show(operator: Operator, name: string, flags: JsonFlags): Promise<void> {
  const gateway = getByName(KIND, name, await gatewaysJson(operator));
  const { options, secret_options: secrets, ...fields } = gateway;
  const hidden = secrets.map((key) => [key, "(secret)"] as const);
  await printItem(gateway, flags, [...Object.entries(fields), ...Object.entries(options), ...hidden]);
}

async function test(operator: Operator, name: string, phone: string): Promise<void> {
  getByName(KIND, name, await gatewaysJson(operator));
  printDeliveryReport(await operator.perform(testSmsGateway, { name, phone }));
}

async function remove(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  getByName(KIND, name, await gatewaysJson(operator));
  await confirm(`Delete the ${KIND} ${name}?`, flags);
  await operator.perform(deleteSmsGateway, { name });
  print(`Deleted the ${KIND} ${name}.`);
}

function describeOptions(type: string, flags: JsonFlags): Promise<void> {
  return printList(describeProviderOptions(getSmsProvider(type)), flags, {
    columns: {
      OPTION: (it) => it.name,
      DESCRIPTION: (it) => (it.required ? `${it.description} (required)` : it.description),
    },
    none: "This type has no options.",
  });
}

export function define(sms: Command): void {
  const command = (usage: string, description: string): Command =>
    sms.command(usage).description(description);

  command("add <name>", "add an SMS gateway")
    .requiredOption("--type <type>", TYPE_NAMES)
    .option("--set <option=value>", "an option; may be repeated", collectRepeated)
    .option("--ask <option>", "ask for a secret option; may be repeated", collectRepeated)
    .option("--password-stdin", "read the secret options from standard input, one per line")
    .option("--description <text>", "a note on the gateway")
    .option("--replace", "replace a gateway of this name")
    .action(operatorAction(add));
  command("list", "list the SMS gateways").addOption(jsonOption()).action(operatorAction(list));
  command("show <name>", "show a gateway's options").addOption(jsonOption()).action(operatorAction(show));
  command("test <name> <phone>", "send a test message, and say what is wrong").action(operatorAction(test));
  command("delete <name>", "delete an SMS gateway").addOption(yesOption()).action(operatorAction(remove));
  command("options <type>", `describe the options of a type: ${TYPE_NAMES}`)
    .addOption(jsonOption())
    .action(describeOptions);
}
