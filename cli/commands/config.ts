import { dirname, join } from "node:path";
import { type Command, Option } from "commander";
import { FILE_KEYS, isFileKey, renewCertificate, setFileKeys } from "../../admin/config/keys.js";
import type { Operator } from "../../admin/operator.js";
import {
  listSettings,
  lookUpSetting,
  resetSetting,
  setSetting,
} from "../../engine/config/operations/settings.js";
import { PUBLIC_URL_KEY, RECOVERY_URL } from "../../engine/delivery/index.js";
import { printEditResult } from "../config-edit.js";
import { operatorAction } from "../invocation.js";
import { UsageError } from "../terminal/errors.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { counted, jsonLines, print, printAll, warn } from "../terminal/output.js";
import { confirm, type ConfirmFlags, yesOption } from "../terminal/prompt.js";

interface RestartFlags {
  readonly restart?: boolean;
}

async function check({ config }: Operator): Promise<void> {
  const { checkConfig, requireListener } = await import("../../daemon/config/check.js");
  requireListener(config);
  const { clients, warnings } = await checkConfig(config);
  warn(warnings);
  print(`The configuration in ${config.folder.path} is valid, with ${counted(clients, "RADIUS client")}.`);
}

const formatValue = (value: unknown): string =>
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
        VALUE: (it) => formatValue(it.value),
        DEFAULT: (it) => it.is_default,
        DESCRIPTION: (it) => it.description,
      },
      none: "There are no settings.",
    },
  );
}

async function printSetting(operator: Operator, typed: string): Promise<void> {
  for (const { key, value, isDefault } of await operator.perform(listSettings, {})) {
    if (key !== lookUpSetting(typed)?.key) continue;
    print(`${key} is now ${formatValue(value) || "unset"}${isDefault ? ", the default" : ""}.`);
  }
}

/** A command changes keys of the file, any number at once, or else one setting of the database. */
async function change(
  operator: Operator,
  pairs: readonly (readonly [key: string, value: string | undefined])[],
  flags: RestartFlags,
): Promise<void> {
  const [[key, value] = [""], ...more] = pairs;
  // Scripts that set the address of links go on working once it is pinned. Unset, it stays pinned.
  if (more.length === 0 && lookUpSetting(key) === RECOVERY_URL && operator.config.publicUrl !== undefined)
    return change(operator, [[PUBLIC_URL_KEY, value ?? ""]], flags);
  if (more.length > 0 || isFileKey(key)) {
    const edited = await setFileKeys(operator, Object.fromEntries(pairs), flags);
    for (const [key, value] of pairs) print(`${key} is now ${value ?? "unset"}.`);
    printEditResult(edited);
    return;
  }
  if (flags.restart) throw new UsageError("--restart is for the keys of watchword.toml");
  if (value === undefined) await operator.perform(resetSetting, { key });
  else await operator.perform(setSetting, { key, value });
  await printSetting(operator, key);
}

async function set(
  operator: Operator,
  key: string,
  value: string,
  more: string[],
  flags: RestartFlags,
): Promise<void> {
  if (more.length % 2 === 1)
    throw new UsageError("each key needs one value", "put commas between the items of a list");
  const rest = more.flatMap((word, index) => (index % 2 === 0 ? [[word, more[index + 1]] as const] : []));
  await change(operator, [[key, value], ...rest], flags);
}

const unset = (operator: Operator, keys: string[], flags: RestartFlags): Promise<void> =>
  change(
    operator,
    keys.map((key) => [key, undefined]),
    flags,
  );

async function newCertificate(operator: Operator, flags: ConfirmFlags): Promise<void> {
  await confirm(
    "Replace the HTTPS certificate? Whoever trusts the old one must be given the new one.",
    flags,
  );
  const edited = await renewCertificate(operator);
  print("Made a new self-signed certificate.");
  printEditResult(edited);
}

async function exportFile(operator: Operator, file: string, flags: { withSecrets?: boolean }): Promise<void> {
  const { withSecrets = false } = flags;
  if (file === "-" && withSecrets)
    throw new UsageError("--with-secrets needs a file, because the secrets are written next to it");
  const { exportConfig, writeExport } = await import("../../admin/config/file/export.js");
  const exported = await exportConfig(operator);
  warn(exported.warnings);
  if (file === "-") return printAll(exported.text.trimEnd().split("\n"));
  warn(await writeExport(operator, file, exported, { withSecrets }));
  const secrets = counted(exported.secrets.size, "secret");
  if (withSecrets) print(`Wrote ${file}, and ${secrets} into ${join(dirname(file), "secrets")}.`);
  else print(`Wrote ${file}. It refers to ${secrets}, which --with-secrets would write too.`);
}

async function printSchema(): Promise<void> {
  const { buildJsonSchema } = await import("../../admin/config/file/format.js");
  await printAll(jsonLines(buildJsonSchema()));
}

const restartOption = (): Option => new Option("--restart", "restart the daemon if the change needs it");

export function define(config: Command): void {
  config
    .command("check")
    .description("check all configuration files, without opening a port")
    .action(operatorAction(check));
  config
    .command("list")
    .description("list the system settings, which all nodes share")
    .addOption(jsonOption())
    .action(operatorAction(list));
  config
    .command("set <key> <value> [more...]")
    .description("change a system setting, or keys of watchword.toml")
    .addOption(restartOption())
    .addHelpText("after", `\nThe keys of watchword.toml:\n  ${FILE_KEYS.join("\n  ")}`)
    .action(operatorAction(set));
  config
    .command("unset <keys...>")
    .description("put a system setting, or keys of watchword.toml, back to the default")
    .addOption(restartOption())
    .action(operatorAction(unset));
  config
    .command("export <file>")
    .description("write the configuration as one YAML file for 'watchword apply'; - is standard output")
    .option(
      "--with-secrets",
      "also write the secrets that it refers to, as private files in secrets/ beside it",
    )
    .action(operatorAction(exportFile));
  config.command("schema").description("print that file's JSON Schema, for editors").action(printSchema);
  config
    .command("new-certificate")
    .description("serve HTTPS with a new self-signed certificate")
    .addOption(yesOption())
    .action(operatorAction(newCertificate));
}
