import { type Command, Option } from "commander";
import { enableEap, type EnableOptions, SERVER_KEY_TYPES } from "../../admin/eap/enable.js";
import { PROFILE_METHOD_NAMES, type ProfileOptions, writeProfiles } from "../../admin/eap/profiles/write.js";
import type { Operator } from "../../admin/operator.js";
import { printEditResult } from "../config-edit.js";
import { operatorAction, uninterrupted } from "../invocation.js";
import { print, warn } from "../terminal/output.js";
import { isoTimeOrNull, localTime } from "../terminal/time.js";

async function enable(operator: Operator, name: string | undefined, flags: EnableOptions): Promise<void> {
  await operator.unlock();
  const enabled = await uninterrupted(() => enableEap(operator, { ...flags, name }));
  if (enabled.isNewCa) print(`Made the CA ${enabled.ca}.`);
  const until = localTime(isoTimeOrNull(enabled.expires));
  print(
    `EAP is on, with a certificate for ${enabled.name} from the CA ${enabled.ca}. It lasts until ${until}.`,
  );
  printEditResult(enabled);
  print("For devices that have no profile yet: watchword eap profiles --ssid NAME --output FOLDER");
}

async function profiles(operator: Operator, flags: ProfileOptions): Promise<void> {
  const { network, files, warnings } = await writeProfiles(operator, flags);
  warn(warnings);
  print(`Wrote profiles for the method ${network.method}. They trust only ${network.serverName}.`);
  print(...files.map(({ path, use }) => `  ${path}: for ${use}`));
}

export function define(eap: Command): void {
  eap
    .command("enable [name]")
    .description("make or renew the server's certificate for this host name, and turn EAP on")
    .option("--ca <name>", "the CA that signs (default: the present or the only one, or a new one)")
    .addOption(
      new Option("--key-type <type>", "the kind of key for the server (default: rsa2048)").choices(
        SERVER_KEY_TYPES,
      ),
    )
    .option("--replace", "allow a new name or CA; devices then need new profiles")
    .action(operatorAction(enable));
  eap
    .command("profiles")
    .description("write Wi-Fi profiles that pin the CA and the server's name")
    .requiredOption("--ssid <name>", "the network's name")
    .requiredOption("--output <folder>", "where the files go")
    .addOption(
      new Option("--method <method>", "how devices log in (default: ttls)").choices(PROFILE_METHOD_NAMES),
    )
    .option("--user <name>", "fill in this user's name")
    .option("--pkcs12 <file>", "for EAP-TLS: put this key and certificate of a user into the profiles")
    .option("--ca-file <file>", "the root CA, if the server's certificate is not from a CA of Watchword")
    .action(operatorAction(profiles));
}
