import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Random, randomText, READABLE_ALPHABET } from "../../../engine/base/environment.js";
import { Fault } from "../../../engine/base/fault.js";
import { MAX_SECRET_LENGTH } from "../../../engine/base/fields.js";
import { describeLocation, faultAt, FaultAtLocation } from "../../../engine/base/file-location.js";
import { replaceFile } from "../../../engine/base/files.js";
import { Secret } from "../../../engine/base/secret.js";
import { describeUnknownName } from "../../../engine/base/suggest.js";
import { withOwnLineEnds } from "../../../engine/base/text-file.js";
import { GENERIC, getProfile } from "../devices/profiles.js";
import type { Mode } from "../devices/settings.js";
import { type Block, readBlocks } from "./blocks.js";
import { checkChanges, type ClientChanges } from "./changes.js";
import { withFileLock } from "./lock.js";
import { ADDRESS_KEYS, findSetting, readClientName, readClients } from "./read.js";
import { applyChanges, formatSettingLine, quoteValue, splice, widenToLines } from "./rewrite.js";
import { SourceFiles } from "./sources.js";
import { RADSEC_SECRET } from "./transport.js";

/** The longest secret that SonicWall takes. */
const GENERATED_SECRET_LENGTH = 31;

export interface NewClient {
  readonly name: string;
  /** Addresses, networks or host names. */
  readonly addresses: readonly string[];
  readonly secret: Secret;
  /** Left out: the profile's. */
  readonly requireMessageAuthenticator?: Mode;
  /** Further keys of its block, such as `profile`. */
  readonly settings?: ClientChanges;
}

/** The whole new text of one file. */
interface FileEdit {
  readonly file: string;
  readonly text: string;
}

export function generateSecret(random: Random): Secret {
  return new Secret(randomText(random, READABLE_ALPHABET, GENERATED_SECRET_LENGTH));
}

function quoteSecret(secret: Secret): string {
  const text = secret.reveal();
  if (text !== "") return quoteValue(text, "secret");
  throw new Fault("invalid_input", `a secret needs 1 to ${MAX_SECRET_LENGTH} printable characters`);
}

