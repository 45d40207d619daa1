// Token groups with their members, and service ids.
import { type NameOperations, serviceIds, tokenGroups } from "../../engine/tokens/operations/token-groups.js";
import { readOldTokens } from "./old-token.js";
import {
  loadDefinitionHandling,
  migrateItems,
  type MigrationItem,
  type MigrationRun,
  NONE_TAKEN,
} from "./run.js";

/** Policies name them in conditions, so a name that cannot be kept is not changed, but needs a decision. */
async function migrateNames(
  run: MigrationRun,
  table: string,
  kind: "token_group" | "service_id",
  { title, save }: NameOperations,
): Promise<void> {
  const rows = await run.source.database.rows(table);
  await migrateItems(
    run,
    // One of the same name that is here already loses only its description.
    { ...(await loadDefinitionHandling(run, kind, title)), taken: NONE_TAKEN },
    rows.map((row): MigrationItem<{ name: string; description: string }> => ({
      name: row.text("name"),
      read: () => ({ name: row.text("name"), description: row.text("Description") }),
      save: (input) => run.importer.define(save, input),
    })),
  );
}

/** Before the event handlers, which may name them. */
export async function migrateGroupNames(run: MigrationRun): Promise<void> {
  await migrateNames(run, "tokengroup", "token_group", tokenGroups);
  await migrateNames(run, "serviceid", "service_id", serviceIds);
}

/** After the tokens. */
export async function migrateGroupMembers(run: MigrationRun): Promise<void> {
  const { importer, source } = run;
  const { token_group: defined } = await importer.definitions();
  const groups = new Map((await source.database.rows("tokengroup")).map((row) => [row.id, row.text("name")]));
  // A group's name holds no slash.
  const change = (name: string, isMember: boolean): Promise<void> => {
    const slash = name.indexOf("/");
    return importer.setGroupMember(name.slice(slash + 1), name.slice(0, slash), isMember);
  };
  const items = new Map<string, MigrationItem<number>>();
  const members = "id in (select token_id from tokentokengroup)";
  for await (const page of source.database.has("tokentokengroup") ? readOldTokens(source, members) : []) {
    const rowsFor = await source.database.readChildRows(
      page.map(({ row }) => row),
      "tokentokengroup",
      "token_id",
    );
    for (const { row, serial } of page) {
      const token = await importer.findToken(serial);
      for (const group of rowsFor(row.id).flatMap((each) => groups.get(each.number("tokengroup_id")) ?? [])) {
        const name = `${group}/${serial}`;
        // By its id, so that a token that is added anew joins its groups again.
        if (token && defined.has(group))
          items.set(name, { name, read: () => token.id, save: () => change(name, true) });
      }
    }
  }
  const remove = (name: string): Promise<void> => change(name, false);
  await migrateItems(run, { kind: "token group member", taken: NONE_TAKEN, remove }, [...items.values()]);
}
