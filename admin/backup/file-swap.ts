// Changes several files together. A journal is written first, so that a later process can undo a swap that was cut off.
import { hash } from "node:crypto";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { z } from "#zod";
import type { Folder } from "../../daemon/config/folder.js";
import { errorCode, Fault } from "../../engine/base/fault.js";
import { createFile, inheritOwner, syncToDisk } from "../../engine/base/files.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { auditedWork, describeWork } from "../leftovers.js";
import type { Operator } from "../operator.js";
import { liesInside, resolveRealPath } from "./paths.js";

const MAX_JOURNAL_BYTES = 8 * 1024 * 1024;

/** By path: the new content, or undefined to remove the file. */
export type FileChanges = ReadonlyMap<string, Buffer | undefined>;

/** Paths are relative to the installation's folder. */
const journalSchema = z.object({
  id: z.string(),
  kind: z.enum(["restore", "migration", "join", "apply"]),
  pid: z.int().min(1),
  work: auditedWork,
  /** Receives the files that are replaced or removed. */
  aside: z.string().min(1),
  newFolders: z.array(z.string()),
  /** `digest` is of the new content, and missing for a removal. */
  steps: z.array(z.object({ name: z.string(), existed: z.boolean(), digest: z.string().optional() })),
});

export type Journal = z.output<typeof journalSchema>;

export interface SwapOptions {
  readonly kind: Journal["kind"];
  /** For the audit row, should a later process have to write it. */
  readonly detail: string;
  readonly aside: string;
  /** New files and folders get the owner of this path. */
  readonly ownedLike: string;
}

const computeDigest = (content: Buffer): string => hash("sha256", content, "base64");
const readDigest = (path: string): string | undefined =>
  existsSync(path) ? computeDigest(readFileSync(path)) : undefined;
const isThere = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** A hard link takes no space and keeps the owner, but cannot cross file systems. */
function linkOrCopy(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch (error) {
    if (!["EXDEV", "EPERM"].includes(errorCode(error) ?? "")) throw error;
    copyFileSync(from, to);
    inheritOwner(to, from);
    syncToDisk(to);
  }
  syncToDisk(dirname(to));
}

function resolveStepPaths(folder: Folder, { steps, aside, pid }: Journal) {
  return steps.map((step) => {
    const path = join(folder.path, step.name);
    const target = step.digest === undefined ? path : resolveRealPath(path);
    return {
      ...step,
      path,
      target,
      draft: `${target}.${pid}.draft`,
      former: join(folder.path, aside, step.name),
    };
  });
}

/** Parents first. */
function missingFolders(path: string): string[] {
  return existsSync(path) ? [] : [...missingFolders(dirname(path)), path];
}

export function readJournal({ swapJournal }: Folder): Journal {
  const text = readTextFile(swapJournal, MAX_JOURNAL_BYTES);
  try {
    return journalSchema.parse(JSON.parse(text));
  } catch {
    throw new Fault(
      "bad_configuration",
      `a restore or migration was cut off, and ${swapJournal} is damaged`,
      {
        hint: "delete that file, and run the restore or migration again",
      },
    );
  }
}

/** Root must not change other files on the word of a journal that the service's account may have written. */
export const staysInside = (folder: Folder, { steps, aside, newFolders }: Journal): boolean =>
  /^before-[\w.-]+$/.test(aside) &&
  [aside, ...newFolders, ...steps.flatMap(({ name }) => [name, join(aside, name)])].every((name) =>
    liesInside(folder.path, join(folder.path, name)),
  );

function removeJournal({ swapJournal, path }: Folder): void {
  rmSync(swapJournal, { force: true });
  syncToDisk(path);
}

/** Keeps the new files. After a migration or an apply, the former files are of no further use. */
export function finishSwap(folder: Folder, { kind, aside }: Journal): void {
  if (kind === "migration" || kind === "apply")
    rmSync(join(folder.path, aside), { recursive: true, force: true });
  removeJournal(folder);
}

