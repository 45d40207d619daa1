// Edits of clients.conf, each with its audit row. They work while the database is down.
import { askDaemon } from "../../daemon/control/client.js";
import { recordLocalChange } from "../../engine/audit/operations/audit.js";
import { Fault, Outage } from "../../engine/base/fault.js";
import type { Secret } from "../../engine/base/secret.js";
import { listRadiusServers } from "../../engine/remote/operations/radius-servers.js";
import type { Client } from "../../radius/clients/client.js";
import { deviceSchema } from "../../radius/clients/devices/settings.js";
import { checkChanges, type ClientChanges } from "../../radius/clients/file/changes.js";
import * as file from "../../radius/clients/file/edit.js";
import { type LoadedClients, readClients } from "../../radius/clients/file/read.js";
import { loadDictionary } from "../../radius/dictionary/load.js";
import { compileDeviceRules } from "../../radius/reply/rules.js";
import { editOnAllNodes } from "../nodes/clients.js";
import type { Operator } from "../operator.js";

type Warnings = readonly string[];

/** By way of the configuration, so that a mistyped folder is refused instead of getting a clients.conf. */
const clientsFilePath = ({ config }: Operator): string => config.folder.clientsFile;

export const loadClients = (operator: Operator): Promise<LoadedClients> =>
  readClients(clientsFilePath(operator));

/** Only a warning, since the server may be added next. */
async function checkFirstFactorServer(
  operator: Operator,
  { first_factor_server: wanted }: ClientChanges,
): Promise<Warnings> {
  if (!wanted || (await operator.perform(listRadiusServers, {})).some(({ name }) => name === wanted))
    return [];
  return [
    `there is no RADIUS server ${wanted}; logins get no answer until 'watchword radius server add' has added it`,
  ];
}

/** Puts the change in force, so that a script's next login meets it, and writes its audit row. */
async function finishChange(
  operator: Operator,
  detail: string,
  changes: ClientChanges = {},
): Promise<Warnings> {
  // A daemon that cannot be asked notices the file by itself within a second.
  await askDaemon(operator.config.dataFolder, "reloadClients").catch(() => undefined);
  try {
    await operator.perform(recordLocalChange, { detail });
    return await checkFirstFactorServer(operator, changes);
  } catch (error) {
    if (!(error instanceof Fault || error instanceof Outage)) throw error;
    return [`the change is made, but is not in the audit log: ${error.message}`];
  }
}

async function applyEdit(
  operator: Operator,
  edit: (path: string) => Promise<void>,
  detail: string,
  changes?: ClientChanges,
): Promise<Warnings> {
  let warnings: Warnings = [];
  const aboutNodes = await editOnAllNodes(operator, async () => {
    await edit(clientsFilePath(operator));
    warnings = await finishChange(operator, detail, changes);
  });
  return [...warnings, ...aboutNodes];
}

/** clients.conf is read without the dictionaries, so an attribute that they lack would show only at a login. */
function checkAttributes({ config }: Operator, name: string, changes: ClientChanges): void {
  checkChanges(changes);
  const given = Object.entries(changes).filter(
    ([key, value]) => value && ["group_attribute", "service_type"].includes(key),
  );
  if (given.length === 0) return;
  compileDeviceRules(
    deviceSchema.parse(Object.fromEntries(given)),
    name,
    loadDictionary(config.radius.dictionaries),
  );
}

const describeChanges = (changes: ClientChanges): string[] =>
  Object.entries(changes).map(([key, value]) => {
    if (value === undefined) return `no ${key} of its own`;
    return key === "monitor_password" ? `a new ${key}` : `${key}=${value}`;
  });

export async function changeClient(
  operator: Operator,
  name: string,
  changes: ClientChanges,
  addresses?: readonly string[],
): Promise<Warnings> {
  checkAttributes(operator, name, changes);
  const moved = addresses ? [`now at ${addresses.join(", ")}`] : [];
  const detail = [`changed client ${name}`, ...moved, ...describeChanges(changes)].join("; ");
  return applyEdit(operator, (path) => file.changeClient(path, name, changes, addresses), detail, changes);
}

export async function addClient(operator: Operator, client: file.NewClient): Promise<Warnings> {
  const { name, addresses, settings = {} } = client;
  checkAttributes(operator, name, settings);
  return applyEdit(
    operator,
    (path) => file.addClient(path, client),
    [`added client ${name} at ${addresses.join(", ")}`, ...describeChanges(settings)].join("; "),
    settings,
  );
}

export function setClientSecret(operator: Operator, name: string, secret: Secret): Promise<Warnings> {
  const edit = (path: string) => file.setClientSecret(path, name, secret);
  return applyEdit(operator, edit, `changed the secret of client ${name}`);
}

export async function rotateClientSecret(
  operator: Operator,
  client: Client,
  secret: Secret,
): Promise<Warnings> {
  const { name, transport, requireMessageAuthenticator } = client;
  if (transport === "tls")
    throw new Fault(
      "invalid_input",
      `${name} uses RadSec, where a certificate takes the place of the secret`,
    );
  const edit = (path: string) => file.rotateClientSecret(path, name, secret);
  const warnings = await applyEdit(
    operator,
    edit,
    `gave client ${name} a new secret, and kept the previous one`,
  );
  if (requireMessageAuthenticator === "yes") return warnings;
  return [
    ...warnings,
    "a request with neither Message-Authenticator nor a PAP password is answered with the previous secret; " +
      `if ${name} sends such, as with CHAP, finish the rotation at the moment when you change the device`,
  ];
}

export function dropPreviousSecret(operator: Operator, name: string): Promise<Warnings> {
  const edit = (path: string) => file.dropPreviousSecret(path, name);
  return applyEdit(operator, edit, `removed the previous secret of client ${name}`);
}

export function removeClient(operator: Operator, name: string): Promise<Warnings> {
  return applyEdit(operator, (path) => file.removeClient(path, name), `removed client ${name}`);
}
