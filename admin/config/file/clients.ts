// The section clients, which is clients.conf and the files that it includes.
import { existsSync } from "node:fs";
import { z } from "#zod";
import { Fault } from "../../../engine/base/fault.js";
import { describeLocation, faultAt, FaultAtLocation } from "../../../engine/base/file-location.js";
import { withOwnLineEnds } from "../../../engine/base/text-file.js";
import {
  byName,
  type Entries,
  EntryFault,
  findEntryChanges,
  isSameEntry,
  revealSecrets,
  scalar,
  secretReference,
  type Table,
  withEntryPath,
} from "../../../engine/config/operations/file/entry.js";
import type { SectionFormat } from "../../../engine/config/operations/file/section.js";
import type { Client } from "../../../radius/clients/client.js";
import { deviceSchema } from "../../../radius/clients/devices/settings.js";
import { type Block, readBlocks } from "../../../radius/clients/file/blocks.js";
import type { ClientChanges } from "../../../radius/clients/file/changes.js";
import { defaultMode } from "../../../radius/clients/file/edit.js";
import {
  ADDRESS_KEYS,
  CLIENT_KEYS,
  findSetting,
  readClientName,
  readClients,
} from "../../../radius/clients/file/read.js";
import {
  applyChanges,
  formatSettingLine,
  quoteValue,
  splice,
  widenToLines,
} from "../../../radius/clients/file/rewrite.js";
import { SourceFiles } from "../../../radius/clients/file/sources.js";
import { RADSEC_SECRET } from "../../../radius/clients/file/transport.js";
import { loadDictionary } from "../../../radius/dictionary/load.js";
import { compileDeviceRules } from "../../../radius/reply/rules.js";
import { isWithin } from "../../backup/paths.js";
import type { Operator } from "../../operator.js";
import { warnOfClients } from "./client-warnings.js";
import type { FilePlan } from "./file-plan.js";

const SECRET_KEYS = ["secret", "previous_secret", "monitor_password"];
/** An entry's name, `addresses` and `certificate_names` stand for these. */
const REPLACED_KEYS = [...ADDRESS_KEYS.keys(), "netmask", "shortname", "certificate_name"];
const KEYS = CLIENT_KEYS.filter((key) => !REPLACED_KEYS.includes(key));
const DESCRIBED: Readonly<Record<string, z.ZodType | undefined>> = deviceSchema.shape;

