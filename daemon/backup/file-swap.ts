import {
  chmodSync,
  existsSync,
  linkSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  closeSync,
  openSync,
  fsyncSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { inheritOwner } from "../../engine/files.js";
import { folderAt } from "../folder.js";
import { destinationOf } from "./places.js";

/** By path: the new content, or undefined to remove the file. */
export type FileChanges = ReadonlyMap<string, Buffer | undefined>;

export interface SwapPlaces {
  readonly installation: string;
  /** Receives the files that are replaced or removed. */
  readonly aside: string;
  /** New files and folders get the owner of this path. */
  readonly ownedLike: string;
}

interface Step {
  readonly target: string;
  readonly draft: string | undefined;
  readonly former: string | undefined;
}

function sync(path: string): void {
  const file = openSync(path, "r");
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/** Changes several files together. All that needs space happens in `prepare`; the rest is renaming. */
export class FileSwap {
  readonly #places: SwapPlaces;
  readonly #steps: Step[] = [];
  readonly #newFolders: string[] = [];
  #applied = 0;

  constructor(places: SwapPlaces) {
    this.#places = places;
  }

  prepare(changes: FileChanges): void {
    const { installation, aside, ownedLike } = this.#places;
    for (const [path, content] of changes) {
      const target = content ? destinationOf(path) : path;
      const former = existsSync(target) ? join(aside, relative(installation, path)) : undefined;
      const draft = content && `${target}.${process.pid}.draft`;
      this.#steps.push({ target, draft, former });
      if (former !== undefined) {
        this.#makeFolder(dirname(former));
        linkSync(target, former);
        sync(dirname(former));
      }
      if (content === undefined || draft === undefined) continue;
      this.#makeFolder(dirname(target));
      const mode = dirname(path) === folderAt(installation).scriptsFolder ? 0o700 : 0o600;
      writeFileSync(draft, content, { flag: "wx", mode, flush: true });
      inheritOwner(draft, former ?? ownedLike);
      if (former !== undefined) chmodSync(draft, statSync(former).mode & 0o777);
    }
  }

  apply(): void {
    for (const { target, draft } of this.#steps.slice(this.#applied)) {
      if (draft === undefined) rmSync(target);
      else renameSync(draft, target);
      this.#applied++;
      sync(dirname(target));
    }
  }

  /** Takes back `prepare` and `apply`, however far they got. */
  undo(): void {
    for (const { target, former } of this.#steps.slice(0, this.#applied)) {
      if (former === undefined) rmSync(target);
      else renameSync(former, target);
    }
    for (const { draft } of this.#steps) if (draft !== undefined) rmSync(draft, { force: true });
    for (const folder of this.#newFolders) rmSync(folder, { recursive: true, force: true });
  }

  #makeFolder(path: string): void {
    if (existsSync(path)) return;
    this.#makeFolder(dirname(path));
    mkdirSync(path, 0o700);
    this.#newFolders.push(path);
    inheritOwner(path, this.#places.ownedLike);
    sync(dirname(path));
  }
}
