// FreeRADIUS's clients go into a file of their own, which our clients.conf includes.
import { join } from "node:path";
import { readTextFile } from "../../engine/text-file.js";
import { type Block, readBlocks } from "../../radius/clients/blocks.js";
import type { Client } from "../../radius/clients/client.js";
import { quoteValue } from "../../radius/clients/quoting.js";
import { nameOf, readClients, settingOf } from "../../radius/clients/read.js";
import { Sources } from "../../radius/clients/sources.js";
import type { Run } from "./run.js";

const MAX_CLIENTS_BYTES = 8 * 1024 * 1024;
const INCLUDE = "$INCLUDE migrated/clients.conf\n";
const HEADING = "# From FreeRADIUS. 'watchword migrate' writes it anew if the clients there have changed.\n";
const KEPT =
  /^(ip(v[46])?addr|netmask|secret|shortname|proto|require_message_authenticator|limit_proxy_state)$/;

/** With includes and variables spelt out, since the files behind them stay with FreeRADIUS. */
function textOf({ label = "", settings }: Block, realm: string | undefined): string {
  const lines = settings
    .filter(({ key }) => KEPT.test(key))
    .map(({ key, value }) => `\t${key} = ${quoteValue(value.reveal(), key)}\n`);
  if (realm !== undefined) lines.push(`\trealm = ${quoteValue(realm, "realm")}\n`);
  return `\nclient ${quoteValue(label, "name")} {\n${lines.join("")}}\n`;
}

const marksOf = ({ name, networks }: Client): string[] => [`name ${name}`, ...networks.map(String)];

/** Gives the number of clients that came over. Each is kept to `realm`, if there is one. */
export async function bringClients(
  { files, report, source }: Run,
  file: string,
  realm: string | undefined,
): Promise<number> {
  const { clientsFile } = files.folder;
  const present = readTextFile(clientsFile, MAX_CLIENTS_BYTES);
  const own = `${present.replace(INCLUDE, "").trimEnd()}\n`;
  const reading = (text: string) => readClients(clientsFile, new Sources(new Map([[clientsFile, text]])));
  const taken = new Set((await reading(own)).clients.all.flatMap(marksOf));
  const theirs = new Map((await readClients(file)).clients.all.map((client) => [client.name, client]));

  const blocks = readBlocks(file, new Sources()).blocks.filter((block) => {
    if (block.key !== "client") return false;
    const name = nameOf(block);
    const client = theirs.get(name);
    const isFree = client && !marksOf(client).some((mark) => taken.has(mark));
    if (client && !isFree && realm !== undefined) {
      report.decide(
        "radius-realm",
        `RADIUS client ${name}`,
        `Watchword has one with this name or address, which may lack realm = ${realm}`,
        "that one stays as it is",
      );
    } else if (!isFree)
      report.note(
        `RADIUS client ${name}`,
        client ? "left out: Watchword has one with this name or address" : "left out: it asks over TCP",
      );
    else if (settingOf(block, "virtual_server")) {
      report.decide(
        "virtual-servers",
        `RADIUS client ${name}`,
        "it has a virtual server of its own, whose rules are not read",
        "it is served like any other",
      );
    }
    return isFree;
  });
  const text = HEADING + blocks.map((block) => textOf(block, realm)).join("");
  await reading(own + text);
  const path = join(files.migratedFolder, "clients.conf");
  files.write(path, text);
  files.copies.set(path, { from: file, digest: source.cipher.digest(text) });
  if (!present.includes(INCLUDE)) files.write(clientsFile, `${own}\n${INCLUDE}`);
  return blocks.length;
}
