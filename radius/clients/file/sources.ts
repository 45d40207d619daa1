import { readdirSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { errorCode, errorMessage, Fault } from "../../../engine/base/fault.js";
import { readTextFile } from "../../../engine/base/text-file.js";

const MAX_TOTAL_BYTES = 8 * 1024 * 1024;
const MAX_FILES = 2000;

const PLAIN_NAME = /^[\w-][\w.-]*$/;
// A backup could bring back a client that was removed, or its old secret.
const LEFTOVER = /\.(bak|old|orig|swp|draft|lock|dpkg-\w+|ucf-\w+|rpm(new|save))$/;

const isIncluded = (name: string): boolean => PLAIN_NAME.test(name) && !LEFTOVER.test(name);

function readFileStamp(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch (error) {
    return errorCode(error) ?? "unreadable";
  }
}

/** The files and folders behind one reading of clients.conf, whether or not it succeeded. */
export class SourceFiles {
  readonly #drafts: ReadonlyMap<string, string | undefined>;
  readonly #stamps = new Map<string, string>();
  readonly #texts = new Map<string, string>();
  #reads = 0;
  #bytes = 0;

  /** `drafts` stand in for files, so that an edit can be tried before it is written. Undefined removes one. */
  constructor(drafts: ReadonlyMap<string, string | undefined> = new Map()) {
    this.#drafts = drafts;
  }

  /** Of the files that were read, by path. */
  get texts(): ReadonlyMap<string, string> {
    return this.#texts;
  }

  /** Records the file's state before it is read, so that a write in between shows up as a change. */
  #recordStamp(path: string): void {
    if (!this.#stamps.has(path)) this.#stamps.set(path, readFileStamp(path));
  }

  /** The same text each time, so that offsets into it stay true. */
  readText(file: string): string {
    this.#recordStamp(file);
    const text = this.#drafts.get(file) ?? this.#texts.get(file) ?? readTextFile(file, MAX_TOTAL_BYTES);
    this.#texts.set(file, text);
    return text;
  }

  /** For `$ENV{NAME}`. */
  readVariable(name: string): string | undefined {
    return process.env[name];
  }

  /** Like `readText`, but counted: a file that is included twice costs twice. */
  read(file: string): string {
    const text = this.readText(file);
    this.#bytes += text.length;
    if (++this.#reads > MAX_FILES || this.#bytes > MAX_TOTAL_BYTES) {
      const limit = `${MAX_FILES} files and ${MAX_TOTAL_BYTES} bytes`;
      throw new Fault("bad_configuration", `cannot read ${file}: clients may take ${limit} in all`);
    }
    return text;
  }

  /** The file itself, or a folder's files by name. `undefined` if nothing is there. */
  filesAt(path: string): string[] | undefined {
    this.#recordStamp(path);
    if (this.#drafts.has(path)) return this.#drafts.get(path) === undefined ? undefined : [path];
    const stored = this.#listStored(path);
    const drafted = [...this.#drafts.keys()].filter(
      (file) => file.startsWith(path + sep) && isIncluded(relative(path, file)),
    );
    if (drafted.length === 0) return stored;
    return [...new Set([...(stored ?? []), ...drafted])]
      .filter((file) => !this.#drafts.has(file) || this.#drafts.get(file) !== undefined)
      .sort();
  }

  #listStored(path: string): string[] | undefined {
    try {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats?.isDirectory()) return stats && [path];
      const names = readdirSync(path).filter(isIncluded);
      const paths = names.sort().map((name) => join(path, name));
      return paths.filter((entry) => !statSync(entry, { throwIfNoEntry: false })?.isDirectory());
    } catch (cause) {
      throw new Fault("bad_configuration", `cannot read ${path}: ${errorMessage(cause)}`, { cause });
    }
  }

  /** Empty while all is as it was read. Otherwise a text that differs with each further change. */
  changes(): string {
    let changes = "";
    for (const [path, stamp] of this.#stamps) {
      const current = readFileStamp(path);
      if (current !== stamp) changes += `${path} ${current}\n`;
    }
    return changes;
  }
}
