// The configuration that a restore would leave, worked out and checked before any of it is in place.
import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parse, stringify, type TomlTable } from "smol-toml";
import { loadCollector } from "../../daemon/config/audit-forward.js";
import { readTlsFiles } from "../../daemon/config/certificate.js";
import { loadReplyRules } from "../../daemon/config/check.js";
import { type Config, parseConfig } from "../../daemon/config/config.js";
import type { Folder } from "../../daemon/config/folder.js";
import { readRadiusCertificates } from "../../daemon/config/radius-certificates.js";
import { servesRadius } from "../../daemon/config/radius.js";
import { MAX_MEMBER_BYTES } from "../../engine/backup/index.js";
import { withLocation } from "../../engine/base/fault.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { readClients } from "../../radius/clients/file/read.js";
import { SourceFiles } from "../../radius/clients/file/sources.js";
import { repointSettings } from "./outside-files.js";
import { isWithin } from "./paths.js";
import type { UnpackedBackup } from "./unpack.js";

/** These say where Watchword writes, so an archive must not choose them. */
const HOST_SETTINGS = ["data_dir", "database", "schedule"];

const readTomlFile = (file: string): TomlTable =>
  existsSync(file) ? parse(readTextFile(file, MAX_MEMBER_BYTES)) : {};

export interface RestoredSettings {
  readonly text: string;
  readonly config: Config;
  /** The host's settings that differ from the archive's. */
  readonly kept: readonly string[];
}

/** `moves` has the new paths of files that this host lacks. */
export async function mergeRestoredSettings(
  host: Folder,
  { folder: archived, manifest }: UnpackedBackup,
  moves: ReadonlyMap<string, string>,
): Promise<RestoredSettings> {
  const storedText = readTextFile(archived.configFile, MAX_MEMBER_BYTES);
  withLocation("in the backup", () => parseConfig(host, storedText));
  const archivedText = await repointSettings(storedText, manifest.folder, moves);
  const [ours, theirs] = [readTomlFile(host.configFile), parse(archivedText)];
  const kept = HOST_SETTINGS.filter((key) => !isDeepStrictEqual(ours[key], theirs[key]));
  const merged = Object.fromEntries([
    ...Object.entries(ours).filter(([key]) => HOST_SETTINGS.includes(key)),
    ...Object.entries(theirs).filter(([key]) => !HOST_SETTINGS.includes(key)),
  ]);
  const text = kept.length === 0 ? archivedText : stringify(merged);
  return { text, config: parseConfig(host, text), kept };
}

/** Gives the unpacked file that will take the place of `path`, or else `path`. */
type PathMapper = (path: string) => string;

class UnpackedSources extends SourceFiles {
  readonly #mapPath: PathMapper;

  constructor(mapPath: PathMapper) {
    super();
    this.#mapPath = mapPath;
  }

  override readText(file: string): string {
    return super.readText(this.#mapPath(file));
  }

  override filesAt(path: string): string[] | undefined {
    const unpacked = this.#mapPath(path);
    return super.filesAt(unpacked)?.map((file) => join(path, relative(unpacked, file)));
  }
}

/** Throws the `Fault` that would keep the daemon from starting after the restore. */
export async function checkRestoredConfig(config: Config, archived: Folder): Promise<void> {
  const { folder, http, phones, radius } = config;
  const mapPath: PathMapper = (path) => {
    const unpacked = join(archived.path, relative(folder.path, path));
    return isWithin(folder.path, path) && existsSync(unpacked) ? unpacked : path;
  };
  for (const tls of [http?.tls, phones.listener?.tls]) {
    if (tls && !tls.isSelfSigned)
      readTlsFiles({ ...tls, certificate: mapPath(tls.certificate), key: mapPath(tls.key) });
  }
  loadReplyRules({ ...config, radius: { ...radius, dictionaries: radius.dictionaries.map(mapPath) } });
  readRadiusCertificates(radius, mapPath);
  if (config.auditForward) loadCollector(config.auditForward, mapPath);
  if (servesRadius(radius)) await readClients(folder.clientsFile, new UnpackedSources(mapPath));
}
