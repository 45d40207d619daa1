// The files that a migration writes. They are only planned until everything else is known to work.
import { basename, join, relative } from "node:path";
import type { Folder } from "../../daemon/config/folder.js";
import { Fault } from "../../engine/base/fault.js";
import { readTextFile } from "../../engine/base/text-file.js";
import { readTrustAnchors } from "../../engine/tokens/index.js";
import type { FileSwap } from "../backup/file-swap.js";
import { type MigrationSource, USUAL_FOLDER } from "./source.js";

const MAX_COPY_BYTES = 64 * 1024 * 1024;

export class FileChanges {
  readonly folder: Folder;
  /** By the new path: where it came from, and a digest of that. */
  readonly copies = new Map<string, { from: string; digest: string }>();
  readonly #source: MigrationSource;
  readonly #planned = new Map<string, { text: string; mode?: number }>();

  constructor(folder: Folder, source: MigrationSource) {
    this.folder = folder;
    this.#source = source;
  }

  /** For files that came from privacyIDEA and have no other place. */
  get migratedFolder(): string {
    return join(this.folder.path, "migrated");
  }

  write(path: string, text: string, mode?: number): void {
    this.#planned.set(path, { text, mode });
  }

  cancel(path: string): void {
    this.#planned.delete(path);
  }

  copy(from: string, to: string, mode?: number): string {
    const text = readTextFile(from, MAX_COPY_BYTES);
    if (text.includes("\0")) throw new Fault("invalid_input", `${from} is not text, and cannot be copied`);
    this.#planCopy(from, to, text, mode);
    return to;
  }

  /** The path that takes the place of an old one: a copy's, if the file is in the old configuration folder. */
  adopt(oldPath: string, mode?: number): string {
    const path = this.#source.locate(oldPath);
    const name = this.#nameInOldFolder(path);
    return name === undefined ? path : this.copy(path, join(this.migratedFolder, name), mode);
  }

  /**
   * Like `adopt`, for a folder of trusted attestation certificates. They are copied into one file, so that a later
   * run drops those that are gone, and into a folder of their own, so that no other copied certificate is trusted.
   */
  adoptTrustAnchors(oldPath: string, note: (problem: string) => void): string {
    const from = this.#source.locate(oldPath);
    const name = this.#nameInOldFolder(from);
    if (name === undefined) return from;
    const { certificates, problems } = readTrustAnchors(from);
    for (const problem of problems) note(problem);
    if (certificates.length === 0) return from;
    const folder = join(this.migratedFolder, "attestation", name);
    const text = [...new Set(certificates.map(String))].sort().join("");
    this.#planCopy(from, join(folder, "certificates.pem"), text);
    return folder;
  }

  #nameInOldFolder(path: string): string | undefined {
    const { locate, folder } = this.#source;
    return [folder, locate(USUAL_FOLDER)]
      .map((home) => relative(home, path))
      .find((name) => !name.startsWith(".."));
  }

  #planCopy(from: string, to: string, text: string, mode?: number): void {
    this.copies.set(to, { from, digest: this.#source.cipher.digest(text) });
    this.write(to, text, mode);
  }

  /** `file:/path` as `file:NAME`, with the file among our templates. Any other text stays as it is. */
  template(text: string): string {
    const path = /^file:(?:\/\/)?(.+)$/.exec(text)?.[1];
    if (path === undefined) return text;
    const from = this.#source.locate(path);
    const wanted = join(this.folder.templatesFolder, basename(path).replace(/[^\w.-]|^\W/g, "_"));
    const isTaken = (this.copies.get(wanted)?.from ?? from) !== from;
    return `file:${basename(this.copy(from, isTaken ? `${wanted}.${this.copies.size}` : wanted))}`;
  }

  applyThrough(swap: FileSwap): void {
    const planned = [...this.#planned];
    swap.apply(
      new Map(planned.map(([path, { text }]) => [path, Buffer.from(text)])),
      new Map(planned.flatMap(([path, { mode }]) => (mode === undefined ? [] : [[path, mode]]))),
    );
  }
}
