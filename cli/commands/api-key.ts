import { type Command, Option } from "commander";
import type { Operator } from "../../admin/operator.js";
import {
  API_KEY_ROLES,
  createApiKey,
  listApiKeys,
  revokeApiKey,
} from "../../engine/access/operations/api-keys.js";
import { withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { getByName } from "../lookup.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print, printToStderr } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { isoTime, localTime } from "../terminal/time.js";

async function create(
  operator: Operator,
  name: string,
  { days, role }: { days?: string; role?: string },
): Promise<void> {
  const { key, expires } = await withFlagNames(
    { days: "--days" },
    operator.perform(createApiKey, { name, days, role }),
  );
  printToStderr(`The API key ${name} works until ${localTime(isoTime(expires))}. It is shown only once:`);
  print(key.reveal());
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const keys = await operator.perform(listApiKeys, {});
  await printList(
    keys.map(({ name, role, created, expires }) => ({
      name,
      role,
      created: isoTime(created),
      expires: isoTime(expires),
    })),
    flags,
    {
      columns: {
        NAME: (it) => it.name,
        ROLE: (it) => it.role,
        CREATED: (it) => localTime(it.created),
        EXPIRES: (it) => localTime(it.expires),
      },
      none: "There are no API keys.",
    },
  );
}

async function revoke(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  getByName("API key", name, await operator.perform(listApiKeys, {}));
  await confirm(`Revoke the API key ${name}?`, flags);
  await operator.perform(revokeApiKey, { name });
  print(`Revoked the API key ${name}.`);
}

export function define(apiKey: Command): void {
  apiKey
    .command("create <name>")
    .description("make a key, and print it")
    .addOption(
      new Option(
        "--role <role>",
        "validate (the default) may check logins under api_key_required; admin acts as an admin with the key's name",
      ).choices(API_KEY_ROLES),
    )
    .option("--days <count>", "how long it works (default: 365)")
    .action(operatorAction(create));
  apiKey.command("list").description("list the keys").addOption(jsonOption()).action(operatorAction(list));
  apiKey
    .command("revoke <name>")
    .description("revoke a key immediately")
    .addOption(yesOption())
    .action(operatorAction(revoke));
}
