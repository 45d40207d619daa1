// Finds the files that belong in a backup.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { auditForwardTlsPaths } from "../../daemon/config/audit-forward.js";
import type { Config } from "../../daemon/config/config.js";
import { phoneTlsPaths } from "../../daemon/config/phones.js";
import { radiusTlsPaths } from "../../daemon/config/radius.js";
import { isSafeName, MAX_MEMBER_BYTES } from "../../engine/backup/index.js";
import { Fault } from "../../engine/base/fault.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { readDefinitions, Settings } from "../../engine/config/index.js";
import { keyFilePaths } from "../../engine/crypto/index.js";
import { databaseTlsPaths, type DbReader } from "../../engine/db/index.js";
import { listScripts } from "../../engine/events/index.js";
import { CERTIFICATE_POLICIES, readTrustAnchors, TRUST_ANCHOR_FOLDER } from "../../engine/tokens/index.js";
import { readBlocks } from "../../radius/clients/file/blocks.js";
import { SourceFiles } from "../../radius/clients/file/sources.js";
import { listNeeds } from "./omissions.js";
import { outsideName, readOutsideFile } from "./outside-files.js";
import { isState, isWithin, liesInside, resolveRealPath } from "./paths.js";

export const MAX_FILES = 5000;
export const MAX_FILES_BYTES = 64 * 1024 * 1024;
const SQLITE_MAGIC = Buffer.from("SQLite format 3\0");

/** By their path in the installation's folder. */
export type Files = ReadonlyMap<string, Buffer>;

export interface CollectedFiles {
  readonly files: Files;
  /** The paths of those that are copies of files outside the folder. */
  readonly outside: readonly string[];
  readonly leftOut: readonly string[];
  readonly needs: readonly string[];
  readonly warnings: readonly string[];
}

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

class RecordingSources extends SourceFiles {
  readonly files = new Set<string>();
  readonly variables = new Set<string>();

  override readVariable(name: string): string | undefined {
    const value = super.readVariable(name);
    // A name that is not set may be part of a secret that lacks its quotes.
    if (value !== undefined) this.variables.add(name);
    return value;
  }

  override filesAt(path: string): string[] | undefined {
    const files = super.filesAt(path);
    for (const file of files ?? []) this.files.add(file);
    return files;
  }
}

/** clients.conf and what it includes. A mistake in them must not cost the night's backup of the tokens. */
export function clientFiles({ folder }: Config): { paths: string[]; variables: string[]; problem?: string } {
  const sources = new RecordingSources();
  let problem: string | undefined;
  try {
    if (sources.filesAt(folder.clientsFile)) readBlocks(folder.clientsFile, sources);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    problem = error.message;
  }
  return { paths: [...sources.files], variables: [...sources.variables], problem };
}

