// What an archive says about itself, and where it keeps what. docs/backup.md describes the format.
import { z } from "#zod";
import { Fault } from "../../base/fault.js";
import { SCHEMA_VERSION } from "../../db/index.js";
import type { ArchiveMember } from "./tar.js";

export const FORMAT = 1;
export const MANIFEST = "manifest.json";
export const FILES = "files/";
export const DUMP_PART = /^database\/(\w+)\.\d+\.jsonl$/;

export const dumpPartName = (table: string, number: number): string =>
  `database/${table}.${String(number).padStart(6, "0")}.jsonl`;

const MAX_ENTRIES = 1000;
const entrySchema = z.object({ name: z.string(), when: z.string(), words: z.array(z.string()) });

/** An entry of the schedule, with the words that follow `watchword`. */
export type ArchivedEntry = z.output<typeof entrySchema>;

const versions = z.object({ format: z.int().min(1), release: z.string(), schemaVersion: z.int().min(1) });
const manifestSchema = versions.extend({
  created: z.iso.datetime(),
  /** The installation's folder at the time. */
  folder: z.string(),
  hasKeys: z.boolean(),
  /** Files that the configuration names and the archive does not hold. */
  leftOut: z.array(z.string()),
  /** The paths of the files whose copies are in files/outside/. */
  outside: z.array(z.string()).default([]),
  /** In words, what else a restore needs, such as an HSM. */
  needs: z.array(z.string()).default([]),
  schedule: z.array(entrySchema).max(MAX_ENTRIES).default([]),
  lastIds: z.record(z.string(), z.int().min(0)),
});

export type Manifest = z.output<typeof manifestSchema>;

function parseManifestJson(member: ArchiveMember | undefined): unknown {
  try {
    return member?.name === MANIFEST ? JSON.parse(member.content.toString()) : undefined;
  } catch {
    return undefined;
  }
}

/** Reads the first member of the archive at `path`, and refuses one from a later release. */
export function parseManifest(path: string, first: ArchiveMember | undefined): Manifest {
  const json = parseManifestJson(first);
  const { data: made } = versions.safeParse(json);
  if (made && (made.format > FORMAT || made.schemaVersion > SCHEMA_VERSION)) {
    throw new Fault(
      "invalid_input",
      `${path} was made by release ${made.release}, and is too new for this one`,
      {
        hint: "install that release, or a later one",
      },
    );
  }
  const { data: manifest } = manifestSchema.safeParse(json);
  if (manifest) return manifest;
  throw new Fault("invalid_input", `${path} is not a backup of Watchword: it does not begin with a manifest`);
}
