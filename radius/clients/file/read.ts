import { hash } from "node:crypto";
import { resolve } from "node:path";
import { describeLocation, faultAt, type FileLocation } from "../../../engine/base/file-location.js";
import { Network } from "../../../engine/base/network.js";
import { Secret } from "../../../engine/base/secret.js";
import { suggestName } from "../../../engine/base/suggest.js";
import { SharedSecret } from "../../wire/shared-secret.js";
import type { Client, Clients, Transport } from "../client.js";
import { DEVICE_KEYS, type Mode } from "../devices/settings.js";
import { ClientTable } from "../table.js";
import { type AddressSetting, type Family, resolveNetworks } from "./addresses.js";
import { type Block, readBlocks, type Setting } from "./blocks.js";
import { readDevice } from "./device.js";
import { SourceFiles } from "./sources.js";
import {
  parseDisconnectPort,
  parseTransport,
  RADSEC_SECRET,
  readCertificateNames,
  TRANSPORT_KEYS,
} from "./transport.js";

const MAX_CLIENTS = 10_000;
const MAX_WARNINGS = 100;
const CLIENT_NAME = /^[^\p{C}]{1,128}$/u;

export const ADDRESS_KEYS = new Map<string, Family>([
  ["ipaddr", 0],
  ["ipv4addr", 4],
  ["ipv6addr", 6],
]);
export const CLIENT_KEYS = [
  ...ADDRESS_KEYS.keys(),
  ...TRANSPORT_KEYS,
  ..."netmask secret shortname require_message_authenticator limit_proxy_state profile".split(" "),
  "previous_secret",
  ...DEVICE_KEYS,
];
const FREERADIUS_KEYS = (
  "nas_type nastype login password virtual_server coa_server response_window src_ipaddr limit clients " +
  "dynamic_clients lifetime directory rate_limit"
).split(" ");

export const MODE_WORDS = new Map<string, Mode>([
  ...["yes", "true", "on"].map((word) => [word, "yes"] as const),
  ...["no", "false", "off"].map((word) => [word, "no"] as const),
  ["auto", "auto"],
]);

type Warn = (location: FileLocation, text: string) => void;

export interface LoadedClients {
  readonly clients: Clients;
  /** What has no effect or may not mean what it seems, each with file and line. */
  readonly warnings: readonly string[];
}

export function findSetting(block: Block, key: string): Setting | undefined {
  const [first, second] = block.settings.filter((setting) => setting.key === key);
  if (second) throw faultAt(second.location, `'${key}' is set twice`);
  return first;
}

const readSettingText = (block: Block, key: string): string | undefined =>
  findSetting(block, key)?.value.reveal();

/** Names only keys that we know: an unknown one may be a secret that slipped onto a line of its own. */
function describeUnusedKey(key: string): string {
  if (FREERADIUS_KEYS.includes(key)) return `'${key}' has no effect in Watchword`;
  if (CLIENT_KEYS.includes(key)) return `'${key}' has no effect outside a client block`;
  const nearest = suggestName(key, [...CLIENT_KEYS, "client"]);
  return `this is unknown and has no effect${nearest === undefined ? "" : `; ${nearest}`}`;
}

const isReferenced = ({ settings, blocks }: Block): boolean =>
  settings.some(({ referenced }) => referenced) || blocks.some(isReferenced);

function warnOfUnused(settings: readonly Setting[], blocks: readonly Block[], warn: Warn): void {
  for (const { key, location, referenced } of settings)
    if (!referenced) warn(location, describeUnusedKey(key));
  for (const block of blocks) if (!isReferenced(block)) warn(block.location, describeUnusedKey(block.key));
}

function readAddresses({ settings }: Block): AddressSetting[] {
  return settings.flatMap(({ key, value, location }) => {
    const family = ADDRESS_KEYS.get(key);
    return family === undefined ? [] : [{ text: value.reveal(), family, location }];
  });
}

/** The label, unless that is the address, as in old files, and there is a `shortname`. */
export function readClientName(block: Block): string {
  const { label = "" } = block;
  const labelIsAddress = readAddresses(block).length === 0 || Network.parse(label) !== undefined;
  return (labelIsAddress ? readSettingText(block, "shortname") : undefined) ?? label;
}

function readMode(block: Block, key: string, fallback: Mode, networks: readonly Network[], warn: Warn): Mode {
  const setting = findSetting(block, key);
  if (!setting) return fallback;
  const mode = MODE_WORDS.get(setting.value.reveal().toLowerCase());
  if (!mode) throw faultAt(setting.location, `'${key}' must be yes, no or auto`);
  if (mode !== "auto" || (networks.length === 1 && networks[0]?.isSingleHost)) return mode;
  // One device's first packet would decide for all the others.
  warn(setting.location, `'auto' needs a client with one address; '${key}' is taken as '${fallback}'`);
  return fallback;
}

