// What is wrong with the policies as a whole, for `doctor` and for whoever has just changed them.
import { adminNames, type Configuration } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { MatchTooCostly } from "../../base/pattern.js";
import { findConflicts } from "../conflicts.js";
import { EVERY_NAME, SOME_NAME } from "../filters.js";
import { caseInsensitiveName, NO_NAME } from "../match-context.js";
import type { Policy } from "../policy.js";
import { POLICY_RIGHTS } from "./actions.js";
import { warnOfOwnAttributes } from "./attribute-warnings.js";
import { warnOfConditions } from "./condition-warnings.js";

/** Some tenths of a second. `doctor` has no such limit. */
const MAX_TRIES = 100_000;

const EVERYWHERE = {
  realms: [EVERY_NAME],
  resolver: EVERY_NAME,
  allResolvers: [EVERY_NAME],
  user: EVERY_NAME,
};

/** Whether some admin gets the policy's rights without a limit to some users or tokens. The request and the time are not looked at. */
function grantsToSomeone(policy: Policy, admins: readonly string[], adminRealms: readonly string[]): boolean {
  if (policy.hasConditionOn("account") || policy.hasConditionOn("token")) return false;
  const { filters } = policy;
  try {
    if (![filters.realm, filters.resolver, filters.user].every((matches) => matches(EVERYWHERE)))
      return false;
    return (
      (filters.adminrealm({ adminRealm: NO_NAME }) &&
        admins.some((text) => filters.adminuser({ admin: { text } }))) ||
      (filters.adminuser({ admin: SOME_NAME }) &&
        adminRealms.some((realm) => filters.adminrealm({ adminRealm: caseInsensitiveName(realm) })))
    );
  } catch (error) {
    if (error instanceof MatchTooCostly) return false;
    throw error;
  }
}

export function maySomeAdminWritePolicies(
  { policies, realms, adminRealms }: Configuration,
  admins: readonly string[],
): boolean {
  const existing = adminRealms.filter((realm) => realms.has(realm));
  return (
    !policies.isInUse("admin") ||
    policies.withAction(POLICY_RIGHTS.write).some((policy) => grantsToSomeone(policy, admins, existing))
  );
}

/** One warning if the scope admin is in use and no admin is left who could change it, or else none. */
export async function warnOfLostPolicyWrite(
  { services }: OperationCall,
  configuration: Configuration,
): Promise<string[]> {
  return maySomeAdminWritePolicies(configuration, await adminNames(services.database))
    ? []
    : ["no admin has the right policywrite, so policies can be changed only with commands on the server"];
}

/** After the policies with these names have been saved, switched or deleted. */
export async function warnOfPolicyChange(call: OperationCall, names: readonly string[]): Promise<string[]> {
  // A batch's changes are not in the configuration before the batch ends.
  if (call.isInBatch) return [];
  const after = await call.services.configuration.current();
  const changed = new Set(names);
  const named = ({ policies }: Configuration): Policy[] =>
    policies.policies.filter(({ name }) => changed.has(name));
  const former = named(call.configuration).filter(({ body }) => body.active);
  const { found, isComplete } = await findConflicts({
    ...after,
    now: call.now,
    maxTries: MAX_TRIES,
    // A stronger policy may have kept weaker ones from conflicting.
    isWanted: ({ name, body }, action) =>
      changed.has(name) || former.some((old) => old.body.priority < body.priority && old.values.has(action)),
  });
  const isAboutAdmins = [...former, ...named(after)].some(({ scope }) => scope === "admin");
  return [
    ...(isAboutAdmins ? await warnOfLostPolicyWrite(call, after) : []),
    ...warnOfConditions(named(after), after),
    ...warnOfOwnAttributes(named(after), after.policies.policies),
    ...found,
    ...(isComplete ? [] : ["the search for conflicts was cut short; 'watchword doctor' does all of it"]),
  ];
}
