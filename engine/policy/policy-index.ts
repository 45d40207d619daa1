// Spares a login the policies that are for other people, realms or clients.
// It only rules out: each policy that is left is matched in full.
import { BoundedCache } from "../base/bounded-cache.js";
import { findRequiredLiterals, foldForLiterals } from "../base/pattern-literals.js";
import type { PolicyAction } from "./action.js";
import { composed, isExclusion, isPatternItem, type MatchName, SOME_NAME } from "./filters.js";
import type { MatchContext } from "./match-context.js";
import type { Policy } from "./policy.js";

/** A node of a trie, whose edges are character codes. */
interface LiteralNode {
  next?: Map<number, LiteralNode>;
  policies?: Policy[];
}

/** Bounds the work for each character of a name. The start of a literal is needed as surely as the whole. */
const MAX_LITERAL_LENGTH = 32;

/** Finds the policies whose list may include a name. */
class NameIndex {
  readonly #byName = new Map<string, Policy[]>();
  readonly #byLiteral: LiteralNode = {};

  /** False, and nothing is added, if the list may include any name. */
  add(policy: Policy, list: readonly string[]): boolean {
    const items = list.filter((item) => !isExclusion(item)).map(composed);
    if (items.length === 0 || items.includes("*")) return false;
    const literals = items.filter(isPatternItem).flatMap((item) => findRequiredLiterals(item) ?? "");
    if (literals.includes("")) return false;
    // A pattern also matches the name that is spelt like it.
    for (const name of items.map((item) => item.toLowerCase())) {
      const policies = this.#byName.get(name) ?? [];
      policies.push(policy);
      this.#byName.set(name, policies);
    }
    for (const literal of literals) (this.#nodeFor(literal).policies ??= []).push(policy);
    return true;
  }

  find(name: MatchName, found: Set<Policy>): void {
    if (this.#byName.size === 0) return;
    const take = (policies?: Policy[]): void => policies?.forEach((policy) => found.add(policy));
    const written = composed(name.text);
    take(this.#byName.get(written.toLowerCase()));
    if (name.folded !== undefined) take(this.#byName.get(composed(name.folded)));
    const text = foldForLiterals(written);
    for (let start = 0; start < text.length; start++) {
      let node: LiteralNode | undefined = this.#byLiteral;
      for (let at = start; node && at < text.length; at++) {
        node = node.next?.get(text.charCodeAt(at));
        take(node?.policies);
      }
    }
  }

  #nodeFor(literal: string): LiteralNode {
    let node = this.#byLiteral;
    for (const character of literal.slice(0, MAX_LITERAL_LENGTH)) {
      const next = (node.next ??= new Map<number, LiteralNode>());
      node = next.get(character.charCodeAt(0)) ?? {};
      next.set(character.charCodeAt(0), node);
    }
    return node;
  }
}

type Names = Pick<MatchContext, "user" | "realms" | "resolver" | "allResolvers">;
/** Where a login is made. Unlike users, the same few come again and again. */
type Place = Pick<MatchContext, "realms" | "client">;
type PoliciesByAction = Map<PolicyAction, readonly Policy[]>;

const MAX_PLACES = 256;
const MAX_PLACE_KEY_LENGTH = 1000;

/** Undefined for a place that is not remembered. The stand-ins for names all have an empty text. */
function placeKey({ realms, client }: Place, withClient: boolean): string | undefined {
  if (realms.some(({ text }) => text === "")) return undefined;
  const key = JSON.stringify(
    withClient ? [realms, client.name, client.nasIdentifier, client.address?.toByteArray()] : realms,
  );
  return key.length > MAX_PLACE_KEY_LENGTH ? undefined : key;
}

/** A pattern may be too costly to match, which refuses the login. So it is left to the full match. */
const mayApplyAt = (place: Place, { body, filters }: Policy): boolean =>
  body.realm.some(isPatternItem) || (filters.realm(place) && filters.client(place));

/** Its size follows that of the policies. It keeps nothing for a user, so a first login is as quick as any. */
export class PolicyIndex {
  readonly #users = new NameIndex();
  readonly #realms = new NameIndex();
  readonly #resolvers = new NameIndex();
  readonly #ranks = new Map<Policy, number>();
  /** Those that no name rules out. */
  readonly #general = new Map<PolicyAction, Policy[]>();
  /** Of those, the ones that the realm and the client do not rule out either. */
  readonly #byPlace = new BoundedCache<string, PoliciesByAction>(MAX_PLACES);
  #namesClients = false;
  #lastPlace: (Place & { readonly known: PoliciesByAction | undefined }) | undefined;
  /** A login asks about one action after another. */
  #last: (Names & { readonly found: readonly Policy[] | undefined }) | undefined;

  /** Takes the active policies, the strongest first. */
  constructor(policies: readonly Policy[]) {
    for (const [rank, policy] of policies.entries()) {
      this.#ranks.set(policy, rank);
      if (this.#add(policy)) continue;
      this.#namesClients ||= policy.body.client.length > 0;
      for (const action of policy.values.keys()) {
        const holders = this.#general.get(action) ?? [];
        holders.push(policy);
        this.#general.set(action, holders);
      }
    }
  }

  /** The policies with this action that may apply, the strongest first. Undefined if none can be ruled out. */
  findCandidates(action: PolicyAction, context: Names & Place): readonly Policy[] | undefined {
    const named = this.#findNamed(context)?.filter(({ values }) => values.has(action));
    if (!named) return undefined;
    const general = this.#findGeneral(action, context);
    if (named.length === 0) return general;
    return [...general, ...named].sort((a, b) => (this.#ranks.get(a) ?? 0) - (this.#ranks.get(b) ?? 0));
  }

  /** A plain realm or resolver is quickly compared, and is often the same in most policies. */
  #add(policy: Policy): boolean {
    const { user, realm, resolver } = policy.body;
    return (
      this.#users.add(policy, user) ||
      (realm.some(isPatternItem) && this.#realms.add(policy, realm)) ||
      (resolver.some(isPatternItem) && this.#resolvers.add(policy, resolver))
    );
  }

  #findGeneral(action: PolicyAction, place: Place): readonly Policy[] {
    const general = this.#general.get(action) ?? [];
    const known = general.length > 1 ? this.#knownAt(place) : undefined;
    if (!known) return general;
    let left = known.get(action);
    if (!left) known.set(action, (left = general.filter((policy) => mayApplyAt(place, policy))));
    return left;
  }

  #knownAt(place: Place): PoliciesByAction | undefined {
    const { realms, client } = place;
    const last = this.#lastPlace;
    if (last?.realms === realms && last.client === client) return last.known;
    const key = placeKey(place, this.#namesClients);
    let known = key === undefined ? undefined : this.#byPlace.get(key);
    if (key !== undefined && !known) {
      known = new Map<PolicyAction, readonly Policy[]>();
      this.#byPlace.set(key, known);
    }
    this.#lastPlace = { realms, client, known };
    return known;
  }

  #findNamed({ user, realms, resolver, allResolvers }: Names): readonly Policy[] | undefined {
    const last = this.#last;
    const isSame =
      last?.user === user &&
      last.realms === realms &&
      last.resolver === resolver &&
      last.allResolvers === allResolvers;
    if (isSame) return last.found;
    const resolvers = [resolver, ...allResolvers];
    const named = new Set<Policy>();
    this.#users.find(user, named);
    for (const name of realms) this.#realms.find(name, named);
    for (const name of resolvers) this.#resolvers.find(name, named);
    const found = [user, ...realms, ...resolvers].includes(SOME_NAME) ? undefined : [...named];
    this.#last = { user, realms, resolver, allResolvers, found };
    return found;
  }
}
