import { Pattern } from "../../engine/base/pattern.js";
import { isExclusion, isPatternItem, POLICY_SCOPES, type PolicyScope } from "../../engine/policy/index.js";
import { savePolicy } from "../../engine/policy/operations/policies.js";
import type { OperationInput } from "../operator.js";
import { groupRowsBy, type OldRow } from "./old-database.js";
import { classifyActions, findUnmeantRights, isCosmetic } from "./policy-actions.js";
import {
  type ConditionSurroundings,
  findConditionDifferences,
  translateConditions,
} from "./policy-conditions.js";
import { findPolicyDifferences } from "./policy-differences.js";
import { flagUndoneEdit, withoutEmptyLimits } from "./policy-edits.js";
import {
  faultMessage,
  loadDefinitionHandling,
  migrateItems,
  type MigrationItem,
  type MigrationRun,
  NONE_TAKEN,
  safeName,
} from "./run.js";

type PolicyInput = Omit<OperationInput<typeof savePolicy>, "name">;

/** `gettoken` had no effect there, and here it would hand out future codes. We have no containers. */
const UNUSED_SCOPES = ["gettoken", "container"];
/** Without a policy these scopes grant everything. */
const GRANTING: readonly PolicyScope[] = ["admin", "user"];
/** Before privacyIDEA 3.1, every admin had these rights without a policy. */
const ONCE_FREE =
  "tokenlist, configread, policyread, resolverread, radiusserver_read, privacyideaserver_read, smtpserver_read, smsgateway_read, eventhandling_read, mresolverread, caconnectorread";

const inAnyCase = (item: string): string =>
  item.replace(
    /^([!-]?)(?!\*$)(.+)$/,
    (_, sign: string, name: string) =>
      `${sign}(?i)${isPatternItem(name) ? name : name.replace(/[.$+\\]/g, "\\$&")}`,
  );

/** There every name was a regular expression too. Here one such as `jo\.doe` is that only in brackets. */
function asNameAndPattern(item: string): string[] {
  if (isExclusion(item) || isPatternItem(item) || !/\\|\.\.|[+$]$/.test(item)) return [item];
  try {
    return [item, new Pattern(`(${item})`).source];
  } catch (error) {
    faultMessage(error);
    return [item];
  }
}

function translateLists({ source }: MigrationRun, row: OldRow, scope: PolicyScope) {
  const items = (column: string): string[] => row.list(column).flatMap(asNameAndPattern);
  const names = (column: string): string[] =>
    row.flag("user_case_insensitive") ? items(column).map(inAnyCase) : items(column);
  const lists = {
    realm: items("realm"),
    resolver: items("resolver"),
    client: row.list("client"),
    user: names("user"),
  };
  if (scope !== "admin")
    return { ...lists, adminuser: [], adminrealm: [], check_all_resolvers: row.flag("check_all_resolvers") };
  // Before 3.3, `user` named the admins.
  const admins = source.database.has("policy", "adminuser")
    ? { adminuser: names("adminuser") }
    : { adminuser: lists.user, user: [] };
  // Here a name without a realm means the local admin alone. There it meant any admin of that name.
  const adminrealm =
    row.list("adminrealm").length === 0 && admins.adminuser.length > 0 ? ["*"] : items("adminrealm");
  return { ...lists, ...admins, adminrealm, check_all_resolvers: false };
}

