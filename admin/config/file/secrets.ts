// The file never holds a secret, only a reference to a file or an environment variable that does.
import { mkdirSync, rmSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { z } from "#zod";
import { createFile } from "../../../engine/base/files.js";
import { Fault } from "../../../engine/base/fault.js";
import { Secret } from "../../../engine/base/secret.js";
import { readTextFile } from "../../../engine/base/text-file.js";
import {
  type Entries,
  type EntriesBySection,
  isTable,
  type KeyPath,
  secretReference,
  valueAt,
  withEntryPath,
} from "../../../engine/config/operations/file/entry.js";

export const SECRETS_FOLDER = "secrets";
const MAX_SECRET_BYTES = 64 * 1024;

type Reference = z.output<typeof secretReference>;

/** From the folder of the configuration file. A name cannot lead out of it. */
export const secretFileName = (path: KeyPath): string =>
  join(SECRETS_FOLDER, ...path.map((key) => encodeURIComponent(key).replace(/^\./, "%2E")));

/** Undefined if there is no such file. The line end that editors and `echo` add is no part of the secret. */
export const readSecretFile = (path: string): string | undefined =>
  statSync(path, { throwIfNoEntry: false }) && readTextFile(path, MAX_SECRET_BYTES).replace(/\n+$/, "");

/** Whether `text`, as `readSecretFile` gives it, is that secret. A file does not keep a secret's own line ends. */
export const isTextOf = (secret: Secret, text: string): boolean =>
  text === secret.reveal().replace(/\r\n?/g, "\n").replace(/\n+$/, "");

/** Only their owner can read them, and git leaves them out. `files` are by `secretFileName`. */
export function writeSecretFiles(folder: string, files: ReadonlyMap<string, Secret>): void {
  mkdirSync(join(folder, SECRETS_FOLDER), { recursive: true, mode: 0o700 });
  createFile(join(folder, SECRETS_FOLDER, ".gitignore"), "*\n");
  for (const [name, secret] of files) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    // A new file, so that it takes over neither a wider mode nor a link.
    rmSync(path, { force: true });
    createFile(path, `${secret.reveal()}\n`);
  }
}

/** Puts a `Secret` in the place of each reference. */
export class SecretResolver {
  /** The references that lead nowhere, and for which the stored secret stands in. */
  readonly missing: string[] = [];
  readonly warnings: string[] = [];
  readonly #folder: string;

  /** `folder` is where relative paths start. */
  constructor(folder: string) {
    this.#folder = folder;
  }

  async resolve(given: EntriesBySection, stored: EntriesBySection): Promise<EntriesBySection> {
    const sections = new Map<string, Entries>();
    for (const [key, entries] of given) {
      const resolved = new Map<string, unknown>();
      for (const [name, entry] of entries)
        resolved.set(name, await this.#resolveValue(entry, stored.get(key)?.get(name), [key, name]));
      sections.set(key, resolved);
    }
    return sections;
  }

  async #resolveValue(value: unknown, stored: unknown, path: KeyPath): Promise<unknown> {
    if (!isTable(value)) return value;
    const reference = secretReference.safeParse(value).data;
    if (reference) return withEntryPath(path, () => this.#read(reference, stored));
    const resolved: [string, unknown][] = [];
    for (const [key, inner] of Object.entries(value))
      resolved.push([key, await this.#resolveValue(inner, valueAt(stored, [key]), [...path, key])]);
    return Object.fromEntries(resolved);
  }

  #read(reference: Reference, stored: unknown): unknown {
    const [source, text] =
      "env" in reference
        ? [`the variable ${reference.env}`, process.env[reference.env]]
        : [`the file ${reference.file}`, readSecretFile(resolve(this.#folder, reference.file))];
    if (text === "") throw new Fault("invalid_input", `${source} is empty`);
    if (text !== undefined) {
      if (text !== text.trim())
        this.warnings.push(`${source} begins or ends with a space, which counts as part of the secret`);
      const isStored = "file" in reference && stored instanceof Secret && isTextOf(stored as Secret, text);
      return isStored ? stored : new Secret(text);
    }
    if (!(stored instanceof Secret)) {
      throw new Fault("not_found", `${source} is missing, and this site does not have that secret yet`, {
        hint: "'watchword config export FILE --with-secrets' writes the files on a site that has them",
      });
    }
    this.missing.push(source);
    return stored;
  }
}