const clientSchema = z.strictObject({
  addresses: z
    .array(z.string().regex(/^[\w.:/*[\]-]+$/, "must be an address, a network or a host name"))
    .min(1),
  certificate_names: z
    .array(z.string())
    .optional()
    .describe("With proto tls, its certificate must contain one."),
  ...Object.fromEntries(
    KEYS.map((key) => {
      const field: z.ZodType = SECRET_KEYS.includes(key) ? secretReference : scalar;
      return [key, field.optional().describe(DESCRIBED[key]?.description ?? "")];
    }),
  ),
});

export const CLIENTS: SectionFormat = { key: "clients", title: "client", schema: clientSchema };

/** An entry as the lines of a block. */
interface ClientLines {
  readonly addresses: readonly string[];
  readonly certificateNames: readonly string[];
  readonly settings: ClientChanges;
}

interface ClientFiles {
  readonly sources: SourceFiles;
  readonly clients: readonly Client[];
  readonly blocks: ReadonlyMap<string, Block>;
  readonly entries: Entries;
}

function toEntry(client: Client, block: Block): Table {
  const written = block.settings.filter(({ key }) => ADDRESS_KEYS.has(key) || key === "netmask");
  const isPlain = written.length > 0 && written.every(({ key }) => key === "ipaddr");
  const settings = KEYS.flatMap((key): (readonly [string, unknown])[] => {
    const value = findSetting(block, key)?.value;
    if (!SECRET_KEYS.includes(key)) return value ? [[key, value.reveal()] as const] : [];
    const isImplied = client.transport === "tls" && value?.reveal() === RADSEC_SECRET;
    return value?.reveal() && !isImplied ? [[key, value] as const] : [];
  });
  return {
    addresses: isPlain ? written.map(({ value }) => value.reveal()) : client.networks.map(String),
    // Always written, because a new client that does not say gets a stricter value than clients.conf gives.
    require_message_authenticator: client.requireMessageAuthenticator,
    ...Object.fromEntries(settings),
    ...(client.certificateNames.length > 0 && { certificate_names: client.certificateNames }),
  };
}

function toLines(entry: unknown): ClientLines {
  const {
    addresses,
    certificate_names: certificateNames = [],
    ...values
  } = revealSecrets(entry) as {
    addresses: string[];
    certificate_names?: string[];
  };
  const toText = (value: unknown): string =>
    value === true ? "yes" : value === false ? "no" : String(value);
  const settings = Object.fromEntries(Object.entries(values).map(([key, value]) => [key, toText(value)]));
  if (!Object.hasOwn(settings, "require_message_authenticator"))
    settings.require_message_authenticator = defaultMode({ addresses, settings });
  return { addresses, certificateNames, settings };
}

function formatBlock(name: string, { addresses, certificateNames, settings }: ClientLines): string {
  const lines = [
    ...addresses.map((address) => `ipaddr = ${address}`),
    ...certificateNames.map((each) => formatSettingLine("certificate_name", each)),
    ...Object.entries(settings).map(([key, value = ""]) => formatSettingLine(key, value)),
  ];
  return `client ${quoteValue(name, "name")} {\n${lines.map((line) => `\t${line}\n`).join("")}}`;
}

/** Touches only the lines that differ, so that comments and variables stay. */
function editBlock(text: string, block: Block, before: ClientLines, after: ClientLines): string {
  const isMoved = before.addresses.join() !== after.addresses.join();
  const isLabelAddress = !block.settings.some(({ key }) => ADDRESS_KEYS.has(key));
  if ((isMoved && isLabelAddress) || before.certificateNames.join("\n") !== after.certificateNames.join("\n"))
    return splice(text, block, formatBlock(readClientName(block), after));
  const differing = KEYS.filter((key) => before.settings[key] !== after.settings[key]);
  const changes = Object.fromEntries(differing.map((key) => [key, after.settings[key]]));
  return applyChanges(text, block, changes, isMoved ? after.addresses : undefined);
}

const readClientBlocks = (path: string, sources: SourceFiles): Block[] =>
  readBlocks(path, sources).blocks.filter(({ key }) => key === "client");

/** `drafts` stand in for files. */
export async function readClientFiles(
  { config }: Operator,
  drafts: ReadonlyMap<string, string> = new Map(),
): Promise<ClientFiles> {
  const path = config.folder.clientsFile;
  const sources = new SourceFiles(new Map([...(existsSync(path) ? [] : [[path, ""] as const]), ...drafts]));
  const clients = (await readClients(path, sources)).clients.all;
  const byPlace = new Map(
    readClientBlocks(path, sources).map((block) => [
      `${describeLocation(block.location)} ${readClientName(block)}`,
      block,
    ]),
  );
  const blocks = new Map<string, Block>();
  const entries = clients.map((client): [string, Table] => {
    const { name, location } = client;
    const block = byPlace.get(`${describeLocation(location)} ${name}`) as Block;
    if (blocks.has(name))
      throw faultAt(location, `a second client is named '${name}'`, "give one of them another name");
    blocks.set(name, block);
    return [name, toEntry(client, block)];
  });
  return { sources, clients, blocks, entries: new Map(entries.sort(byName)) };
}

/** The lines of a draft were never written, so its error is given as one of the entry. */
async function readDrafts(operator: Operator, drafts: ReadonlyMap<string, string>): Promise<ClientFiles> {
  try {
    return await readClientFiles(operator, drafts);
  } catch (error) {
    if (!(error instanceof FaultAtLocation)) throw error;
    const { file, line } = error.location;
    const block = readClientBlocks(operator.folder.clientsFile, new SourceFiles(drafts)).findLast(
      ({ location }) => location.file === file && location.line <= line,
    );
    const path = block ? [CLIENTS.key, readClientName(block)] : [CLIENTS.key];
    throw new EntryFault(path, { code: "invalid_input", message: error.problem, hint: error.hint });
  }
}

/** clients.conf is read without the dictionaries, so an attribute that they lack would show only at a login. */
async function checkAttributes({ config }: Operator, clients: readonly Client[]): Promise<void> {
  const dictionary = loadDictionary(config.radius.dictionaries);
  for (const { name, device } of clients)
    await withEntryPath([CLIENTS.key, name], () => compileDeviceRules(device.settings, name, dictionary));
}

async function draftFiles(
  operator: Operator,
  { sources, blocks, entries }: ClientFiles,
  wanted: Entries,
  prune: boolean,
): Promise<Map<string, string>> {
  const { path: folder, clientsFile } = operator.folder;
  const drafts = new Map<string, string>();
  const textOf = (file: string): string => drafts.get(file) ?? sources.readText(file);
  // Last block first, so that an edit does not shift the offsets of those still to be done.
  for (const [name, block] of [...blocks].sort(([, one], [, other]) => other.start - one.start)) {
    const [stored, entry] = [entries.get(name), wanted.get(name)];
    if (entry === undefined ? !prune : isSameEntry(stored, entry)) continue;
    const { file } = block.location;
    await withEntryPath([CLIENTS.key, name], () => {
      const text = textOf(file);
      const edited =
        entry === undefined
          ? splice(text, widenToLines(text, block), "")
          : editBlock(text, block, toLines(stored), toLines(entry));
      if (edited === text) return;
      if (!isWithin(folder, file))
        throw new Fault("invalid_input", `is in ${file}, outside of ${folder}`, {
          hint: "edit that file",
        });
      drafts.set(file, edited);
    });
  }
  const added: string[] = [];
  for (const [name, entry] of wanted) {
    if (!blocks.has(name))
      added.push(await withEntryPath([CLIENTS.key, name], () => formatBlock(name, toLines(entry))));
  }
  if (added.length > 0)
    drafts.set(clientsFile, `${[textOf(clientsFile).trimEnd(), ...added].filter(Boolean).join("\n\n")}\n`);
  return drafts;
}

export async function planClients(
  operator: Operator,
  before: ClientFiles,
  wanted: Entries,
  prune: boolean,
): Promise<FilePlan> {
  const drafts = await draftFiles(operator, before, wanted, prune);
  const after = drafts.size > 0 ? await readDrafts(operator, drafts) : before;
  await checkAttributes(
    operator,
    after.clients.filter(({ name }) => wanted.has(name)),
  );
  const changes = findEntryChanges(CLIENTS.title, before.entries, after.entries);
  const edited = changes.length > 0 ? [...drafts] : [];
  return {
    changes,
    warnings: warnOfClients(before.clients, after.clients),
    unnamed: [...after.entries.keys()].flatMap((name) =>
      wanted.has(name) ? [] : `${CLIENTS.title} ${name}`,
    ),
    files: new Map(edited.map(([file, text]) => [file, Buffer.from(withOwnLineEnds(file, text))])),
    isOutdated: () => before.sources.changes() !== "",
  };
}
