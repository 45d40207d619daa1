// The database's part of `config export` and `apply`. A plan makes the changes in a transaction that it rolls
// back, so it checks exactly what commands check, and compares entries as they would be stored.
import { z } from "#zod";
import { inBatch, type OperationBatch } from "../../../access/operations/batch.js";
import type { OperationServices } from "../../../access/operations/call.js";
import { noInput, operation } from "../../../access/operations/operation.js";
import { recordSwapWrite } from "../../../backup/index.js";
import type { Change } from "../../../base/changes.js";
import { Fault } from "../../../base/fault.js";
import { Secret } from "../../../base/secret.js";
import { syncAfterChange } from "../../../rollout/operations/rollouts.js";
import { type PartingForecast, forecastParting } from "../../../tokens/operations/parted-tokens.js";
import type { Definitions } from "../../store.js";
import {
  byName,
  type Entries,
  type EntriesBySection,
  EntryFault,
  findEntryChanges,
  IS_SECRET,
  isSameEntry,
  type KeyPath,
  listValues,
  valueAt,
  withEntryPath,
} from "./entry.js";
import { reviewDefinitions } from "./review.js";
import { EVENT_HANDLERS } from "./rules.js";
import { SECTIONS } from "./sections.js";

const NO_ENTRIES: Entries = new Map();

export interface DefinitionsPlan {
  /** What the plan rests on. */
  readonly before: EntriesBySection;
  /** Every entry as it will be stored. */
  readonly wanted: EntriesBySection;
  readonly prune: boolean;
  readonly changes: readonly Change[];
  readonly warnings: readonly string[];
  readonly parting: PartingForecast;
}

async function readSections(
  definitions: Definitions,
  services: OperationServices,
): Promise<EntriesBySection> {
  const sections = new Map<string, Entries>();
  for (const section of SECTIONS) {
    const entries = [...(await section.read(definitions, services))];
    // Handlers of equal `ordering` run in the order in which they were added. Databases sort names differently.
    sections.set(section.key, new Map(section === EVENT_HANDLERS ? entries : entries.sort(byName)));
  }
  return sections;
}

const readBatch = async (batch: OperationBatch): Promise<EntriesBySection> =>
  readSections(await batch.definitions(), batch.services);

const findSectionChanges = (before: EntriesBySection, after: EntriesBySection): Change[] =>
  SECTIONS.flatMap(({ key, title }) =>
    findEntryChanges(title, before.get(key) ?? NO_ENTRIES, after.get(key) ?? NO_ENTRIES),
  );

/** Only the sections that the file has are touched. */
async function writeSections(
  batch: OperationBatch,
  { before, wanted, prune }: Pick<DefinitionsPlan, "before" | "wanted" | "prune">,
): Promise<void> {
  for (const section of SECTIONS) {
    const entries = wanted.get(section.key) ?? NO_ENTRIES;
    const stored = before.get(section.key);
    const differing = [...entries].filter(([name, entry]) => !isSameEntry(stored?.get(name), entry));
    if (differing.length > 0) await section.save(batch, section.savesAll ? entries : new Map(differing));
  }
  for (const section of prune ? SECTIONS.toReversed() : []) {
    const entries = wanted.get(section.key);
    // Last first, since the name of a handler whose title repeats depends on those before it.
    for (const name of [...(before.get(section.key)?.keys() ?? [])].reverse()) {
      if (entries?.has(name) === false) await withEntryPath([section.key], () => section.remove(batch, name));
    }
  }
}

/** Some values are secret or not by what they hold, so this can be told only once they are stored. */
function checkSecrets(path: KeyPath, given: unknown, stored: unknown): void {
  for (const [keys, value] of listValues(stored)) {
    const isSecret = value instanceof Secret;
    if (isSecret === valueAt(given, keys) instanceof Secret) continue;
    const message = isSecret ? IS_SECRET : "is not stored as a secret, so write the value itself";
    throw new EntryFault([...path, ...keys], { code: "invalid_input", message });
  }
}

/** With the secrets in clear. `leftOut` is what the file cannot hold. */
export const readDefinitionEntries = operation(noInput, async (call) => {
  call.requireLocal();
  const { definitions } = call.configuration;
  return {
    sections: await readSections(definitions, call.services),
    leftOut: [...definitions.ca.keys()].map((name) => `the CA ${name}`),
  };
});

/** Changes no definition. Throws an `EntryFault` for what could not be stored. */
export const checkDefinitions = operation(
  z.object({ wanted: z.custom<EntriesBySection>(), prune: z.boolean() }),
  async (call, { wanted, prune }): Promise<DefinitionsPlan> => {
    let before: EntriesBySection = new Map();
    let after = before;
    let { definitions } = call.configuration;
    await inBatch(call, async (batch) => {
      before = await readBatch(batch);
      await writeSections(batch, { before, wanted, prune });
      definitions = await batch.definitions();
      after = await readBatch(batch);
      return false;
    });
    for (const { key } of SECTIONS) {
      for (const [name, entry] of wanted.get(key) ?? [])
        checkSecrets([key, name], entry, after.get(key)?.get(name));
    }
    const changes = findSectionChanges(before, after);
    const warnings = changes.length > 0 ? await reviewDefinitions(call, definitions) : [];
    return {
      before,
      wanted: after,
      prune,
      changes,
      warnings,
      parting: await forecastParting(call, definitions),
    };
  },
);

const commitInput = z.object({
  plan: z.custom<DefinitionsPlan>(),
  /** For the audit row, which goes on with the changes of definitions. */
  detail: z.string(),
  /** `apply` is the last step before the commit. After a crash, `id` tells whether that followed. */
  swap: z.custom<{ readonly id: string; apply(): void }>().optional(),
});

/** All or nothing. Gives warnings. */
export const commitDefinitions = operation(
  "config_apply",
  commitInput,
  async (call, { plan, detail, swap }) => {
    call.note({ detail });
    await inBatch(call, async (batch) => {
      if (findSectionChanges(plan.before, await readBatch(batch)).length > 0)
        throw new Fault("in_use", "the configuration was changed by someone else meanwhile", {
          hint: "try again",
        });
      await writeSections(batch, plan);
      await batch.transaction.run([...plan.parting.safeguards, ...(swap ? [recordSwapWrite(swap.id)] : [])]);
      swap?.apply();
      return true;
    });
    const [before, after] = [call.configuration, await call.services.configuration.current()];
    const warnings: string[] = [];
    for (const rollout of after.definitions.rollout.values()) {
      if (!isSameEntry(rollout, before.definitions.rollout.get(rollout.name)))
        warnings.push(...(await syncAfterChange(call, rollout)));
    }
    return warnings;
  },
);
