import type { Configuration } from "../configuration.js";
import type { Action, ByRole } from "../policy/action.js";
import { EVERY, type Name, SOME } from "../policy/filters.js";
import type { Situation } from "../policy/policy.js";
import { Rules } from "../policy/rules.js";
import { anyCase, loginName, situationOfName, situationOfUser } from "../policy/situation.js";
import type { User } from "../users/user.js";
import type { Actor, Caller } from "./actor.js";

/** What a role needs. With "none" it is enough to be signed in. */
export type Need = Action<true> | "none";

/** A bare right is an admin's, and lets no user in. */
export type Permission = Action<true> | { readonly admin: Need; readonly user: Need };

/** For a part of a `People` that is still open: a right over anyone there will do. */
export const ANYONE = Symbol("anyone");

/** A `User` is one. A part that is left out means everyone. */
export interface People {
  readonly realm: string | typeof ANYONE;
  readonly resolver?: string | typeof ANYONE;
  readonly login?: string | typeof ANYONE;
}

/** What a right is needed over: people, or the whole of one of some realms. No realm means the installation. */
export type Target = People | readonly string[];

export const anyoneIn = (realm: People["realm"]): People => ({ realm, resolver: ANYONE, login: ANYONE });
export const ANYWHERE = anyoneIn(ANYONE);

function nameOf(part: People["login"], read: (text: string) => Name): Name {
  if (part === undefined) return EVERY;
  return part === ANYONE ? SOME : read(part);
}

function isAbout(user: User, target: Target): boolean {
  if (!("realm" in target)) return target.length === 0 || target.includes(user.realm);
  return (["realm", "resolver", "login"] as const).every((part) =>
    [ANYONE, user[part]].includes(target[part] ?? ""),
  );
}

/** What the policies of the scopes admin and user grant one caller. A scope without a policy grants everything. */
export class Rights {
  readonly #configuration: Configuration;
  readonly #actor: Actor;
  readonly #situation: Situation;

  static async of(configuration: Configuration, { actor, origin }: Caller, now: number): Promise<Rights> {
    if (actor.kind === "user") {
      return new Rights(configuration, actor, await situationOfUser(actor.user, configuration, origin, now));
    }
    const realm = actor.kind === "admin" ? actor.realm : "";
    const ignoresCase = actor.kind === "admin" && actor.ignoresCase;
    const names = {
      admin: ignoresCase ? anyCase(actor.name) : { text: actor.name },
      adminRealm: anyCase(realm),
    };
    return new Rights(configuration, actor, { ...situationOfName("", [], origin, now), ...names });
  }

  private constructor(configuration: Configuration, actor: Actor, situation: Situation) {
    this.#configuration = configuration;
    this.#actor = actor;
    this.#situation = situation;
  }

  /** Undefined for a user where only admins are let in. */
  needOf(permission: Permission): Need | undefined {
    if (this.#actor.kind === "user") return "user" in permission ? permission.user : undefined;
    return "admin" in permission ? permission.admin : permission;
  }

  allow(permission: Permission, target: Target): boolean {
    const actor = this.#actor;
    const need = this.needOf(permission);
    if (actor.kind === "local" || actor.kind === "event") return true;
    if (need === undefined || (actor.kind === "user" && !isAbout(actor.user, target))) return false;
    if (actor.kind === "user" && actor.onlyRights) return need !== "none" && actor.onlyRights.includes(need);
    if (need === "none" || !this.#configuration.policies.isInUse(actor.kind)) return true;
    return this.rules(target).has(need);
  }

  /** The value that the caller's policies give an action. None binds an event handler, or someone at the shell. */
  value<Value>(action: ByRole<Value>, target: Target): Value | undefined {
    const { kind } = this.#actor;
    return kind === "local" || kind === "event" ? undefined : this.rules(target).one(action[kind])?.value;
  }

  /** For a user, the target is always the user. */
  rules(target: Target): Rules {
    const managed = this.#actor.kind === "user" ? {} : this.#managed(target);
    return new Rules(this.#configuration.policies, { ...this.#situation, ...managed });
  }

  #managed(target: Target): Pick<Situation, "realms" | "resolver" | "user"> {
    if (!("realm" in target)) {
      return { realms: target.length === 0 ? [EVERY] : target.map(anyCase), resolver: EVERY, user: EVERY };
    }
    const { realm, resolver } = target;
    const { realms } = this.#configuration;
    return {
      realms: [nameOf(realm, anyCase)],
      resolver: nameOf(resolver, (text) => ({ text })),
      user: nameOf(target.login, (login) =>
        typeof resolver === "string" ? loginName(realms, { login, resolver }) : anyCase(login),
      ),
    };
  }
}
