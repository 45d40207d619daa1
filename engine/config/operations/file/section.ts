import type { z } from "#zod";
import type { OperationBatch } from "../../../access/operations/batch.js";
import type { OperationServices } from "../../../access/operations/call.js";
import type { Operation } from "../../../access/operations/operation.js";
import { decryptText } from "../../../crypto/index.js";
import type { Definition, DefinitionKind, Definitions } from "../../store.js";
import { type Entries, revealSecrets, type Table, withEntryPath } from "./entry.js";

/** A key at the top of the configuration file, and the named entries under it. */
export interface SectionFormat {
  readonly key: string;
  /** What one entry is called. */
  readonly title: string;
  /** Of one entry as the file has it, with references for secrets. Saving it checks the rest. */
  readonly schema: z.ZodType;
  /** The name as it is stored, where names have several spellings. Throws a `Fault` for an unknown one. */
  readonly storedName?: (name: string) => string;
}

/** A section whose entries are definitions. It changes them with the operations that commands use. */
export interface Section extends SectionFormat {
  read(definitions: Definitions, services: OperationServices): Promise<Entries>;
  /** If one entry differs, `save` gets all that the file has, because they bear on each other. */
  readonly savesAll?: true;
  /** Replaces each entry whole. Throws an `EntryFault`. */
  save(batch: OperationBatch, entries: Entries): Promise<void>;
  remove(batch: OperationBatch, name: string): Promise<unknown>;
}

/** For input from the file, which the operation's own schema checks. */
export const performWith = (
  batch: OperationBatch,
  operation: Operation<unknown, unknown>,
  input: object,
): Promise<unknown> => batch.perform(operation, revealSecrets(input));

export const readEach =
  <Kind extends DefinitionKind>(
    kind: Kind,
    toEntry: (definition: Definition<Kind>, services: OperationServices) => Promise<Table> | Table,
  ): Section["read"] =>
  async (definitions, services) => {
    const entries = new Map<string, Table>();
    for (const [name, definition] of definitions[kind])
      entries.set(name, await toEntry(definition, services));
    return entries;
  };

export const saveEach = (save: (batch: OperationBatch, name: string, entry: Table) => Promise<unknown>) =>
  async function (this: SectionFormat, batch: OperationBatch, entries: Entries): Promise<void> {
    for (const [name, entry] of entries)
      await withEntryPath([this.key, name], () => save(batch, name, entry as Table));
  };

export async function decryptAll(
  { keys }: OperationServices,
  sealed: Readonly<Record<string, string>>,
  associatedData: (key: string) => string,
): Promise<Table> {
  const secrets: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(sealed))
    secrets[key] = await decryptText(keys, value, associatedData(key));
  return secrets;
}

/** For an operation that keeps the values which it is not given, and removes those that are empty. */
export const replacing = (stored: readonly (object | undefined)[], given: unknown): Table => ({
  ...Object.fromEntries(stored.flatMap((table) => Object.keys(table ?? {})).map((key) => [key, ""])),
  ...(given as Table | undefined),
});
