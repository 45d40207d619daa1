import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { type Random, randomText, READABLE } from "../../engine/environment.js";
import { Fault } from "../../engine/fault.js";
import { MAX_SECRET_LENGTH } from "../../engine/fields.js";
import { replaceFile } from "../../engine/files.js";
import { Secret } from "../../engine/secret.js";
import { unknownName } from "../../engine/suggest.js";
import { describePlace, faultAt } from "../place.js";
import { type Block, readBlocks } from "./blocks.js";
import type { Mode } from "./client.js";
import { whileLocked } from "./lock.js";
import { nameOf, readClients, settingOf } from "./read.js";
import { Sources } from "./sources.js";
import { quote, type Span } from "./syntax.js";

/** SonicWall takes no more. */
const GENERATED_SECRET_LENGTH = 31;

export interface NewClient {
  readonly name: string;
  /** Addresses, networks or host names. */
  readonly addresses: readonly string[];
  readonly secret: Secret;
  /** Left out: `yes`. */
  readonly requireMessageAuthenticator?: Mode;
}

/** The whole new text of one file. */
interface Draft {
  readonly file: string;
  readonly text: string;
}

export function generateSecret(random: Random): Secret {
  return new Secret(randomText(random, READABLE, GENERATED_SECRET_LENGTH));
}

function quoteSecret(secret: Secret): string {
  const text = secret.reveal();
  if (text === "" || text.length > MAX_SECRET_LENGTH || /[\p{Cc}\p{Surrogate}]/u.test(text)) {
    throw new Fault("invalid_input", `a secret needs 1 to ${MAX_SECRET_LENGTH} printable characters`);
  }
  if (/\\('|$)/.test(text.replaceAll("\\\\", "--"))) {
    throw new Fault("invalid_input", "clients.conf cannot hold a secret with a backslash last or before a '");
  }
  return quote(text);
}

function blockNamed(name: string, blocks: readonly Block[]): Block {
  const [block, second] = blocks.filter((candidate) => nameOf(candidate) === name);
  if (!block) throw new Fault("not_found", unknownName("client", name, blocks.map(nameOf)));
  if (second) {
    const places = `${describePlace(block.place)} and ${describePlace(second.place)}`;
    throw new Fault("invalid_input", `two clients are named '${name}': ${places}`, { hint: "edit the file" });
  }
  return block;
}

const splice = (text: string, { start, end }: Span, inserted: string): string =>
  text.slice(0, start) + inserted + text.slice(end);

/** Widens a span to its lines, if nothing else is on them. */
function withOwnLines(text: string, span: Span): Span {
  const before = text.slice(text.lastIndexOf("\n", span.start) + 1, span.start);
  const after = /^[^\S\n]*(\n|$)/.exec(text.slice(span.end))?.[0];
  if (before.trim() !== "" || after === undefined) return span;
  const start = span.start - before.length;
  const end = span.end + after.length;
  const leavesGap = text.endsWith("\n\n", start) && (end === text.length || text[end] === "\n");
  return { start: leavesGap ? start - 1 : start, end };
}

/** Nothing is written unless the result reads without error. */
async function edit(path: string, change: (blocks: Block[], sources: Sources) => Draft): Promise<void> {
  await whileLocked(path, async () => {
    const sources = new Sources(new Map(existsSync(path) ? [] : [[path, ""]]));
    const blocks = readBlocks(path, sources).blocks.filter(({ key }) => key === "client");
    const { file, text } = change(blocks, sources);
    await readClients(path, new Sources(new Map([[file, text]])));
    if (sources.changes() !== "") {
      throw new Fault("in_use", `${path} was changed by someone else meanwhile`, { hint: "try again" });
    }
    const usesCrLf = existsSync(file) && readFileSync(file).includes("\r");
    replaceFile(file, usesCrLf ? text.replaceAll("\n", "\r\n") : text);
  });
}

/** Appends to the main file, which is made if it is missing. */
export async function addClient(path: string, client: NewClient): Promise<void> {
  const { name, addresses, secret, requireMessageAuthenticator = "yes" } = client;
  if (!/^\w[\w.-]{0,63}$/.test(name)) {
    throw new Fault(
      "invalid_input",
      "a client's name has 1 to 64 letters, digits, dots, dashes or underscores",
    );
  }
  if (addresses.length === 0 || !addresses.every((address) => /^[\w.:/*[\]-]+$/.test(address))) {
    throw new Fault("invalid_input", "a client needs an address, a network or a host name");
  }
  const lines = [
    ...addresses.map((address) => `ipaddr = ${address}`),
    `secret = ${quoteSecret(secret)}`,
    `require_message_authenticator = ${requireMessageAuthenticator}`,
  ];
  const block = `client ${name} {\n${lines.map((line) => `\t${line}\n`).join("")}}\n`;
  const file = resolve(path);
  await edit(file, (blocks, sources) => {
    const rival = blocks.find((other) => nameOf(other).toLowerCase() === name.toLowerCase());
    if (rival) {
      throw new Fault("already_exists", `client '${name}' already exists at ${describePlace(rival.place)}`);
    }
    const text = sources.textOf(file);
    const gap = text === "" || text.endsWith("\n\n") ? "" : text.endsWith("\n") ? "\n" : "\n\n";
    return { file, text: text + gap + block };
  });
}

/** Removes the block from whichever file holds it. Comments around it stay. */
export async function removeClient(path: string, name: string): Promise<void> {
  await edit(resolve(path), (blocks, sources) => {
    const block = blockNamed(name, blocks);
    const text = sources.textOf(block.place.file);
    return { file: block.place.file, text: splice(text, withOwnLines(text, block), "") };
  });
}

export async function setClientSecret(path: string, name: string, secret: Secret): Promise<void> {
  const quoted = quoteSecret(secret);
  await edit(resolve(path), (blocks, sources) => {
    const block = blockNamed(name, blocks);
    const setting = settingOf(block, "secret");
    if (!setting) throw faultAt(block.place, `client '${name}' has no secret to change`);
    const { file } = setting.place;
    if (setting.referenced || file !== block.place.file) {
      throw faultAt(setting.place, "other clients may share this secret", "edit the file");
    }
    return { file, text: splice(sources.textOf(file), setting, quoted) };
  });
}
