// Custom user attributes. Conditions read them, so one that cannot come over needs a decision.
import { z } from "#zod";
import { parseFields } from "../../engine/base/fields.js";
import { attributeKeyField, attributeValueField, type AttributeOwner } from "../../engine/users/index.js";
import { migrateItems, type MigrationItem, type MigrationRun, NONE_TAKEN } from "./run.js";
import type { TokenReader } from "./token-reader.js";

const attributeFields = z.object({ key: attributeKeyField, value: attributeValueField, type: z.string() });

/** After the realms. */
export async function migrateCustomAttributes(run: MigrationRun, reader: TokenReader): Promise<void> {
  const { source, importer, report } = run;
  const { realm: realms, resolver: resolvers } = await importer.definitions();
  const realmNames = new Map(
    (await source.database.rows("realm")).map((row) => [row.id, row.text("name").toLowerCase()]),
  );
  const items: MigrationItem<z.output<typeof attributeFields>>[] = [];
  let orphans = 0;
  for (const row of await source.database.rows("customuserattribute")) {
    const [resolver, realm = ""] = [row.text("resolver"), realmNames.get(row.number("realm_id"))];
    if (!resolvers.has(resolver) || !realms.has(realm)) {
      orphans++;
      continue;
    }
    const owner = reader.readOwner({ resolver, realm, id: row.text("user_id") }, []);
    const key = row.text("Key");
    items.push({
      name: `${key}/${realm}/${resolver}/${owner.id}`,
      read: () => parseFields(attributeFields, { key, value: row.text("Value"), type: row.text("Type") }),
      async save(attribute) {
        await importer.saveCustomAttribute(owner, attribute);
        return JSON.stringify({ ...owner, key });
      },
    });
  }
  if (orphans > 0)
    report.note("custom user attributes", `${orphans} left out, whose resolver or realm is not here`);
  const remove = (_name: string, result: string): Promise<void> => {
    const { key, ...owner } = JSON.parse(result) as AttributeOwner & { key: string };
    return importer.deleteCustomAttribute(owner, key);
  };
  const ifLeftOut = "it is left out, and conditions do not see it";
  await migrateItems(run, { kind: "custom attribute", taken: NONE_TAKEN, remove, ifLeftOut }, items);
}
