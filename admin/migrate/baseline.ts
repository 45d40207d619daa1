// `init` and the package apply the baseline, and a migration must leave its users' logins as they were.
import { findAppliedBaseline } from "../../engine/baseline/index.js";
import { savePolicy } from "../../engine/policy/operations/policies.js";
import { HARDEN_COMMAND } from "../baseline.js";
import type { MigrationRun } from "./run.js";

/** At the start of a first run. Realms that have tokens already keep its policies, under other names. */
export async function withdrawBaseline({ importer, report }: MigrationRun): Promise<void> {
  const definitions = await importer.definitions();
  const { policies, settingKeys } = findAppliedBaseline(definitions);
  if (policies.length === 0) return;
  const inUse: string[] = [];
  for (const realm of definitions.realm.keys()) if (await importer.hasOwnedTokens(realm)) inUse.push(realm);
  for (const { name, scope, action, priority, description } of policies) {
    await importer.deleteDefinition("policy", name);
    const limited = { name: `${name}-own-realms`, scope, action, priority, description, realm: inUse };
    if (inUse.length > 0) await importer.define(savePolicy, limited);
  }
  if (inUse.length === 0) for (const key of settingKeys) await importer.deleteDefinition("setting", key);
  const outcome =
    inUse.length > 0 ? `its policies now apply only in ${inUse.join(", ")}` : "it is taken back";
  report.note(
    "the baseline",
    `${outcome}, so that the imported users log in as before; '${HARDEN_COMMAND}' applies it to them`,
  );
}
