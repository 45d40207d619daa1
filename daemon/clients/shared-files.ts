// Which of the files behind clients.conf go to the other nodes.
import { join, relative } from "node:path";
import { Fault } from "../../engine/base/fault.js";
import type { ClientFiles } from "../../engine/clients/index.js";
import { readBlocks } from "../../radius/clients/file/blocks.js";
import { readClients } from "../../radius/clients/file/read.js";
import { SourceFiles } from "../../radius/clients/file/sources.js";
import type { Folder } from "../config/folder.js";

const NAME = String.raw`[\w-][\w.-]*`;
const SHARED_NAME = new RegExp(String.raw`^(${NAME}\.conf|(clients[\w.-]*|${NAME}\.d)(/${NAME}){0,2})$`);

/** Another node chooses these names, so none may be that of the keys, a script or watchword.toml. */
export const isSharedName = (name: string): boolean => SHARED_NAME.test(name);

export interface LocalFiles {
  /** Of a broken file, as much as was read. */
  readonly files: ClientFiles;
  /** The paths of includes that stay on this node. */
  readonly unshared: readonly string[];
  isOutdated(): boolean;
}

export function readLocalFiles(folder: Folder): LocalFiles {
  const sources = new SourceFiles();
  try {
    readBlocks(folder.clientsFile, sources);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
  }
  const all = Array.from(sources.texts, ([path, text]) => ({
    path,
    text,
    name: relative(folder.path, path),
  }));
  return {
    files: new Map(all.flatMap(({ name, text }) => (isSharedName(name) ? [[name, text]] : []))),
    unshared: all.filter(({ name }) => !isSharedName(name)).map(({ path }) => path),
    isOutdated: () => sources.changes() !== "",
  };
}

/** Throws a `Fault` unless clients.conf would load on this host with `next` in place of `current`. */
export async function checkFiles(folder: Folder, current: ClientFiles, next: ClientFiles): Promise<void> {
  const names = [...current.keys(), ...next.keys()];
  const drafts = new Map(names.map((name) => [join(folder.path, name), next.get(name)]));
  await readClients(folder.clientsFile, new SourceFiles(drafts));
}
