import type { Command } from "commander";
import type { Operator } from "../../daemon/operator.js";
import { listSettings, resetSetting, setSetting } from "../../engine/operations/settings.js";
import { operating } from "../invocation.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, print, warn } from "../terminal/output.js";

async function check({ config }: Operator): Promise<void> {
  const { checkConfig } = await import("../../daemon/check-config.js");
  const { clients, warnings } = await checkConfig(config);
  warn(warnings);
  print(`The configuration in ${config.folder.path} is valid, with ${counted(clients, "RADIUS client")}.`);
}

const valueText = (value: unknown): string =>
  typeof value === "string" ? value : value === null ? "" : JSON.stringify(value);

async function list(operator: Operator, flags: JsonFlags): Promise<void> {
  const settings = await operator.perform(listSettings, {});
  await printList(
    settings.map(({ key, value, isDefault, description }) => ({
      key,
      value,
      is_default: isDefault,
      description,
    })),
    flags,
    {
      columns: {
        KEY: (it) => it.key,
        VALUE: (it) => valueText(it.value),
        DEFAULT: (it) => it.is_default,
        DESCRIPTION: (it) => it.description,
      },
      none: "There are no settings.",
    },
  );
}

async function printSetting(operator: Operator, typed: string): Promise<void> {
  for (const { key, value, isDefault } of await operator.perform(listSettings, {})) {
    if (key.toLowerCase() !== typed.toLowerCase()) continue;
    print(`${key} is now ${valueText(value) || "unset"}${isDefault ? ", the default" : ""}.`);
  }
}

async function set(operator: Operator, key: string, value: string): Promise<void> {
  await operator.perform(setSetting, { key, value });
  await printSetting(operator, key);
}

async function unset(operator: Operator, key: string): Promise<void> {
  await operator.perform(resetSetting, { key });
  await printSetting(operator, key);
}

export function define(config: Command): void {
  config
    .command("check")
    .description("read every file that the daemon would, and open no port")
    .action(operating(check));
  config
    .command("list")
    .description("list the system settings, which all nodes share")
    .addOption(jsonOption())
    .action(operating(list));
  config.command("set <key> <value>").description("change a system setting").action(operating(set));
  config
    .command("unset <key>")
    .description("put a system setting back to its default")
    .action(operating(unset));
}
