// The table policycondition. Leaving out an active condition would widen its policy, so then the policy stays behind.
import { Fault, withLocation } from "../../engine/base/fault.js";
import { parseFields } from "../../engine/base/fields.js";
import { Condition, CONDITIONS, getSection, type StoredCondition } from "../../engine/policy/index.js";
import type { OldRow } from "./old-database.js";
import { faultMessage } from "./run.js";

/** What the old installation had that conditions could see. */
export interface ConditionSurroundings {
  readonly usedRadius: boolean;
  /** The names of all its nodes. None before 3.10, which kept no list of them. */
  readonly nodes: readonly string[];
}

function readCondition(row: OldRow): StoredCondition[] {
  const given = [
    ...["section", "Key", "comparator", "Value"].map((column) => row.text(column)),
    row.flag("active"),
    row.given("handle_missing_data"),
  ];
  return withLocation(`its condition on ${row.text("section")} ${row.text("Key")} cannot be imported`, () =>
    parseFields(CONDITIONS.input, [given]).map((each) =>
      row.flag("active") ? new Condition(each).stored : each,
    ),
  );
}

/** Throws a `Fault` for a limit that a policy cannot have here. `note` is told of an inactive condition that is left out. */
export function translateConditions(
  policy: OldRow,
  rows: readonly OldRow[],
  { nodes }: ConditionSurroundings,
  note: (problem: string) => void,
): StoredCondition[] {
  const named = policy.list("pinode");
  if (named.length > 0) {
    if (nodes.length === 0 || nodes.some((node) => !named.includes(node)))
      throw new Fault("invalid_input", "it is limited by pinode, and nodes have no names here");
    note("its pinode named every node, and is left out");
  }
  return rows.flatMap((row) => {
    try {
      return readCondition(row);
    } catch (error) {
      if (row.flag("active")) throw error;
      note(`${faultMessage(error)}; it was switched off, and is left out`);
      return [];
    }
  });
}

/** Where the conditions and user agents would see something else here than they did in privacyIDEA. */
export function* findConditionDifferences(
  policy: OldRow,
  conditions: readonly StoredCondition[],
  { usedRadius }: ConditionSurroundings,
): Generator<string> {
  const scope = policy.text("scope");
  if (policy.list("user_agents").some((agent) => agent.toLowerCase() === "privacyidea-webui"))
    yield "its user agent privacyIDEA-WebUI is not what the pages here send";
  for (const [written, key, , , active] of conditions) {
    const { id, part } = getSection(written);
    if (active && part === "request" && usedRadius && scope.startsWith("auth"))
      yield `its condition on ${key} saw FreeRADIUS's HTTP request, and finds nothing in a RADIUS request here`;
    if (active && id === "userinfo" && key === "groups")
      yield "its condition on groups now holds if it does for any one group, and a name that is no user has none";
  }
}
