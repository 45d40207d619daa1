// Files that the configuration names outside the installation's folder, such as a certificate in /etc/ssl. A backup
// holds copies under outside/. A restore never writes to their old paths: where one is missing, the copy is used.
import { existsSync, readFileSync, statSync } from "node:fs";
import { isAbsolute, join, resolve } from "node:path";
import { parse } from "smol-toml";
import type { Config } from "../../daemon/config/config.js";
import type { Folder } from "../../daemon/config/folder.js";
import { isSafeName, MAX_MEMBER_BYTES } from "../../engine/backup/index.js";
import { errorCode } from "../../engine/base/fault.js";
import { setValue } from "../config/toml-edit.js";
import { readAsAccount } from "../schedule/account.js";
import { isWithin, liesInside, resolveRealPath } from "./paths.js";

const OUTSIDE = "outside";

export const outsideName = (path: string): string => join(OUTSIDE, path);

function readIfAllowed(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (errorCode(error) !== "EACCES") throw error;
    return undefined;
  }
}

/** The owners of the installation can choose which files it names. Root reads only what each of them can. */
function readAsOwners({ folder, dataFolder }: Config, path: string): Buffer | undefined {
  const owners = [folder.path, folder.configFile, dataFolder]
    .map((owned) => statSync(owned, { throwIfNoEntry: false })?.uid ?? 0)
    .filter((uid) => uid !== 0);
  if (process.getuid?.() !== 0 || owners.length === 0) return readIfAllowed(path);
  const [first, ...others] = [...new Set(owners)].map((uid) => readAsAccount(uid, path, MAX_MEMBER_BYTES));
  return first && others.every((other) => other?.equals(first)) ? first : undefined;
}

/**
 * Undefined for what must stay behind. A definition, which an admin can set through the pages, brings in nothing
 * but certificates.
 */
export function readOutsideFile(
  config: Config,
  path: string,
  { isInSettings, withKeys }: { isInSettings: boolean; withKeys: boolean },
): Buffer | undefined {
  if (liesInside(config.folder.path, path) || !isSafeName(outsideName(path))) return undefined;
  const real = resolveRealPath(path);
  const stats = statSync(real);
  const content = stats.isFile() && stats.size <= MAX_MEMBER_BYTES && readAsOwners(config, real);
  if (!content) return undefined;
  const isKey = content.includes("PRIVATE KEY-----");
  const mayCome = isInSettings
    ? withKeys || !isKey
    : !isKey && content.includes("-----BEGIN CERTIFICATE-----");
  return mayCome ? content : undefined;
}

/** For each outside file of an archive that this host lacks, where its copy will be. */
export function planMoves(
  host: Folder,
  outside: readonly string[],
  names: ReadonlySet<string>,
): Map<string, string> {
  const missing = outside.filter((path) => names.has(outsideName(path)) && !existsSync(path));
  return new Map(missing.map((path) => [path, join(host.path, outsideName(path))]));
}

/** The same for the folder's own files, which a setting may name by their full path in the former folder. */
export function planFolderMoves(
  host: Folder,
  formerFolder: string,
  names: Iterable<string>,
): Map<string, string> {
  const moves = Array.from(names, (name) => [join(formerFolder, name), join(host.path, name)] as const);
  return new Map(moves.filter(([from, to]) => from !== to && !existsSync(from)));
}

function listTexts(value: unknown, key: readonly string[] = []): [key: string, text: string][] {
  if (typeof value === "string") return [[key.join("."), value]];
  if (typeof value !== "object" || value === null || Array.isArray(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => listTexts(inner, [...key, name]));
}

/** The text of watchword.toml, which was in `formerFolder`, with the new paths of the files that move. */
export async function repointSettings(
  text: string,
  formerFolder: string,
  moves: ReadonlyMap<string, string>,
): Promise<string> {
  let changed = text;
  for (const [key, value] of listTexts(parse(text))) {
    const path = resolve(formerFolder, value);
    if (!isAbsolute(value) && isWithin(formerFolder, path)) continue;
    const moved = moves.get(path);
    if (moved !== undefined) changed = await setValue(changed, key, moved);
  }
  return changed;
}
