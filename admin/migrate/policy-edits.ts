// A newer release may bring more of a policy over than an earlier one did. That must not undo, unasked, what an admin
// has made of the policy here in the meantime.
import type { ImportRecord } from "../../engine/backup/index.js";
import type { StoredPolicy } from "../../engine/config/index.js";
import { withAllCriteria } from "../../engine/policy/index.js";
import type { MigrationRun } from "./run.js";

/** The first release had neither of these. Left out where they are empty, they keep its policies' digests valid. */
export function withoutEmptyLimits<Agents, Condition>(
  agents: readonly Agents[],
  conditions: readonly Condition[],
): { user_agents?: Agents[]; conditions?: Condition[] } {
  return {
    ...(agents.length > 0 && { user_agents: [...agents] }),
    ...(conditions.length > 0 && { conditions: [...conditions] }),
  };
}

/** The fields are in the order in which `translatePolicy` gives them, since that is what the record has hashed. */
function isAsSaved({ source }: MigrationRun, { digest }: ImportRecord, stored: StoredPolicy): boolean {
  const { scope, action, active, priority, time, user_agents, conditions, ...rest } = withAllCriteria(stored);
  const { realm, resolver, client, user, adminuser, adminrealm, check_all_resolvers, description } = rest;
  const saved = {
    ...{ scope, action, active, priority, time, ...withoutEmptyLimits(user_agents, conditions) },
    ...{ realm, resolver, client, user, adminuser, adminrealm, check_all_resolvers, description },
  };
  return source.cipher.digest(saved) === digest;
}

/** `mark` tells whether it has changed in privacyIDEA. The first release kept none. */
export function flagUndoneEdit(
  run: MigrationRun,
  record: ImportRecord,
  mark: string,
  stored: StoredPolicy,
): void {
  const hasChangedThere = record.result !== "" && record.result !== mark;
  if (hasChangedThere || isAsSaved(run, record, stored)) return;
  run.report.decide(
    `policy:${record.name}`,
    `policy ${record.name}`,
    "it was changed here since an earlier run, and would now be imported differently",
    "the changes made here are lost",
  );
}
