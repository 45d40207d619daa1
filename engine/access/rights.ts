import { type ConditionData, SOME_DATA, unknownData } from "../base/condition-data.js";
import {
  type ActionByRole,
  caseInsensitiveName,
  EVERY_NAME,
  type MatchContext,
  matchContextForName,
  type MatchName,
  type PolicyAction,
  PolicyRules,
  SOME_NAME,
} from "../policy/index.js";
import { accountConditionData, matchContextForUser, toMatchName, type User } from "../users/index.js";
import { EXCEPT_ADMINS } from "./actions.js";
import type { Actor, Caller } from "./actor.js";
import type { Configuration } from "./configuration.js";

/** What a role needs. With "none" it is enough to be signed in. */
export type RequiredRight = PolicyAction | "none";

/** What each role needs. A single action is a right of admins, and lets no user in. */
export type Permission = PolicyAction<true> | { readonly admin: RequiredRight; readonly user: RequiredRight };

/** For what every admin may do, whatever their policies. */
export const ANY_ADMIN = { admin: "none" } as const;
/** For what every admin and every user may do. */
export const ANYONE_SIGNED_IN = { admin: "none", user: "none" } as const;

/** What an operation needs. A list means one of them, which the operation picks by its input. */
export type DeclaredRight = Permission | typeof ANY_ADMIN | readonly Permission[];

export const isPermission = (right: DeclaredRight): right is Permission =>
  "user" in right || "scope" in right;

/** Stands for a part of a `UserScope` that is not known yet. A right over at least one such realm, resolver or user is enough. */
export const ANYONE = Symbol("anyone");

/** A set of users. A part that is left out means all of them. A `User` fits this type. */
export interface UserScope extends Partial<Pick<User, "id" | "attributes">> {
  readonly realm: string | typeof ANYONE;
  readonly resolver?: string | typeof ANYONE;
  readonly login?: string | typeof ANYONE;
}

/** Some users, or any one whole realm of a list. An empty list means the whole installation. */
type Place = UserScope | readonly string[];

/** What a right is needed over: a place, or one token there. */
export type RightTarget = Place | { readonly place: Place; readonly token: ConditionData };

export const anyoneIn = (realm: UserScope["realm"]): UserScope => ({
  realm,
  resolver: ANYONE,
  login: ANYONE,
});
export const ANYWHERE = anyoneIn(ANYONE);
/** For a token that is yet to be found. A right over at least one is enough. */
export const ANY_TOKEN: RightTarget = { place: ANYWHERE, token: SOME_DATA };

const NOT_ONE = unknownData("the request is not about one user or token");
const NOT_FOUND = unknownData("the user could not be looked up");

const placeOf = (target: RightTarget): Place => ("place" in target ? target.place : target);

/** Whether it takes in all users of some realm or resolver. */
const isEveryone = (target: RightTarget): boolean =>
  !("place" in target) && (!("realm" in target) || target.login === undefined);

function toPolicyName(part: UserScope["login"], read: (text: string) => MatchName): MatchName {
  if (part === undefined) return EVERY_NAME;
  return part === ANYONE ? SOME_NAME : read(part);
}

function isOwnTarget(user: User, target: Place): boolean {
  if (!("realm" in target)) return target.length === 0 || target.includes(user.realm);
  return (["realm", "resolver", "login"] as const).every((part) =>
    [ANYONE, user[part]].includes(target[part] ?? ""),
  );
}

/** Whether it takes in an account that can sign in as an admin. An account is the same in every realm that holds it. */
function includesAdmins({ adminRealms, realms }: Configuration, place: Place): boolean {
  const adminResolvers = adminRealms.flatMap((realm) => realms.listResolvers(realm).map(({ name }) => name));
  const holdsAdmins = (realm: string): boolean =>
    realms.listResolvers(realm).some(({ name }) => adminResolvers.includes(name));
  if (!("realm" in place)) return place.length === 0 ? adminResolvers.length > 0 : place.some(holdsAdmins);
  const { realm, resolver } = place;
  if (typeof resolver === "string") return adminResolvers.includes(resolver);
  if (realm === ANYONE) return false;
  return resolver === ANYONE ? adminRealms.includes(realm) : holdsAdmins(realm);
}

/** What the policies of the scopes admin and user grant one caller. A scope without a policy grants everything. */
export class Rights {
  readonly #configuration: Configuration;
  readonly #actor: Actor;
  readonly #matchContext: MatchContext;

