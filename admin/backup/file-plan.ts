// Which files a restore writes and removes.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { auditForwardTlsPaths } from "../../daemon/config/audit-forward.js";
import { type Config, readConfig } from "../../daemon/config/config.js";
import type { Folder } from "../../daemon/config/folder.js";
import { phoneTlsPaths } from "../../daemon/config/phones.js";
import { radiusTlsPaths } from "../../daemon/config/radius.js";
import { Fault } from "../../engine/base/fault.js";
import { keyFilePaths } from "../../engine/crypto/index.js";
import { clientFiles, keyPaths } from "./collect.js";
import type { FileChanges } from "./file-swap.js";
import { outsideName, planFolderMoves, planMoves } from "./outside-files.js";
import { isState, isWithin, liesInside, resolveRealPath } from "./paths.js";
import { checkRestoredConfig, mergeRestoredSettings } from "./restored-config.js";
import type { UnpackedBackup } from "./unpack.js";

type Changes = Map<string, Buffer | undefined>;

export interface FilePlan {
  /** As it will be afterwards. */
  readonly config: Config;
  readonly changes: FileChanges;
  /** From the former path of each file that this host lacks there to that of its copy. */
  readonly moves: ReadonlyMap<string, string>;
  readonly warnings: readonly string[];
}

export interface FileChoices {
  readonly replacesKeys: boolean;
  readonly keepsConfig: boolean;
}

const listArchivedFiles = (
  { files }: UnpackedBackup,
  { folder }: Config,
): [path: string, content: Buffer][] =>
  [...files].map(([name, content]) => [join(folder.path, name), content]);

const isKeyFile = ({ keysFolder }: Folder, path: string): boolean =>
  Object.values({ ...keyFilePaths(keysFolder) }).some(
    (file) => resolveRealPath(file) === resolveRealPath(path),
  );

const isCertificate = ({ http, phones, radius, auditForward }: Config, path: string): boolean =>
  [
    http?.tls?.certificate,
    http?.tls?.key,
    ...phoneTlsPaths(phones),
    ...radiusTlsPaths(radius),
    ...auditForwardTlsPaths(auditForward),
  ].includes(path);

function planKeyChanges(host: Config, unpacked: UnpackedBackup): Changes {
  const archived = listArchivedFiles(unpacked, host).filter(([path]) =>
    isWithin(host.folder.keysFolder, path),
  );
  const ours = keyPaths(host).filter((path) => !isCertificate(host, path));
  return new Map([...ours.map((path) => [path, undefined] as const), ...archived]);
}

async function planConfigChanges(host: Config, unpacked: UnpackedBackup): Promise<FilePlan> {
  const { folder } = host;
  const { outside, folder: formerFolder } = unpacked.manifest;
  const names = new Set(unpacked.files.keys());
  const fromOutside = planMoves(folder, outside, names);
  const moves = new Map([...planFolderMoves(folder, formerFolder, names), ...fromOutside]);
  const { text, config, kept } = await mergeRestoredSettings(folder, unpacked, moves);
  await checkRestoredConfig(config, unpacked.folder).catch((cause: unknown) => {
    if (!(cause instanceof Fault)) throw cause;
    throw new Fault(cause.code, `the configuration in the backup would not work here: ${cause.message}`, {
      hint: "put missing files in their place, or keep this host's configuration with --keep-config",
      cause,
    });
  });
  // A file that was dropped into an included folder since would otherwise keep its clients.
  const included = clientFiles(host).paths.filter(
    (path) => path !== folder.clientsFile && liesInside(folder.path, path),
  );
  const changes: Changes = new Map(included.map((path) => [path, undefined]));
  for (const [path, content] of listArchivedFiles(unpacked, host)) {
    const isKey = isWithin(resolveRealPath(folder.keysFolder), resolveRealPath(path));
    if (!isKey || (isCertificate(config, path) && !isKeyFile(folder, path))) changes.set(path, content);
  }
  for (const path of outside) if (!moves.has(path)) changes.delete(join(folder.path, outsideName(path)));
  changes.set(folder.configFile, Buffer.from(text));
  const warnings = kept.map(
    (key) => `the backup has another '${key}' in watchword.toml; this host's stays in force`,
  );
  for (const [path, copy] of fromOutside)
    warnings.push(`${path} is not on this host, so ${copy} is used instead; renew that file from now on`);
  return { config, changes, moves, warnings };
}

function isChange(path: string, content: Buffer | undefined): boolean {
  if (!existsSync(path)) return content !== undefined;
  if (!statSync(path).isFile())
    throw new Fault("bad_configuration", `${path} is in the way of a file of the backup`);
  return !content?.equals(readFileSync(path));
}

export function checkRestorePath(config: Config, path: string): void {
  if (isState(config, path)) throw new Fault("invalid_input", `a file of the backup would replace ${path}`);
  if (liesInside(config.folder.path, path)) return;
  throw new Fault(
    "bad_configuration",
    `${path} leads to ${resolveRealPath(path)}, outside the installation`,
    {
      hint: "a restore writes nothing there; remove the link, or copy the file from the archive yourself",
    },
  );
}

export async function planFiles(
  host: Config,
  unpacked: UnpackedBackup,
  choices: FileChoices,
): Promise<FilePlan> {
  const plan = choices.keepsConfig
    ? { config: readConfig(host.folder), changes: [], moves: new Map<string, string>(), warnings: [] }
    : await planConfigChanges(host, unpacked);
  const keys = choices.replacesKeys ? planKeyChanges(host, unpacked) : [];
  const changes = [...new Map([...keys, ...plan.changes])].filter(([path, content]) =>
    isChange(path, content),
  );
  for (const [path] of changes) checkRestorePath(host, path);
  return { ...plan, changes: new Map(changes) };
}