/** `auto` learns from one device, so a client with more addresses cannot have it. */
export function defaultMode({ addresses, settings }: Pick<NewClient, "addresses" | "settings">): Mode {
  const mode = getProfile(settings?.profile ?? GENERIC.name).requireMessageAuthenticator;
  const isOneDevice =
    addresses.length === 1 && !/[/*]/.test(addresses.join().replace(/(?<=^[\d.]+)\/32$|\/128$/, ""));
  return mode === "auto" && !isOneDevice ? "no" : mode;
}

function checkAddresses(addresses: readonly string[]): void {
  if (addresses.length === 0 || !addresses.every((address) => /^[\w.:/*[\]-]+$/.test(address))) {
    throw new Fault("invalid_input", "a client needs an address, a network or a host name");
  }
}

function getBlock(name: string, blocks: readonly Block[]): Block {
  const [block, second] = blocks.filter((candidate) => readClientName(candidate) === name);
  if (!block) throw new Fault("not_found", describeUnknownName("client", name, blocks.map(readClientName)));
  if (second) {
    const places = `${describeLocation(block.location)} and ${describeLocation(second.location)}`;
    throw new Fault("invalid_input", `two clients are named '${name}': ${places}`, { hint: "edit the file" });
  }
  return block;
}

/** Nothing is written unless the result reads without error. */
async function edit(
  path: string,
  change: (blocks: Block[], sources: SourceFiles) => FileEdit,
): Promise<void> {
  await withFileLock(path, async () => {
    const sources = new SourceFiles(new Map(existsSync(path) ? [] : [[path, ""]]));
    const blocks = readBlocks(path, sources).blocks.filter(({ key }) => key === "client");
    const { file, text } = change(blocks, sources);
    await readClients(path, new SourceFiles(new Map([[file, text]])));
    if (sources.changes() !== "") {
      throw new Fault("in_use", `${path} was changed by someone else meanwhile`, { hint: "try again" });
    }
    replaceFile(file, withOwnLineEnds(file, text));
  });
}

/** Appends to the main file, which is made if it is missing. */
export async function addClient(path: string, client: NewClient): Promise<void> {
  const { name, addresses, secret, requireMessageAuthenticator } = client;
  if (!/^\w[\w.-]{0,63}$/.test(name)) {
    throw new Fault(
      "invalid_input",
      "a client's name has 1 to 64 letters, digits, dots, dashes or underscores",
    );
  }
  checkAddresses(addresses);
  checkChanges(client.settings ?? {});
  const settings: ClientChanges = {
    require_message_authenticator: requireMessageAuthenticator ?? defaultMode(client),
    ...client.settings,
  };
  // Written out, the well-known secret would stay behind if the client were changed to UDP.
  const isImplied = settings.proto === "tls" && secret.reveal() === RADSEC_SECRET;
  const lines = [
    ...addresses.map((address) => `ipaddr = ${address}`),
    ...(isImplied ? [] : [`secret = ${quoteSecret(secret)}`]),
    ...Object.entries(settings).flatMap(([key, value]) =>
      value === undefined ? [] : formatSettingLine(key, value),
    ),
  ];
  const block = `client ${name} {\n${lines.map((line) => `\t${line}\n`).join("")}}\n`;
  const file = resolve(path);
  let firstNewLine = Infinity;
  await edit(file, (blocks, sources) => {
    const existing = blocks.find((other) => readClientName(other).toLowerCase() === name.toLowerCase());
    if (existing) {
      throw new Fault(
        "already_exists",
        `client '${name}' already exists at ${describeLocation(existing.location)}`,
      );
    }
    const text = sources.readText(file);
    const gap = text === "" || text.endsWith("\n\n") ? "" : text.endsWith("\n") ? "\n" : "\n\n";
    firstNewLine = (text + gap).split("\n").length;
    return { file, text: text + gap + block };
  }).catch((error: unknown) => {
    // The new block was never written, so an error in it must not name a line of the file.
    const isInNewBlock =
      error instanceof FaultAtLocation && error.location.file === file && error.location.line >= firstNewLine;
    throw isInNewBlock ? new Fault("invalid_input", error.problem, { hint: error.hint }) : error;
  });
}

/** Removes the block from whichever file holds it. Comments around it stay. */
export async function removeClient(path: string, name: string): Promise<void> {
  await edit(resolve(path), (blocks, sources) => {
    const block = getBlock(name, blocks);
    const text = sources.readText(block.location.file);
    return { file: block.location.file, text: splice(text, widenToLines(text, block), "") };
  });
}

/** `describe` gives the changes, once it has seen the client's block. */
function editBlock(
  path: string,
  name: string,
  describe: (block: Block) => ClientChanges,
  addresses?: readonly string[],
): Promise<void> {
  return edit(resolve(path), (blocks, sources) => {
    const block = getBlock(name, blocks);
    const { file } = block.location;
    return { file, text: applyChanges(sources.readText(file), block, describe(block), addresses) };
  });
}

function getOwnSecret(block: Block): string {
  const setting = findSetting(block, "secret");
  if (!setting) throw faultAt(block.location, `client '${readClientName(block)}' has no secret to change`);
  if (setting.referenced || setting.location.file !== block.location.file) {
    throw faultAt(setting.location, "other clients may share this secret", "edit the file");
  }
  return setting.value.reveal();
}

/** Afterwards no other secret works, as is needed when one has leaked. */
export async function setClientSecret(path: string, name: string, secret: Secret): Promise<void> {
  quoteSecret(secret);
  await editBlock(path, name, (block) => {
    getOwnSecret(block);
    return { secret: secret.reveal(), previous_secret: undefined };
  });
}

/** The secret so far goes on working as `previous_secret`. */
export async function rotateClientSecret(path: string, name: string, secret: Secret): Promise<void> {
  quoteSecret(secret);
  await editBlock(path, name, (block) => {
    const current = getOwnSecret(block);
    if (current === secret.reveal()) throw new Fault("invalid_input", `${name} has that secret already`);
    if (![undefined, "", current].includes(findSetting(block, "previous_secret")?.value.reveal())) {
      throw new Fault("in_use", `${name} still has a previous secret, which a device may need`, {
        hint: `run 'watchword client rotate ${name} --finish' first`,
      });
    }
    return { secret: secret.reveal(), previous_secret: current };
  });
}

export const dropPreviousSecret = (path: string, name: string): Promise<void> =>
  editBlock(path, name, () => ({ previous_secret: undefined }));

/** `addresses` replace all that the client has. */
export async function changeClient(
  path: string,
  name: string,
  changes: ClientChanges,
  addresses?: readonly string[],
): Promise<void> {
  checkChanges(changes);
  if (addresses) checkAddresses(addresses);
  const describe = (block: Block): ClientChanges => {
    // With an `ipaddr`, the label would become the name, and policies that name the client would miss it.
    if (addresses && block.label !== name && !block.settings.some(({ key }) => ADDRESS_KEYS.has(key)))
      throw faultAt(block.location, `the address of '${name}' is the label of its block`, "edit the file");
    return changes;
  };
  await editBlock(path, name, describe, addresses);
}
