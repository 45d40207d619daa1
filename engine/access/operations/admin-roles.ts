// Storing a change of roles, and saying what rights an admin has as a result.
import { Fault } from "../../base/fault.js";
import { type Definitions, readDefinitions, writeDefinition } from "../../config/index.js";
import type { DbReader, Transaction } from "../../db/index.js";
import { NO_NAME, type Policy, PolicySet } from "../../policy/index.js";
import { maySomeAdminWritePolicies } from "../../policy/operations/policy-warnings.js";
import type { Configuration } from "../configuration.js";
import { POLICY_RIGHTS } from "../../policy/operations/actions.js";
import {
  findRole,
  planRole,
  type PolicyChanges,
  REALM_OWNERS_POLICY,
  type Role,
  rolePolicyName,
  type UnlimitedAdmins,
} from "../roles.js";
import { adminNames } from "../store/admins.js";
import { readApiKeys } from "../store/api-keys.js";
import type { OperationCall } from "./call.js";

export async function writePolicyChanges(transaction: Transaction, changes: PolicyChanges): Promise<void> {
  for (const [name, body] of changes) await writeDefinition(transaction, "policy", name, body);
}

async function findUnlimitedAdmins(
  call: OperationCall,
  reader: DbReader,
  { policy }: Definitions,
  except: string,
): Promise<UnlimitedAdmins> {
  if ([...policy.values()].some(({ scope, active }) => active && scope === "admin"))
    return { names: [], realms: [] };
  const keys = (await readApiKeys(reader)).filter(({ role }) => role === "admin").map(({ name }) => name);
  const names = [...(await adminNames(reader)), ...keys].filter((name) => name !== except);
  return { names, realms: call.services.adminRealms };
}

/** Gives what else has changed, as sentences for the admin. */
export async function writeRole(
  call: OperationCall,
  transaction: Transaction,
  latest: Definitions,
  { name, role }: { name: string; role: Role },
): Promise<string[]> {
  const unlimited = await findUnlimitedAdmins(call, transaction, latest, name);
  await writePolicyChanges(transaction, planRole(latest.policy, name, role, unlimited));
  const [names, realms] = [unlimited.names.join(", "), unlimited.realms.join(", ")];
  const notes = [
    names && `These had every right, and keep it as owners: ${names}.`,
    realms && `The admins of ${realms} keep every right, by the policy ${REALM_OWNERS_POLICY}.`,
  ].filter(Boolean);
  call.note({ info: [`The role is ${role}.`, ...notes].join(" ") });
  return notes;
}

/** Call it after `writeRole`, with the definitions from before. */
export async function refuseLastOwnerDemotion(
  { configuration }: OperationCall,
  transaction: Transaction,
  before: Definitions,
  name: string,
): Promise<void> {
  const admins = await adminNames(transaction);
  const hasOwner = async ({ policy }: Definitions): Promise<boolean> => {
    const policies = await PolicySet.compile(
      configuration.policies.catalogue,
      policy,
      configuration.policies,
    );
    return maySomeAdminWritePolicies({ ...configuration, policies }, admins);
  };
  if (!(await hasOwner(before)) || (await hasOwner(await readDefinitions(transaction)))) return;
  throw new Fault("invalid_input", `${name} is the last admin who may change policies`, {
    hint: "make another admin an owner first",
  });
}

/** Where the rights of a local admin come from. */
export interface AdminRights {
  readonly role: Role | null;
  /** The active policies for this admin, besides that of the role. */
  readonly otherPolicies: readonly string[];
  /** There is no admin policy, so every admin may do everything. */
  readonly isUnlimited: boolean;
  /** One of `otherPolicies` that lets a help desk or an auditor change policies. */
  readonly escapePolicy: string | null;
}

const isForLocalAdmin = ({ scope, body, filters }: Policy, name: string): boolean =>
  scope === "admin" &&
  body.active &&
  filters.adminrealm({ adminRealm: NO_NAME }) &&
  filters.adminuser({ admin: { text: name } });

export function findAdminRights({ definitions, policies }: Configuration, name: string): AdminRights {
  const role = findRole(definitions.policy, name) ?? null;
  const others = policies.policies.filter(
    (policy) => isForLocalAdmin(policy, name) && policy.name !== (role && rolePolicyName(role)),
  );
  const isLimited = role !== null && role !== "owner";
  return {
    role,
    otherPolicies: others.map((policy) => policy.name),
    isUnlimited: !policies.isInUse("admin"),
    escapePolicy: (isLimited && others.find(({ values }) => values.has(POLICY_RIGHTS.write))?.name) || null,
  };
}

/** After an admin was added or given a role. */
export async function warnOfAdminRights(call: OperationCall, name: string): Promise<string[]> {
  const { role, otherPolicies, isUnlimited } = findAdminRights(
    await call.services.configuration.current(),
    name,
  );
  if (role === null && otherPolicies.length === 0 && !isUnlimited)
    return [`${name} has no rights yet; 'watchword admin role ${name} ROLE' gives some`];
  if (role === null || role === "owner" || otherPolicies.length === 0) return [];
  return [`${name} has more rights than the role gives, from these policies: ${otherPolicies.join(", ")}`];
}
