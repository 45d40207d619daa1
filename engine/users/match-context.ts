// A user, as policies see one.
import { andThen, type Awaitable } from "../base/awaitable.js";
import { type ConditionData, getOwn } from "../base/condition-data.js";
import { Fault } from "../base/fault.js";
import type { Origin } from "../base/origin.js";
import {
  caseInsensitiveName,
  type MatchContext,
  type MatchName,
  NO_NAME,
  OriginClient,
  type PolicySet,
  userAgentOf,
} from "../policy/index.js";
import type { Realms } from "./realms.js";
import type { User } from "./user.js";

/** A name as the resolver that holds it would compare it. */
export function toMatchName(
  realms: Realms,
  { login, resolver }: Pick<User, "login" | "resolver">,
): MatchName {
  return realms.resolver(resolver).ignoresCase ? caseInsensitiveName(login) : { text: login };
}

type KnownAccount = Pick<User, "id" | "login" | "resolver" | "attributes">;

const lacksGroups = (realms: Realms, { resolver, attributes }: KnownAccount): boolean =>
  attributes.groups === undefined && realms.resolver(resolver).groupSource === "lookup";

/** A directory's search leaves out the groups. This looks them up, if a policy has a condition on them. */
export function withGroups<Found extends User>(
  { realms, policies }: { realms: Realms; policies: PolicySet },
  user: Found,
): Awaitable<Found> {
  if (!policies.readsGroups || !lacksGroups(realms, user)) return user;
  return realms.findOwner(user).then((whole) => ({ ...user, ...whole }));
}

function readGroups(realms: Realms, user: KnownAccount, key: "groups" | "group_dns"): string[] | undefined {
  const hasNoSource = realms.resolver(user.resolver).groupSource === "none";
  if (hasNoSource && user.attributes[key] === undefined) return undefined;
  if (lacksGroups(realms, user)) throw new Fault("forbidden", "the user's groups were not looked up");
  const groups = [user.attributes[key] ?? []].flat();
  return key === "groups" ? groups : groups.map((dn) => dn.toLowerCase());
}

export const accountConditionData = (realms: Realms, user: KnownAccount): ConditionData => ({
  read(_section, key) {
    if (key === "groups" || key === "group_dns") return readGroups(realms, user, key);
    if (key === "username") return user.login;
    return key === "userid" ? user.id : getOwn(user.attributes, key);
  },
});

export function matchContextForUser(
  user: User,
  { realms, policies }: { realms: Realms; policies: PolicySet },
  origin: Origin,
  now: number,
): Awaitable<MatchContext> {
  const build = (resolvers: readonly string[], whole: User): MatchContext => ({
    realms: [caseInsensitiveName(user.realm)],
    resolver: { text: user.resolver },
    allResolvers: resolvers.map((text) => ({ text })),
    user: toMatchName(realms, user),
    admin: NO_NAME,
    adminRealm: NO_NAME,
    client: new OriginClient(origin),
    now,
    userAgent: userAgentOf(origin),
    account: policies.conditionalActions.length > 0 ? accountConditionData(realms, whole) : undefined,
    request: origin.data,
  });
  return andThen(
    policies.checksAllResolvers ? realms.findResolversWithUser(user) : [user.resolver],
    (resolvers) => andThen(withGroups({ realms, policies }, user), (whole) => build(resolvers, whole)),
  );
}
