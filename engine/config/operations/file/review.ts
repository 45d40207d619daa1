// What a change of the definitions would break or open. What was wrong before is left to `doctor`.
import type { Configuration } from "../../../access/index.js";
import type { OperationCall } from "../../../access/operations/call.js";
import { findOpenDoors } from "../../../baseline/index.js";
import { AUTHENTICATION_ACTIONS, USERSTORE } from "../../../login/index.js";
import { findConflicts, type PolicyAction, PolicySet } from "../../../policy/index.js";
import { warnOfConditions } from "../../../policy/operations/condition-warnings.js";
import { collectWarnings } from "../../../policy/operations/policies.js";
import { warnOfLostPolicyWrite } from "../../../policy/operations/policy-warnings.js";
import { withStores } from "../../../tokens/operations/parted-tokens.js";
import { Settings } from "../../settings.js";
import type { Definitions } from "../../store.js";
import { isSameEntry } from "./entry.js";

/** Some seconds. */
const MAX_TRIES = 1_000_000;

const { otppin, passOnNoToken, passOnNoUser, passthru } = AUTHENTICATION_ACTIONS;

const OPEN_ACTIONS: readonly (readonly [action: PolicyAction, value: unknown, effect: string])[] = [
  [passOnNoUser, true, "lets in unknown names with any password"],
  [passOnNoToken, true, "lets in users without a token with any password"],
  [passthru, USERSTORE, "lets in users without a token by their password alone"],
  [otppin, "none", "lets users in by their code alone"],
];

async function findProblems(call: OperationCall, configuration: Configuration): Promise<string[]> {
  const { definitions, policies } = configuration;
  const active = policies.policies.filter(({ body }) => body.active);
  const conflicts = await findConflicts({ ...configuration, now: call.now, maxTries: MAX_TRIES });
  const realms = [...definitions.realm.values()];
  return [
    ...findOpenDoors(definitions).map(({ door }) => `a part of the safe baseline is lost: ${door}`),
    ...conflicts.found,
    ...(conflicts.isComplete
      ? []
      : ["the search for conflicts was cut short; 'watchword doctor' does all of it"]),
    ...(await warnOfLostPolicyWrite(call, configuration)),
    ...warnOfConditions(active, configuration),
    ...active.flatMap(({ name, body }) =>
      collectWarnings(body, definitions).map((warning) => `policy ${name}: ${warning}`),
    ),
    ...realms.flatMap(({ name, resolvers }) =>
      resolvers.length === 0 ? `the realm ${name} has no resolver, so nobody can log in there` : [],
    ),
    ...(realms.length > 0 && !realms.some(({ isDefault }) => isDefault)
      ? ["no realm is the default, so a name without a realm cannot log in"]
      : []),
  ];
}

/** Also for a policy that had such an action before, since it may now apply to more people. */
function warnOfPolicies(before: Configuration, after: Configuration): string[] {
  const isChanged = (name: string): boolean =>
    !isSameEntry(before.definitions.policy.get(name), after.definitions.policy.get(name));
  const changed = ({ policies }: Configuration) =>
    policies.policies.filter(({ name, body }) => body.active && isChanged(name));
  const opening = changed(after).flatMap((policy) =>
    OPEN_ACTIONS.filter(([action, value]) => policy.valueFor(action) === value).map(
      ([, , effect]) => `the policy ${policy.name} ${effect}`,
    ),
  );
  const limiting = changed(after)
    .filter(({ scope }) => scope === "authorization")
    .map(({ name }) => `the policy ${name} changes who is let in; 'watchword policy explain USER' shows how`);
  const lifted = changed(before)
    .filter(({ name, scope }) => scope === "authorization" && !after.definitions.policy.get(name)?.active)
    .map(({ name }) => `the policy ${name} no longer limits who is let in`);
  const unlimited = (["admin", "user"] as const)
    .filter((scope) => before.policies.isInUse(scope) && !after.policies.isInUse(scope))
    .map(
      (scope) => `no policy of the scope ${scope} is left, so every ${scope} has that role's default rights`,
    );
  return [...opening, ...limiting, ...lifted, ...unlimited];
}

function warnOfRealms({ realm: before }: Definitions, { realm: after }: Definitions): string[] {
  const [old, next] = [before, after].map((realms) =>
    [...realms.values()].find(({ isDefault }) => isDefault),
  );
  const losses = [...before.values()].flatMap(({ name, resolvers }) => {
    const kept = after.get(name)?.resolvers.map((resolver) => resolver.name);
    if (!kept) return `the users of the realm ${name} can no longer log in`;
    return resolvers
      .filter((resolver) => !kept.includes(resolver.name))
      .map(
        (resolver) => `the users of the resolver ${resolver.name} can no longer log in to the realm ${name}`,
      );
  });
  return old && next && old.name !== next.name
    ? [...losses, `a name without a realm is now looked up in ${next.name}, and no longer in ${old.name}`]
    : losses;
}

function warnOfRollouts(
  { rollout: before }: Definitions,
  { rollout: after }: Definitions,
  now: number,
): string[] {
  const ended = [...before.values()]
    .filter(({ name, state }) => state !== "draft" && (after.get(name)?.state ?? "draft") === "draft")
    .map(({ name }) => `the roll-out ${name} ends, so it no longer lets in people without a token`);
  const changed = [...after.values()].flatMap(({ name, state, passthru, waves }) => {
    const old = before.get(name);
    const wasInForce = old !== undefined && old.state !== "draft";
    const warnings: string[] = [];
    if (state === "running" && old?.state !== state) warnings.push("mails its invitations from this site");
    if (state !== "draft" && passthru === USERSTORE && !(wasInForce && old.passthru === USERSTORE))
      warnings.push("lets in people without a token by their password alone, until their deadline");
    for (const { name: wave, who, deadline } of waves) {
      const was = old?.waves.find((each) => each.name === wave);
      if (who.kind === "list" && was?.who.kind !== "list")
        warnings.push(`has nobody in the wave ${wave} until 'watchword rollout wave set' gives it its list`);
      if (state !== "draft" && deadline <= now && !(wasInForce && was && was.deadline <= now))
        warnings.push(`shuts out whoever has no token in the wave ${wave}, whose deadline has passed`);
    }
    return warnings.map((warning) => `the roll-out ${name} ${warning}`);
  });
  return [...ended, ...changed];
}

export function reviewDefinitions(call: OperationCall, definitions: Definitions): Promise<string[]> {
  const { configuration: before, now } = call;
  return withStores(call, definitions, async ({ realms }) => {
    const policies = await PolicySet.compile(before.policies.catalogue, definitions.policy, before.policies);
    const after = { ...before, definitions, realms, policies, settings: new Settings(definitions.setting) };
    const known = new Set(await findProblems(call, before));
    return [
      ...warnOfRealms(before.definitions, definitions),
      ...warnOfPolicies(before, after),
      ...warnOfRollouts(before.definitions, definitions, now),
      ...(await findProblems(call, after)).filter((problem) => !known.has(problem)),
    ];
  });
}