/** Takes a swap back, however far it or an earlier undoing got. Gives the files that were edited since, which stay. */
export function undoSwap(folder: Folder, journal: Journal): string[] {
  const edited: string[] = [];
  for (const { target, draft, former, existed, digest } of resolveStepPaths(folder, journal)) {
    rmSync(draft, { force: true });
    if (existed && !isThere(former)) continue;
    const found = readDigest(target);
    if (found !== digest) {
      if (found !== readDigest(former)) edited.push(target);
      continue;
    }
    if (existed) {
      linkOrCopy(former, draft);
      renameSync(draft, target);
    } else rmSync(target, { force: true });
    syncToDisk(dirname(target));
  }
  if (edited.length === 0) rmSync(join(folder.path, journal.aside), { recursive: true, force: true });
  for (const path of journal.newFolders.toReversed().map((name) => join(folder.path, name))) {
    if (existsSync(path) && readdirSync(path).length === 0) rmdirSync(path);
  }
  removeJournal(folder);
  return edited;
}

export class FileSwap {
  /** The transaction that goes with the swap stores it. */
  readonly id: string;
  readonly #operator: Operator;
  readonly #options: SwapOptions;
  #journal: Journal | undefined;
  #isApplied = false;

  constructor(operator: Operator, options: SwapOptions) {
    this.id = operator.environment.random(12).toString("hex");
    this.#operator = operator;
    this.#options = options;
  }

  /** All files are in place, so the transaction may have committed whatever the database answered. */
  get isApplied(): boolean {
    return this.#isApplied;
  }

  /** Writes all drafts before it renames any, so that a full disk changes nothing. `modes` override those that the files had. */
  apply(changes: FileChanges, modes: ReadonlyMap<string, number> = new Map()): void {
    const { folder } = this.#operator;
    const { ownedLike } = this.#options;
    const journal = this.#writeJournal(changes);
    for (const path of journal.newFolders.map((name) => join(folder.path, name))) {
      mkdirSync(path, 0o700);
      inheritOwner(path, ownedLike);
      syncToDisk(dirname(path));
    }
    const files = resolveStepPaths(folder, journal);
    for (const { path, target, draft, former, existed } of files) {
      if (existed) linkOrCopy(target, former);
      const content = changes.get(path);
      if (content === undefined) continue;
      const usual = dirname(path) === folder.scriptsFolder ? 0o700 : 0o600;
      writeFileSync(draft, content, { flag: "wx", mode: 0o600, flush: true });
      inheritOwner(draft, existed ? target : ownedLike);
      chmodSync(draft, modes.get(path) ?? (existed ? statSync(target).mode & 0o777 : usual));
    }
    for (const { target, draft, digest } of files) {
      if (digest === undefined) rmSync(target);
      else renameSync(draft, target);
      syncToDisk(dirname(target));
    }
    this.#isApplied = true;
  }

  finish(): void {
    if (this.#journal) finishSwap(this.#operator.folder, this.#journal);
    this.#journal = undefined;
  }

  undo(): void {
    if (this.#journal) undoSwap(this.#operator.folder, this.#journal);
    this.#journal = undefined;
    this.#isApplied = false;
  }

  #writeJournal(changes: FileChanges): Journal {
    const { folder } = this.#operator;
    const { kind, detail, aside, ownedLike } = this.#options;
    const toRelative = (path: string): string => relative(folder.path, path);
    const steps = [...changes]
      .map(([path, content]) => ({
        name: toRelative(path),
        existed: existsSync(path),
        digest: content && computeDigest(content),
      }))
      .filter(({ name, digest }) => digest !== readDigest(join(folder.path, name)));
    const work = describeWork(this.#operator, detail);
    const planned = {
      id: this.id,
      kind,
      pid: process.pid,
      work,
      aside: toRelative(aside),
      newFolders: [],
      steps,
    };
    const folders = resolveStepPaths(folder, planned).flatMap(({ target, former, existed }) =>
      missingFolders(dirname(existed ? former : target)),
    );
    const journal = { ...planned, newFolders: [...new Set(folders)].map(toRelative) };
    if (!createFile(folder.swapJournal, JSON.stringify(journal)))
      throw new Fault(
        "in_use",
        `another restore, migration or apply is changing the files in ${folder.path}`,
      );
    this.#journal = journal;
    inheritOwner(folder.swapJournal, ownedLike);
    return journal;
  }
}
