import { existsSync } from "node:fs";
import { link, open, rename, rm, stat } from "node:fs/promises";
import { dirname, relative } from "node:path";
import type { Config } from "../../daemon/config/config.js";
import {
  type ArchiveMember,
  type Bytes,
  compressAndEncrypt,
  dumpPartName,
  dumpParts,
  encodeTar,
  FILES,
  FORMAT,
  MANIFEST,
  type Manifest,
  readArchive,
  readDumpHeader,
} from "../../engine/backup/index.js";
import { errorCode, errorMessage, Fault } from "../../engine/base/fault.js";
import type { Secret } from "../../engine/base/secret.js";
import { readVersion } from "../../engine/base/version.js";
import { keyFilePaths, parseKeyIds } from "../../engine/crypto/index.js";
import { type Database, type DialectReader, withDialect } from "../../engine/db/index.js";
import { withRecoveryNote } from "../leftovers.js";
import { collectFiles, type Files } from "./collect.js";
import { collectSchedule, filesOfJob } from "./schedule.js";

const DISK_PROBLEMS: Readonly<Record<string, string>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "it would pass the limit on the size of a file",
  ENOENT: "there is no such folder",
  EEXIST: "it exists already",
};

/** Told what is being done, many times a second. If it throws, the work ends and leaves nothing behind. */
export type OnProgress = (step: string) => void;

/** `share` goes from 0 to 1. */
export const formatStep = (work: string, share: number): string => `${work}: ${Math.floor(share * 100)}%`;

export interface ArchiveOptions {
  readonly path: string;
  readonly time: number;
  readonly hasKeys: boolean;
  readonly passphrase: Secret | undefined;
  readonly onProgress: OnProgress;
}

export interface WrittenArchive {
  readonly path: string;
  readonly bytes: number;
  readonly manifest: Manifest;
  /** Of the master keys that it holds. */
  readonly keyIds: readonly string[];
  readonly warnings: readonly string[];
}

async function* generateMembers(
  manifest: Manifest,
  files: Files,
  snapshot: DialectReader,
  onProgress: OnProgress,
): AsyncGenerator<ArchiveMember> {
  yield { name: MANIFEST, content: Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`) };
  for (const [name, content] of files) yield { name: FILES + name, content };
  let number = 0;
  for await (const { table, content, share } of dumpParts(snapshot, manifest)) {
    onProgress(formatStep("writing a backup", share));
    yield { name: dumpPartName(table, ++number), content };
  }
}

async function writeDraft(draft: string, content: () => Promise<Bytes>): Promise<void> {
  const file = await open(draft, "wx", 0o600);
  try {
    if (process.getuid?.() === 0) {
      const { uid, gid } = await stat(dirname(draft));
      // A network share or a FAT stick may not let even root choose the owner.
      await file.chown(uid, gid).catch(() => undefined);
    }
    for await (const chunk of await content()) await file.appendFile(chunk);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function readBack(draft: string, { passphrase, onProgress }: ArchiveOptions): Promise<void> {
  let share = 0;
  const members = readArchive(draft, passphrase, (read) => (share = read));
  try {
    while (!(await members.next()).done) onProgress(formatStep("checking what was written", share));
  } finally {
    await members.return();
  }
}

/** Never replaces a file. */
async function publish(draft: string, path: string): Promise<void> {
  try {
    await link(draft, path);
  } catch (error) {
    if (existsSync(path)) throw error;
    // The file system has no hard links.
    await rename(draft, path);
  }
  const folder = await open(dirname(path));
  await folder.sync().finally(() => folder.close());
}

async function writeThroughDraft(
  config: Config,
  database: Database,
  options: ArchiveOptions,
  draft: string,
): Promise<WrittenArchive> {
  const { path, time, hasKeys, passphrase, onProgress } = options;
  try {
    const written = await database.snapshot(async (snapshot) => {
      // The snapshot begins before the keys are read, so that a rotation cannot put a later key into the dump.
      const header = await readDumpHeader(database, snapshot);
      const collected = await collectFiles(config, snapshot, { withKeys: hasKeys, withOutside: true });
      const { files, outside, leftOut } = collected;
      const schedule = collectSchedule(config);
      const warnings = [...collected.warnings, ...schedule.warnings];
      const manifest: Manifest = {
        format: FORMAT,
        release: readVersion(),
        created: new Date(time).toISOString(),
        folder: config.folder.path,
        hasKeys,
        leftOut: [...new Set([...leftOut, ...schedule.entries.flatMap(({ words }) => filesOfJob(words))])],
        outside: [...outside],
        needs: [...collected.needs],
        schedule: schedule.entries,
        ...header,
      };
      await writeDraft(draft, () =>
        compressAndEncrypt(
          encodeTar(generateMembers(manifest, files, withDialect(database, snapshot), onProgress), time),
          passphrase,
        ),
      );
      const keyFile = files.get(relative(config.folder.path, keyFilePaths(config.folder.keysFolder).master));
      return { manifest, warnings, keyIds: parseKeyIds(keyFile?.toString() ?? "") };
    });
    await readBack(draft, options);
    await publish(draft, path);
    return { ...written, path, bytes: (await stat(path)).size };
  } catch (cause) {
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    const problem = DISK_PROBLEMS[errorCode(cause) ?? ""] ?? errorMessage(cause);
    throw new Fault("bad_configuration", `cannot write ${path}: ${problem}`, { cause });
  } finally {
    await rm(draft, { force: true });
  }
}

/** The archive gets its name only when it is on disk and has been read back. */
export function writeArchive(
  config: Config,
  database: Database,
  options: ArchiveOptions,
): Promise<WrittenArchive> {
  const draft = `${options.path}.${process.pid}.draft`;
  return withRecoveryNote(config, { draft }, () => writeThroughDraft(config, database, options, draft));
}
