import { parseAddress } from "../network.js";
import type { Origin } from "../origin.js";
import type { Realms } from "../users/realms.js";
import type { User } from "../users/user.js";
import type { Client, Name } from "./filters.js";
import type { Situation } from "./policy.js";
import type { PolicyBook } from "./rules.js";

const NOBODY: Name = { text: "" };
export const anyCase = (text: string): Name => ({ text, folded: text.toLowerCase() });

/** Parses the address only if some policy has a client list. */
class OriginClient implements Client {
  readonly name: string | undefined;
  readonly nasIdentifier: string | undefined;
  readonly #text: string | undefined;
  #address: Client["address"];

  constructor({ address, clientName, nasIdentifier }: Origin) {
    this.name = clientName;
    this.nasIdentifier = nasIdentifier;
    this.#text = address;
  }

  get address(): Client["address"] {
    return this.#text === undefined ? undefined : (this.#address ??= parseAddress(this.#text));
  }
}

/** For a name that is not, or not yet, a user. Its case is unknown, so no spelling of it escapes a list. */
export function situationOfName(
  login: string,
  realms: readonly string[],
  origin: Origin,
  now: number,
): Situation {
  return {
    realms: realms.length === 0 ? [NOBODY] : realms.map(anyCase),
    resolver: NOBODY,
    allResolvers: [NOBODY],
    user: anyCase(login),
    admin: NOBODY,
    adminRealm: NOBODY,
    client: new OriginClient(origin),
    now,
  };
}

/** A name as the resolver that holds it would compare it. */
export function loginName(realms: Realms, { login, resolver }: Pick<User, "login" | "resolver">): Name {
  return realms.resolver(resolver).ignoresCase ? anyCase(login) : { text: login };
}

export async function situationOfUser(
  user: User,
  { realms, policies }: { realms: Realms; policies: PolicyBook },
  origin: Origin,
  now: number,
): Promise<Situation> {
  const resolvers = policies.checksAllResolvers ? await realms.resolversHolding(user) : [user.resolver];
  return {
    realms: [anyCase(user.realm)],
    resolver: { text: user.resolver },
    allResolvers: resolvers.map((text) => ({ text })),
    user: loginName(realms, user),
    admin: NOBODY,
    adminRealm: NOBODY,
    client: new OriginClient(origin),
    now,
  };
}
