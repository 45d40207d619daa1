import { Fault, withLocation } from "../../engine/base/fault.js";
import { describeLocation } from "../../engine/base/file-location.js";
import { locateDatabase } from "../../engine/config/index.js";
import { checkDatabaseLocation } from "../../engine/db/index.js";
import type { Client } from "../../radius/clients/client.js";
import { readClients } from "../../radius/clients/file/read.js";
import { loadDictionary } from "../../radius/dictionary/load.js";
import { compileDeviceRules, compileReplyRules, type ReplyRules } from "../../radius/reply/rules.js";
import { loadCollector } from "./audit-forward.js";
import { readTlsFiles } from "./certificate.js";
import type { Config } from "./config.js";
import { readPageOptions } from "./pages.js";
import { readRadiusCertificates } from "./radius-certificates.js";
import { servesRadius } from "./radius.js";
import { readSigningKey } from "./signing-key.js";

export function loadReplyRules({ folder, radius }: Config): ReplyRules {
  const dictionary = loadDictionary(radius.dictionaries);
  return withLocation(folder.configFile, () => compileReplyRules(radius.reply, dictionary));
}

/** The daemon starts with such a client, and rejects its logins. */
function findUnsendableAttributes({ radius }: Config, clients: readonly Client[]): string[] {
  const dictionary = loadDictionary(radius.dictionaries);
  return clients.flatMap(({ name, device, location }) => {
    try {
      compileDeviceRules(device.settings, name, dictionary);
      return [];
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      return [`${describeLocation(location)}: every login will be rejected: ${error.message}`];
    }
  });
}

function findRadsecMismatch({ radius }: Config, clients: readonly Client[]): string[] {
  const first = clients.find(({ transport }) => transport === "tls");
  if (radius.radsec) return first ? [] : ["no client has 'proto = tls', so RadSec takes no connection"];
  return first
    ? [`${describeLocation(first.location)}: 'proto = tls' needs radius.radsec in watchword.toml`]
    : [];
}

/** An emptied file is valid TOML, and would give a daemon that runs and serves nobody. */
export function requireListener({ folder, http, radius }: Config): void {
  if (http ?? servesRadius(radius)) return;
  throw new Fault("bad_configuration", `${folder.configFile} names no listener, so nobody could log in`, {
    hint: "set radius.listen or http.listen, or bring the file back from a backup",
  });
}

export interface ConfigReport {
  readonly clients: number;
  readonly warnings: readonly string[];
}

/** Reads every file that the daemon would, opens no port, and throws the `Fault` that would stop it. */
export async function checkConfig(config: Config): Promise<ConfigReport> {
  if (config.http?.tls) readTlsFiles(config.http.tls);
  if (config.phones.listener?.tls) readTlsFiles(config.phones.listener.tls);
  readRadiusCertificates(config.radius);
  if (config.auditForward) loadCollector(config.auditForward);
  readSigningKey(config);
  readPageOptions(config);
  const rules = loadReplyRules(config);
  const ofDatabase = await checkDatabaseLocation(locateDatabase(config.storage));
  if (!servesRadius(config.radius)) {
    return {
      clients: 0,
      warnings: [...ofDatabase, "radius.listen is not set, so no RADIUS request is answered"],
    };
  }
  const { clients, warnings } = await readClients(config.folder.clientsFile);
  const names = clients.all.map(({ name }) => name);
  return {
    clients: names.length,
    warnings: [
      ...ofDatabase,
      ...warnings,
      ...findRadsecMismatch(config, clients.all),
      ...rules.warningsFor(names),
      ...findUnsendableAttributes(config, clients.all),
    ],
  };
}