  static async of(configuration: Configuration, { actor, origin }: Caller, now: number): Promise<Rights> {
    if (actor.kind === "user") {
      return new Rights(
        configuration,
        actor,
        await matchContextForUser(actor.user, configuration, origin, now),
      );
    }
    const realm = actor.kind === "admin" ? actor.realm : "";
    const ignoresCase = actor.kind === "admin" && actor.ignoresCase;
    const names = {
      admin: ignoresCase ? caseInsensitiveName(actor.name) : { text: actor.name },
      adminRealm: caseInsensitiveName(realm),
    };
    return new Rights(configuration, actor, { ...matchContextForName("", [], origin, now), ...names });
  }

  private constructor(configuration: Configuration, actor: Actor, matchContext: MatchContext) {
    this.#configuration = configuration;
    this.#actor = actor;
    this.#matchContext = matchContext;
  }

  /** Undefined for a user where only admins are let in. */
  requiredRight(permission: Permission): RequiredRight | undefined {
    if (this.#actor.kind === "user") return "user" in permission ? permission.user : undefined;
    return "admin" in permission ? permission.admin : permission;
  }

  allow(permission: Permission, target: RightTarget): boolean {
    const actor = this.#actor;
    const need = this.requiredRight(permission);
    if (actor.kind === "local" || actor.kind === "event") return true;
    if (need === undefined || (actor.kind === "user" && !isOwnTarget(actor.user, placeOf(target))))
      return false;
    if (actor.kind === "user" && actor.onlyRights)
      return need !== "none" && actor.onlyRights.some((each) => each === need);
    if (need === "none" || !this.#configuration.policies.isInUse(actor.kind)) return true;
    return this.#findGranting(need, target).length > 0;
  }

  /** For a right with a value: those of all policies that grant it. Undefined for a caller to whom no policy applies. */
  granted<Value>(right: ActionByRole<Value>, target: RightTarget): Value[] | undefined {
    const { kind } = this.#actor;
    if (kind === "local" || kind === "event") return undefined;
    return this.#findGranting(right[kind], target).map(({ values }) => values.get(right[kind]) as Value);
  }

  #findGranting(need: PolicyAction, target: RightTarget): ReturnType<PolicyRules["applying"]> {
    // A policy whose conditions cannot be tested grants nothing, and one about some users or tokens nothing over all.
    const rules = this.rules(target).assuming(false);
    const isOverAll = this.#actor.kind === "admin" && isEveryone(target);
    const granting = (isOverAll ? rules.with({ account: NOT_ONE, token: NOT_ONE }) : rules).applying(need);
    return granting.filter(
      ({ values }) => !values.has(EXCEPT_ADMINS) || !includesAdmins(this.#configuration, placeOf(target)),
    );
  }

  /** The value that the caller's policies give an action. Policies do not apply to an event handler, or to someone at the shell. */
  value<Value>(action: ActionByRole<Value>, target: RightTarget): Value | undefined {
    const { kind } = this.#actor;
    return kind === "local" || kind === "event" ? undefined : this.rules(target).one(action[kind])?.value;
  }

  /** For a restriction whose values add up. A policy whose conditions cannot be tested restricts too. */
  restrictions<Value>(action: ActionByRole<Value>, target: RightTarget): Value[] {
    const { kind } = this.#actor;
    return kind === "local" || kind === "event" ? [] : this.rules(target).assuming(true).all(action[kind]);
  }

  /** For a user, the target is always the user. */
  rules(target: RightTarget): PolicyRules {
    const matchedTarget = this.#actor.kind === "user" ? {} : this.#matchTarget(placeOf(target));
    const token = "place" in target ? target.token : undefined;
    return new PolicyRules(this.#configuration.policies, { ...this.#matchContext, ...matchedTarget, token });
  }

  #matchAccount({ realm, resolver, login, id, attributes }: UserScope): ConditionData {
    if (realm === ANYONE || resolver === ANYONE || login === ANYONE) return SOME_DATA;
    if (resolver === undefined || login === undefined || id === undefined || !attributes) return NOT_FOUND;
    return accountConditionData(this.#configuration.realms, { resolver, login, id, attributes });
  }

  #matchTarget(target: Place): Pick<MatchContext, "realms" | "resolver" | "user" | "account"> {
    if (!("realm" in target)) {
      return {
        realms: target.length === 0 ? [EVERY_NAME] : target.map(caseInsensitiveName),
        resolver: EVERY_NAME,
        user: EVERY_NAME,
      };
    }
    const { realm, resolver } = target;
    const { realms } = this.#configuration;
    return {
      account: this.#matchAccount(target),
      realms: [toPolicyName(realm, caseInsensitiveName)],
      resolver: toPolicyName(resolver, (text) => ({ text })),
      user: toPolicyName(target.login, (login) =>
        typeof resolver === "string" ? toMatchName(realms, { login, resolver }) : caseInsensitiveName(login),
      ),
    };
  }
}