function translatePolicy(
  run: MigrationRun,
  row: OldRow,
  conditionRows: readonly OldRow[],
  surroundings: ConditionSurroundings,
): PolicyInput | undefined {
  const { report } = run;
  const name = safeName(row.text("name"));
  const [subject, active] = [`policy ${name}`, row.flag("active")];
  const raise = (problem: string, consequence: string, matters = true): void =>
    active && matters
      ? report.decide(`policy:${name}`, subject, problem, consequence)
      : report.note(subject, problem);
  const isUnused = UNUSED_SCOPES.includes(row.text("scope"));
  const scope = POLICY_SCOPES.find((each) => each === row.text("scope"));
  if (!scope || isUnused) {
    raise(`the scope ${row.text("scope")} is not imported`, "it is left out", !isUnused);
    return undefined;
  }
  const conditions = translateConditions(row, conditionRows, surroundings, (problem) =>
    report.note(subject, problem),
  );
  const classified = classifyActions(run, scope, row.text("action"));
  const { kept, harmless, meaningless, lost } = classified;
  for (const text of meaningless) report.note(subject, text);
  if (harmless.length > 0)
    report.note(subject, `these actions have no effect here, and are left out: ${harmless.join(", ")}`);
  for (const problem of lost) raise(problem, "it does without that action");
  const actions = Object.keys(kept).filter((action) => !isExclusion(action));
  if (actions.length === 0) {
    report.note(subject, "left out, since none of its actions remains");
    return undefined;
  }
  const differences = [
    ...findPolicyDifferences(run.source, row, classified),
    ...findConditionDifferences(row, conditions, surroundings),
  ];
  for (const problem of differences)
    raise(problem, "it applies as it is written", !actions.every(isCosmetic));
  if (row.list("client").length > 0 && scope.startsWith("auth")) {
    const problem =
      "for RADIUS its client list now matches the packet's source address, no longer NAS-IP-Address or the FreeRADIUS host";
    raise(problem, "the list stays as it is", surroundings.usedRadius && !actions.every(isCosmetic));
  }
  if (kept.remote_user === "allowed" || kept.remote_user === "force")
    report.note(subject, "remote_user holds only once http.remote_user_header is set");
  if (name !== row.text("name")) report.note(subject, `renamed from '${row.text("name")}'`);
  const unmeant = findUnmeantRights(run.source, scope, row.text("action"), kept);
  if (unmeant.length > 0)
    report.note(
      subject,
      `these rights, which that privacyIDEA did not have, are excluded: ${unmeant.join(", ")}`,
    );
  return {
    scope,
    action: { ...kept, ...Object.fromEntries(unmeant.map((right) => [`!${right}`, true])) },
    active,
    priority: row.number("priority") || 1,
    time: row.text("time"),
    ...withoutEmptyLimits(row.list("user_agents"), conditions),
    ...translateLists(run, row, scope),
  };
}

/** Policies that privacyIDEA does not have, but that keep things as they were. */
async function addPolicies(
  run: MigrationRun,
  policies: Readonly<Record<string, PolicyInput>>,
): Promise<void> {
  await migrateItems(
    run,
    { ...(await loadDefinitionHandling(run, "policy", "added policy")), taken: NONE_TAKEN },
    Object.entries(policies).map(([name, policy]): MigrationItem<PolicyInput> => ({
      name,
      read() {
        run.report.note(`policy ${name}`, `added: ${String(policy.description)}`);
        return policy;
      },
      save: (input) => run.importer.define(savePolicy, { ...input, name }),
    })),
  );
}

export async function migratePolicies(run: MigrationRun, usedRadius: boolean): Promise<void> {
  const { importer, source } = run;
  const rows = await source.database.rows("policy");
  const conditionRowsFor = groupRowsBy(await source.database.rows("policycondition"), "policy_id");
  const descriptions = (await source.database.rows("description")).filter(
    (row) => row.text("object_type") === "policy",
  );
  const descriptionRowsFor = groupRowsBy(descriptions, "object_id");
  const definitions = await importer.definitions();
  const nodes = (await source.database.rows("nodename")).map((row) => row.text("name"));
  const records = await importer.readRecords("policy");
  const carried = new Set<string>();
  await migrateItems(
    run,
    {
      ...(await loadDefinitionHandling(run, "policy", "policy")),
      ifLeftOut: "it is left out, with all that it demands or grants",
    },
    rows.map((row): MigrationItem<PolicyInput> => {
      const name = safeName(row.text("name"));
      const description = descriptionRowsFor(row.id)[0]?.text("description").slice(0, 1000) ?? "";
      carried.add(name);
      return {
        name,
        isHarmless: !row.flag("active"),
        read() {
          const policy = translatePolicy(run, row, conditionRowsFor(row.id), { usedRadius, nodes });
          return policy && { ...policy, description };
        },
        async save(input) {
          const mark = source.cipher.digest({ ...input, action: row.text("action") });
          const [record, stored] = [records.get(name), definitions.policy.get(name)];
          if (record && stored) flagUndoneEdit(run, record, mark, stored);
          await importer.define(savePolicy, { user_agents: [], conditions: [], ...input, name }, definitions);
          return mark;
        },
      };
    }),
  );

  const ours = [...(await importer.definitions()).policy.values()].filter(
    ({ name, active }) => active && carried.has(name),
  );
  const wasInUse = (scope: PolicyScope): boolean =>
    rows.some((row) => row.flag("active") && row.text("scope") === scope);
  const added: Record<string, PolicyInput> = {};
  for (const scope of GRANTING.filter(
    (each) => wasInUse(each) && !ours.some(({ scope }) => scope === each),
  )) {
    const description = `it grants nothing, but without a policy the scope ${scope} would grant everything`;
    added[`migrated-${scope}-scope`] = { scope, action: "*, !*", description };
  }
  if (wasInUse("admin") && !source.database.has("policycondition")) {
    added["migrated-read-rights"] = {
      scope: "admin",
      action: ONCE_FREE,
      description: "what every admin could read before 3.1",
    };
  }
  await addPolicies(run, added);
}