function listDictionaryFiles({ folder, radius }: Config): string[] {
  const paths = new Set(radius.dictionaries);
  // A set's loop also visits what is added on the way.
  for (const path of paths) {
    if (!existsSync(path) || !liesInside(folder.path, path)) continue;
    if (isFile(path)) {
      for (const [, name = ""] of readTextFile(path, MAX_MEMBER_BYTES).matchAll(
        /^[ \t]*\$INCLUDE-?[ \t]([^#\n]+)/gim,
      )) {
        paths.add(resolve(dirname(path), name.trim()));
      }
    } else {
      for (const name of readdirSync(path)) if (name.startsWith("dictionary")) paths.add(join(path, name));
      paths.delete(path);
    }
  }
  return [...paths];
}

/** The files that definitions name, such as a CA's certificate or a passwd file. */
async function listDefinitionFiles(snapshot: DbReader): Promise<string[]> {
  const all = await readDefinitions(snapshot);
  const values = [
    ...[...all.resolver.values(), ...all.machine_resolver.values()].flatMap(({ settings }) =>
      Object.values(settings),
    ),
    ...readTrustAnchors(new Settings(all.setting).get(TRUST_ANCHOR_FOLDER)).paths,
    ...[...all.policy.values()].flatMap(({ action }) => {
      const folder = action[CERTIFICATE_POLICIES.trustedFolder.user.name];
      return typeof folder === "string" ? readTrustAnchors(folder.trim()).paths : [];
    }),
    ...[...all.smtp_server.values(), ...all.privacyidea_server.values()].map(({ caFile }) => caFile),
    ...[...all.sms_gateway.values(), ...all.event_handler.values()].flatMap(({ options }) =>
      Object.values(options),
    ),
  ];
  return values.filter((value) => value.startsWith("/") && isFile(value)).map((path) => resolve(path));
}

function listFolder(folder: string): string[] {
  if (!existsSync(folder) || isFile(folder)) return [];
  return readdirSync(folder).map((name) => join(folder, name));
}

/** A restore makes new scripts executable, so a script that may not run now is kept out of the archive. */
function nonExecutableScripts({ folder: { scriptsFolder } }: Config): string[] {
  const runnable = listScripts(scriptsFolder).map((name) => join(scriptsFolder, name));
  return listFolder(scriptsFolder).filter((path) => !runnable.includes(path));
}

/** The files of the key folder, which may be a link to another disk. */
export function keyPaths({ folder }: Config): string[] {
  const entries = existsSync(folder.keysFolder)
    ? readdirSync(folder.keysFolder, { withFileTypes: true })
    : [];
  return entries
    .filter((entry) => entry.isFile() && !entry.name.endsWith(".draft"))
    .map(({ name }) => join(folder.keysFolder, name));
}

/** Undefined for what cannot go into an archive. A copy of a database that is in use would be torn. */
function readArchivable(config: Config, path: string): Buffer | undefined {
  const { folder } = config;
  if (!liesInside(folder.path, path) || !isSafeName(relative(folder.path, path))) return undefined;
  if (isState(config, path) || !isFile(path) || statSync(path).size > MAX_MEMBER_BYTES) return undefined;
  const content = readFileSync(path);
  return content.subarray(0, SQLITE_MAGIC.length).equals(SQLITE_MAGIC) ? undefined : content;
}

function requireKeyPaths(config: Config): string[] {
  const paths = keyPaths(config);
  const { master, auditPrivate } = keyFilePaths(config.folder.keysFolder);
  const missing = [master, auditPrivate].find((path) => !paths.includes(path));
  if (missing === undefined) return paths;
  throw new Fault("bad_configuration", `cannot back up the keys: ${missing} is missing, or is a link`);
}

export async function collectFiles(
  config: Config,
  snapshot: DbReader,
  { withKeys, withOutside }: { withKeys: boolean; withOutside: boolean },
): Promise<CollectedFiles> {
  const { folder, http } = config;
  const clients = clientFiles(config);
  const isNoKey = (path: string): boolean =>
    !isWithin(resolveRealPath(folder.keysFolder), resolveRealPath(path));
  const ofPages = [http?.pages?.logo, http?.pages?.styleSheet].filter((path) => path !== undefined);
  const ofDefinitions = await listDefinitionFiles(snapshot);
  const signingKey = http?.signingKeyFile === undefined ? [] : [http.signingKeyFile];
  const named = [
    ...clients.paths,
    ...listDictionaryFiles(config),
    ...[folder.templatesFolder, folder.scriptsFolder].flatMap(listFolder),
    ...ofPages,
    ...ofDefinitions,
    ...signingKey,
  ];
  const https = http?.tls && !http.tls.isSelfSigned ? [http.tls.certificate, http.tls.key] : [];
  const certificate = [
    ...https,
    ...phoneTlsPaths(config.phones),
    ...radiusTlsPaths(config.radius),
    ...auditForwardTlsPaths(config.auditForward),
    ...(await databaseTlsPaths(config.storage.database)),
  ];

  const skippedScripts = nonExecutableScripts(config);

  const files = new Map<string, Buffer>();
  const [outside, leftOut]: [string[], string[]] = [[], []];
  let bytes = 0;
  function add(path: string, content: Buffer): void {
    files.set(relative(folder.path, path), content);
    bytes += content.length;
    if (files.size > MAX_FILES || bytes > MAX_FILES_BYTES) {
      throw new Fault(
        "bad_configuration",
        `a backup holds ${MAX_FILES} files and ${MAX_FILES_BYTES} bytes of them at most`,
      );
    }
  }
  function addOutside(path: string): boolean {
    const isInSettings = [...certificate, ...ofPages, ...signingKey].includes(path);
    if (!withOutside || files.has(outsideName(path)) || !(isInSettings || ofDefinitions.includes(path)))
      return false;
    const content = readOutsideFile(config, path, { isInSettings, withKeys });
    if (!content) return false;
    add(join(folder.path, outsideName(path)), content);
    outside.push(path);
    return true;
  }
  // The safety copy of a host that has lost its watchword.toml has an empty one, which means the same.
  add(folder.configFile, existsSync(folder.configFile) ? readFileSync(folder.configFile) : Buffer.alloc(0));
  if (withKeys) for (const path of requireKeyPaths(config)) add(path, readFileSync(path));
  for (const path of new Set([...named, ...certificate])) {
    if (!existsSync(path) || files.has(relative(folder.path, path))) continue;
    const isKey = !isNoKey(path) || (!withKeys && signingKey.includes(path));
    const belongs = (!isKey || certificate.includes(path)) && !skippedScripts.includes(path);
    const content = belongs ? readArchivable(config, path) : undefined;
    if (content) add(path, content);
    else if (!belongs || !addOutside(path)) leftOut.push(path);
  }
  const warnings =
    clients.problem === undefined
      ? []
      : [`${clients.problem}; files that are included after it are not in the backup`];
  return { files, outside, leftOut, needs: listNeeds(config, clients.variables), warnings };
}
