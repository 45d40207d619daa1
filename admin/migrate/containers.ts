// Watchword has no token containers. Their tokens come over like any other, and the report names what does not.
import { groupRowsBy } from "./old-database.js";
import type { MigrationRun } from "./run.js";

const LEFT_OUT = "left out with its description, owners and info; its tokens are imported separately";
const NO_MORE_SYNC =
  "the app can no longer synchronise it or move it to a new phone, but its tokens go on working";

export async function reportContainers({ source: { database }, report }: MigrationRun): Promise<void> {
  const stateRowsFor = groupRowsBy(await database.rows("tokencontainerstates"), "container_id");
  const tokenRowsFor = groupRowsBy(await database.rows("tokencontainertoken"), "container_id");
  const serials = new Map<number, string>();
  if (database.has("tokencontainertoken")) {
    for await (const page of database.pages("token", {
      matching: "id in (select token_id from tokencontainertoken)",
    }))
      for (const token of page) if (token.flag("active")) serials.set(token.id, token.text("serial"));
  }
  for (const row of await database.rows("tokencontainer")) {
    const subject = `container ${row.text("serial")}`;
    report.note(subject, LEFT_OUT);
    if (row.text("type") === "smartphone") report.note(subject, NO_MORE_SYNC);
    const state = stateRowsFor(row.id).find((each) => each.text("state") !== "active");
    const enabled = tokenRowsFor(row.id).flatMap((each) => serials.get(each.number("token_id")) ?? []);
    if (!state) continue;
    for (const serial of enabled) {
      const problem = `it is enabled, but its container is marked ${state.text("state")}, and that mark is not imported`;
      report.decide("tokens:container", `token ${serial}`, problem, "it stays enabled");
    }
  }
  for (const row of await database.rows("tokencontainertemplate"))
    report.note(`container template ${row.text("name")}`, "left out, since Watchword has no containers");
}
