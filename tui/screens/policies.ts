import { POLICY_ACTIONS } from "../../engine/catalogue.js";
import { POLICY_CRITERIA, type PolicyScope } from "../../engine/policy/index.js";
import {
  deletePolicy,
  listPolicies,
  type PolicyView,
  setPolicyActive,
} from "../../engine/policy/operations/policies.js";
import { addPolicyDialog, editPolicyDialog } from "../dialogs/policy.js";
import type { Screen, Session } from "../screen.js";
import { type Line, styledSpan } from "../terminal/cells.js";
import { listScreen } from "../widgets/list-screen.js";
import { alertLine, labelled, showWarnings } from "../widgets/message.js";
import { confirm } from "../widgets/question.js";

const SCOPES: Readonly<Record<PolicyScope, string>> = {
  authentication: "how users log in",
  authorization: "who is let in",
  enrollment: "new tokens",
  admin: "admins' rights",
  user: "users' rights",
  webui: "browser pages",
  register: "self-registration",
  gettoken: "future codes",
  token: "tokens, whoever asks",
};

const LIMITS: Readonly<Partial<Record<string, string>>> = {
  realm: "Only realms",
  resolver: "Only resolvers",
  user: "Only users",
  client: "Only devices",
  time: "Only at",
  user_agents: "Only programs",
  adminuser: "For the admins",
  adminrealm: "For the admins of",
  conditions: "Only if",
};

function describeActions({ scope, action }: PolicyView): Line[] {
  return Object.entries(action).map(([name, value]) => {
    const known = POLICY_ACTIONS.find((each) => each.scope === scope && each.name === name);
    const meaning = name === "*" ? "Every right." : (known?.description ?? "");
    return [styledSpan("accent", `${value === true ? name : `${name}=${value}`}  `), meaning];
  });
}

const describePolicy = (policy: PolicyView): Line[] => [
  ...(policy.description ? [policy.description] : []),
  ...labelled(POLICY_CRITERIA.map((it) => [LIMITS[it.name] ?? it.name, it.format(policy[it.name])])),
  ...describeActions(policy),
];

/** A scope of rights grants everything while it has no active policy. */
async function warnOfScopeChange(
  { operator }: Session,
  { name, scope, active }: PolicyView,
): Promise<Line[]> {
  if (scope !== "admin" && scope !== "user") return [];
  const inUse = await operator.perform(listPolicies, { scope, active: true });
  if (inUse.some((other) => other.name !== name)) return [];
  const effect = active
    ? `Without it, every ${scope} has every right.`
    : `With it, ${scope}s lose every right that it does not give.`;
  return ["", alertLine("warning", effect)];
}

async function toggle(session: Session, policy: PolicyView): Promise<string> {
  const { name, active } = policy;
  const state = active ? "off" : "on";
  const danger = await warnOfScopeChange(session, policy);
  await confirm(session.ui, "Switch a policy", `Switch the policy ${name} ${state}?`, ...danger);
  const { warnings } = await session.operator.perform(setPolicyActive, { name, active: !active });
  await showWarnings(session.ui, warnings);
  return `Switched ${name} ${state}.`;
}

async function remove(session: Session, policy: PolicyView): Promise<string> {
  const { name, active } = policy;
  const danger = active ? await warnOfScopeChange(session, policy) : [];
  await confirm(session.ui, "Delete a policy", `Delete the policy ${name}?`, ...danger);
  await showWarnings(session.ui, (await session.operator.perform(deletePolicy, { name })).warnings);
  return `Deleted ${name}.`;
}

export const policiesScreen = (session: Session): Screen =>
  listScreen<PolicyView>(session, {
    commands: "watchword policy",
    title: () => "Policies",
    load: async () => ({ items: await session.operator.perform(listPolicies, {}) }),
    getKey: (it) => it.name,
    columns: {
      NAME: (it) => it.name,
      ABOUT: (it) => SCOPES[it.scope as PolicyScope],
      STATE: (it) => (it.active ? "on" : styledSpan("warning", "off")),
      PRIORITY: (it) => String(it.priority),
    },
    empty: "Policies say what users type, and who is let in where. Press a to add one from a template.",
    details: describePolicy,
    actions: [session.action("a", "add", () => addPolicyDialog(session))],
    itemActions: (policy) => [
      session.action("e", "edit", () => editPolicyDialog(session, policy)),
      session.action("d", policy.active ? "switch off" : "switch on", () => toggle(session, policy)),
      session.action("x", "delete", () => remove(session, policy)),
    ],
  });
