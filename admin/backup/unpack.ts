import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Folder, folderAt } from "../../daemon/config/folder.js";
import {
  type ArchiveMember,
  DUMP_PART,
  type DumpPart,
  FILES,
  loadDump,
  type Manifest,
  parseManifest,
  readArchive,
} from "../../engine/backup/index.js";
import type { Log } from "../../engine/base/environment.js";
import { Fault } from "../../engine/base/fault.js";
import type { Secret } from "../../engine/base/secret.js";
import { type Database, openDatabase } from "../../engine/db/index.js";
import { removeAbandonedScratch, SCRATCH_PREFIX } from "../leftovers.js";
import { type Files, MAX_FILES, MAX_FILES_BYTES } from "./collect.js";
import { formatStep, type OnProgress } from "./write.js";

export interface ArchiveSource {
  readonly path: string;
  readonly passphrase?: Secret;
  readonly onProgress?: OnProgress;
}

/** An archive whose checksums hold, as a scratch installation. */
export interface UnpackedBackup {
  readonly manifest: Manifest;
  readonly files: Files;
  /** Holds `files`. */
  readonly folder: Folder;
  /** With this release's schema. */
  readonly database: Database;
}

/** Passes the dump on, and puts the other members into `files`. */
async function* splitMembers(
  members: AsyncIterable<ArchiveMember>,
  files: Map<string, Buffer>,
  path: string,
  onMember: () => void,
): AsyncGenerator<DumpPart> {
  const refusal = (problem: string): Fault => new Fault("invalid_input", `${path} is damaged: ${problem}`);
  let bytes = 0;
  for await (const { name, content } of members) {
    onMember();
    const [, table] = DUMP_PART.exec(name) ?? [];
    if (table !== undefined) yield { table, content };
    else if (!name.startsWith(FILES)) throw refusal(`${name} has no place in a backup`);
    else if (files.has(name.slice(FILES.length))) throw refusal(`it holds ${name} twice`);
    else {
      files.set(name.slice(FILES.length), content);
      bytes += content.length;
      if (files.size > MAX_FILES || bytes > MAX_FILES_BYTES)
        throw refusal(`it has more than ${MAX_FILES} files or ${MAX_FILES_BYTES} bytes of them`);
    }
  }
  for (const name of files.keys()) {
    for (let parent = dirname(name); parent !== "."; parent = dirname(parent)) {
      if (files.has(parent)) throw refusal(`it holds ${parent} as a file and as a folder`);
    }
  }
  if (!files.has("watchword.toml")) throw refusal("it holds no watchword.toml");
}

async function load(
  source: ArchiveSource,
  scratch: { readonly file: string; readonly database: Database },
): Promise<Pick<UnpackedBackup, "manifest" | "files">> {
  let share = 0;
  const members = readArchive(source.path, source.passphrase, (read) => (share = read));
  const showProgress = (): void => source.onProgress?.(formatStep("reading the backup", share));
  const files = new Map<string, Buffer>();
  try {
    const manifest = parseManifest(source.path, (await members.next()).value ?? undefined);
    await loadDump(scratch, manifest, splitMembers(members, files, source.path, showProgress));
    return { manifest, files };
  } finally {
    await members.return();
  }
}

/** Unpacks into a private folder in `parent`, which is gone again when `work` ends. */
export async function withUnpacked<Result>(
  source: ArchiveSource,
  parent: string,
  log: Log,
  work: (unpacked: UnpackedBackup) => Promise<Result>,
): Promise<Result> {
  removeAbandonedScratch(parent);
  const scratch = mkdtempSync(join(parent, `${SCRATCH_PREFIX}${process.pid}-`));
  const file = join(scratch, "database");
  const database = await openDatabase({ dialect: "sqlite", file }, log);
  try {
    writeFileSync(file, "");
    const { manifest, files } = await load(source, { file, database });
    const folder = folderAt(join(scratch, "files"));
    for (const [name, content] of files) {
      mkdirSync(dirname(join(folder.path, name)), { recursive: true });
      writeFileSync(join(folder.path, name), content, { mode: 0o600 });
    }
    return await work({ manifest, files, folder, database });
  } finally {
    await database.close().finally(() => rmSync(scratch, { recursive: true, force: true }));
  }
}