function readSecret(block: Block, transport: Transport, warn: Warn): Secret {
  const setting = findSetting(block, "secret");
  if (!setting && transport === "tls") return new Secret(RADSEC_SECRET);
  if (!setting?.value.reveal())
    throw faultAt(block.location, `client '${readClientName(block)}' has no secret`);
  const { value, location } = setting;
  if (/\\[0-7]{3}/.test(value.reveal())) {
    warn(location, "the secret's backslashes and digits are taken as they stand, not as octal codes");
  }
  if (/\P{ASCII}/u.test(value.reveal())) {
    warn(
      location,
      "the secret is not ASCII; it works only if this file and the device both have it in UTF-8",
    );
  }
  return value;
}

function withPreviousSecret(client: Client, block: Block, warn: Warn): Client {
  const setting = findSetting(block, "previous_secret");
  if (!setting) return client;
  const { value: secret, location } = setting;
  if (secret.reveal() === "" || secret.reveal() === client.secret.reveal()) {
    warn(location, "'previous_secret' has no effect, because it is empty or the same as 'secret'");
    return client;
  }
  // The id is stored. It is short and depends on both secrets, so that it is of no use for guessing either.
  const id = hash("sha256", `${secret.reveal()}\n${client.secret.reveal()}`).slice(0, 8);
  const sharedSecret = new SharedSecret(secret);
  const previous: Client = { ...client, secret, sharedSecret, rotation: { id, secret: "previous" } };
  return { ...client, previous, rotation: { id, secret: "current" } };
}

async function parseClient(block: Block, transport: Transport, warn: Warn): Promise<Client> {
  const { location, label = "" } = block;
  const name = readClientName(block);
  if (!CLIENT_NAME.test(name))
    throw faultAt(location, "a client needs a name of 1 to 128 printable characters");
  const nested = block.blocks.find(({ key }) => key === "client");
  if (nested) throw faultAt(nested.location, "a client cannot be inside another; is a '}' missing above?");

  const secret = readSecret(block, transport, warn);
  const shortname = findSetting(block, "shortname");
  if (shortname && shortname.value.reveal() !== name) {
    warn(shortname.location, `'shortname' has no effect here; the client's name is '${name}'`);
  }
  const unknown = block.settings.filter(({ key }) => !CLIENT_KEYS.includes(key));
  warnOfUnused(unknown, block.blocks, warn);

  const addresses = readAddresses(block);
  // A label without a dot is a name whose `ipaddr` was forgotten or misspelt, and DNS must not fill that in.
  if (addresses.length === 0 && !/[.:/*]|^localhost$/.test(label)) {
    throw faultAt(location, `client '${name}' has no ipaddr`);
  }
  const networks: Network[] = [];
  const netmask = readSettingText(block, "netmask");
  for (const address of addresses.length > 0 ? addresses : [{ text: label, family: 0, location } as const]) {
    networks.push(...(await resolveNetworks(address, netmask)));
  }
  return {
    name,
    networks,
    transport,
    certificateNames: readCertificateNames(block, transport),
    disconnectPort: parseDisconnectPort(findSetting(block, "disconnect_port"), transport),
    secret,
    sharedSecret: new SharedSecret(secret),
    requireMessageAuthenticator: readMode(block, "require_message_authenticator", "no", networks, warn),
    limitProxyState: readMode(block, "limit_proxy_state", "yes", networks, warn),
    device: readDevice(block, (key) => findSetting(block, key)),
    location,
  };
}

/** Reads clients.conf and what it includes. Throws a `Fault` with file and line, and never with a secret. */
export async function readClients(path: string, sources = new SourceFiles()): Promise<LoadedClients> {
  const warnings: string[] = [];
  const warn: Warn = (location, text) => {
    if (warnings.length < MAX_WARNINGS) warnings.push(`${describeLocation(location)}: ${text}`);
    else warnings[MAX_WARNINGS] = "further warnings are left out";
  };
  const root = readBlocks(resolve(path), sources);
  const clientBlocks = root.blocks.filter(({ key }) => key === "client");
  const otherBlocks = root.blocks.filter(({ key }) => key !== "client");
  const excess = clientBlocks[MAX_CLIENTS];
  if (excess) throw faultAt(excess.location, `there may be ${MAX_CLIENTS} clients at most`);
  warnOfUnused(root.settings, otherBlocks, warn);

  const clients: Client[] = [];
  for (const block of clientBlocks) {
    const transport = parseTransport(findSetting(block, "proto"), warn);
    if (transport) clients.push(withPreviousSecret(await parseClient(block, transport, warn), block, warn));
  }
  if (clients.length === 0) warn(root.location, "there is no client, so no request will be answered");
  return { clients: new ClientTable(clients), warnings };
}
