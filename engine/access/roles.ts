// A role is an ordinary policy of the scope admin, made from a template. Its `adminuser` lists who has the role.
import { Fault } from "../base/fault.js";
import type { Definitions } from "../config/index.js";
import { ADMIN_TEMPLATES, isPatternItem, type PolicyBody, withAllCriteria } from "../policy/index.js";

export const ROLE_NAMES = ["owner", "helpdesk", "auditor"] as const;
export type Role = (typeof ROLE_NAMES)[number];

export const ROLES = {
  owner: {
    title: "Owner",
    description: "Has every right, also those that later releases add.",
    action: ADMIN_TEMPLATES.superuser.action,
  },
  helpdesk: ADMIN_TEMPLATES.helpdesk,
  auditor: ADMIN_TEMPLATES.auditor,
} satisfies Record<Role, unknown>;

export const rolePolicyName = (role: Role): string => `role-${role}`;

/** One policy cannot name both local admins and whole realms. */
export const REALM_OWNERS_POLICY = "role-owner-realms";

/** An empty list would mean every admin. And the policy must stay, since without any, every admin has every right. */
const NOBODY = ["*", "!*"];

type Policies = Definitions["policy"];

/** Policies to store, by name. */
export type PolicyChanges = Map<string, PolicyBody>;

function readRolePolicy(policies: Policies, role: Role): PolicyBody | undefined {
  const stored = policies.get(rolePolicyName(role));
  return stored && withAllCriteria(stored);
}

const listHolders = ({ adminuser }: PolicyBody): readonly string[] =>
  adminuser.join() === NOBODY.join() ? [] : adminuser;

const withHolders = (body: PolicyBody, holders: readonly string[]): PolicyBody => ({
  ...body,
  adminuser: holders.length > 0 ? holders : NOBODY,
});

/** The same name in a policy with `adminrealm` is somebody else. */
const namesLocalAdmin = ({ scope, adminuser, adminrealm }: PolicyBody, name: string): boolean =>
  scope === "admin" && adminrealm.length === 0 && adminuser.includes(name);

/** The first one, if a hand edit has given the admin several. */
export const findRole = (policies: Policies, name: string): Role | undefined =>
  ROLE_NAMES.find((role) => {
    const body = readRolePolicy(policies, role);
    return body?.active && namesLocalAdmin(body, name);
  });

function buildRolePolicy(role: Role): PolicyBody {
  const { title, action } = ROLES[role];
  const description = `The role ${title}.`;
  const body = { scope: "admin", action, active: true, priority: 1, check_all_resolvers: false, description };
  return withHolders(withAllCriteria(body), []);
}

/** What an admin has changed in a role's policy stays, unless a name that is added would not get the role. */
function requireRolePolicy(policies: Policies, role: Role): PolicyBody {
  const body = readRolePolicy(policies, role) ?? buildRolePolicy(role);
  const name = rolePolicyName(role);
  if (!body.active) {
    throw new Fault("invalid_input", `the policy ${name}, which holds this role, is switched off`, {
      hint: `'watchword policy enable ${name}' switches it on`,
    });
  }
  const isPlainList = body.adminuser.length > 0 && !listHolders(body).some(isPatternItem);
  if (body.scope !== "admin" || body.adminrealm.length > 0 || !isPlainList) {
    throw new Fault("invalid_input", `the policy ${name} cannot hold a role: it is no list of local admins`, {
      hint: `save that policy under another name, and delete ${name}`,
    });
  }
  return body;
}

export function planRoleRemoval(policies: Policies, name: string): PolicyChanges {
  const changes: PolicyChanges = new Map();
  for (const role of ROLE_NAMES) {
    const body = readRolePolicy(policies, role);
    if (!body || !namesLocalAdmin(body, name)) continue;
    const others = body.adminuser.filter((each) => each !== name);
    changes.set(rolePolicyName(role), withHolders(body, others));
  }
  return changes;
}

/** Those who have every right for as long as there is no admin policy. */
export interface UnlimitedAdmins {
  /** Local admins and API keys. */
  readonly names: readonly string[];
  readonly realms: readonly string[];
}

/** Gives `name` this role in place of any other, and makes the `unlimited` owners so that they lose nothing. */
export function planRole(
  policies: Policies,
  name: string,
  role: Role,
  unlimited: UnlimitedAdmins,
): PolicyChanges {
  const changes = planRoleRemoval(policies, name);
  function grant(granted: Role, names: readonly string[]): void {
    const stored = requireRolePolicy(policies, granted);
    const body = changes.get(rolePolicyName(granted)) ?? stored;
    const holders = [...new Set([...listHolders(body), ...names])].sort();
    changes.set(rolePolicyName(granted), withHolders(body, holders));
  }
  if (unlimited.names.length > 0) grant("owner", unlimited.names);
  grant(role, [name]);
  if (unlimited.realms.length > 0) {
    if (policies.has(REALM_OWNERS_POLICY)) {
      const problem = `the admin realms would lose their rights, since the name ${REALM_OWNERS_POLICY} is taken`;
      throw new Fault("invalid_input", problem, { hint: "enable or delete that policy" });
    }
    const forRealms = { adminuser: [], adminrealm: unlimited.realms };
    changes.set(REALM_OWNERS_POLICY, { ...buildRolePolicy("owner"), ...forRealms });
  }
  return changes;
}
