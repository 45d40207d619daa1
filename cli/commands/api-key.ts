import type { Command } from "commander";
import type { Operator } from "../../daemon/operator.js";
import { createApiKey, listApiKeys, revokeApiKey } from "../../engine/operations/api-keys.js";
import { inFlagTerms } from "../flags.js";
import { operating } from "../invocation.js";
import { named } from "../named.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print, remark } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";
import { isoTime, localTime } from "../terminal/time.js";

async function create(operator: Operator, name: string, { days }: { days?: string }): Promise<void> {
  const { key, expires } = await inFlagTerms(
    { days: "--days" },
    operator.perform(createApiKey, { name, days }),
  );
  remark(`The API key ${name} works until ${localTime(isoTime(expires))}. It is shown only once:`);
  print(key.reveal());
}

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const keys = await operator.perform(listApiKeys, {});
  await printList(
    keys.map(({ name, created, expires }) => ({
      name,
      created: isoTime(created),
      expires: isoTime(expires),
    })),
    flags,
    {
      columns: {
        NAME: (it) => it.name,
        CREATED: (it) => localTime(it.created),
        EXPIRES: (it) => localTime(it.expires),
      },
      none: "There are no API keys.",
    },
  );
}

async function revoke(operator: Operator, name: string, flags: ConfirmFlags): Promise<void> {
  named("API key", name, await operator.perform(listApiKeys, {}));
  await confirm(`Revoke the API key ${name}?`, flags);
  await operator.perform(revokeApiKey, { name });
  print(`Revoked the API key ${name}.`);
}

export function define(apiKey: Command): void {
  apiKey
    .command("create <name>")
    .description("make a key for the policy action api_key_required, and print it")
    .option("--days <count>", "how long it works (default: 365)")
    .action(operating(create));
  apiKey.command("list").description("list the keys").addOption(jsonOption()).action(operating(list));
  apiKey
    .command("revoke <name>")
    .description("end a key at once")
    .addOption(yesOption())
    .action(operating(revoke));
}
