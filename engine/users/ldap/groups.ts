import { allOf, type Awaitable } from "../../base/awaitable.js";
import { BoundedCache } from "../../base/bounded-cache.js";
import type { Clock } from "../../base/environment.js";
import type { UserAttributes } from "../source.js";
import { findLdapResultCode, LDAP_RESULT, ldapOutage } from "./diagnosis.js";
import type { LdapDirectory } from "./directory.js";
import { depthBelow, dnKey, parseDn } from "./dn.js";
import type { EntrySource, LdapEntry } from "./entry.js";
import { equalityFilter, orFilter } from "./filters.js";
import type { LdapSettings } from "./settings.js";

const MAX_GROUPS = 2000;
const CACHED_GROUPS = 20_000;
/** Leaves connections for other logins while one user's groups are read. */
const MAX_PARALLEL_READS = 8;
/** FreeIPA's memberOf also lists roles, permissions and rules, which may be named like a group. */
const FREEIPA_GROUP = /^[^,]+,cn=groups,cn=accounts,/;

/** What each way of finding groups needs of a user's entry. */
export const GROUP_ATTRIBUTES = {
  none: [],
  memberof: ["memberOf", "primaryGroupID", "objectSid"],
  search: ["uid"],
  freeipa: ["memberOf"],
} as const;

interface Group {
  readonly dn: string;
  readonly key: string;
  readonly name: string;
  readonly isUnderBase: boolean;
}

/** Finds a user's groups. The direct ones are always read anew; how groups nest is remembered. */
export class LdapGroups {
  readonly #directory: LdapDirectory;
  readonly #settings: LdapSettings;
  readonly #now: Clock;
  readonly #cache = new BoundedCache<string, Group[]>(CACHED_GROUPS);
  /** Parsing the same DNs at every login would cost more than the rest of this class. */
  readonly #parsed = new BoundedCache<string, Group>(CACHED_GROUPS);
  #searchBase: string | undefined;

  constructor(directory: LdapDirectory, settings: LdapSettings, now: Clock) {
    this.#directory = directory;
    this.#settings = settings;
    this.#now = now;
    this.#searchBase = settings.GROUP_BASE;
  }

  async findForUser(user: LdapEntry): Promise<UserAttributes> {
    const { GROUP_LOOKUP } = this.#settings;
    if (GROUP_LOOKUP === "none") return {};
    const groups = (await this.#findAll(user, GROUP_LOOKUP))
      .filter(({ isUnderBase }) => isUnderBase)
      .sort((left, right) => (left.key < right.key ? -1 : 1));
    return { groups: [...new Set(groups.map(({ name }) => name))], group_dns: groups.map(({ dn }) => dn) };
  }

  #toGroup(dn: string): Group {
    const known = this.#parsed.get(dn);
    if (known) return known;
    const { GROUP_BASE } = this.#settings;
    const isUnderBase = GROUP_BASE === undefined || depthBelow(GROUP_BASE, dn) !== undefined;
    const group = { dn, key: dnKey(dn), name: parseDn(dn)?.[0]?.value ?? dn, isUnderBase };
    this.#parsed.set(dn, group);
    return group;
  }

  async #findAll(user: LdapEntry, lookup: "memberof" | "search" | "freeipa"): Promise<Group[]> {
    const listed = user.all("memberOf").map((dn) => this.#toGroup(dn));
    switch (lookup) {
      case "freeipa":
        return listed.filter(({ key }) => FREEIPA_GROUP.test(key));
      case "memberof":
        return this.#addAncestors(user, [...listed, ...(await this.#primaryGroup(user))], (dn) =>
          this.#readMemberOf(dn, user.source),
        );
      case "search":
        return this.#addAncestors(
          user,
          await this.#searchByMember(user.dn, user.all("uid"), user.source),
          (dn) => this.#searchByMember(dn, [], user.source),
        );
    }
  }

  async #addAncestors(
    user: LdapEntry,
    direct: Group[],
    findParents: (dn: string) => Promise<Group[]>,
  ): Promise<Group[]> {
    const found = new Map(direct.map((group) => [group.key, group]));
    const unread = [...found.values()];
    while (unread.length > 0) {
      if (found.size > MAX_GROUPS) throw ldapOutage(`${user.dn} is in more than ${MAX_GROUPS} groups`);
      const batch = unread
        .splice(0, MAX_PARALLEL_READS)
        .map(({ key, dn }) => this.#findCached(key, () => findParents(dn)));
      for (const parents of await allOf(batch)) {
        for (const parent of parents) {
          if (found.has(parent.key)) continue;
          found.set(parent.key, parent);
          unread.push(parent);
        }
      }
    }
    return [...found.values()];
  }

  #findCached(key: string, find: () => Promise<Group[]>): Awaitable<Group[]> {
    const now = this.#now();
    return (
      this.#cache.get(key, now) ??
      find().then((groups) => {
        this.#cache.set(key, groups, now + this.#settings.CACHE_TIMEOUT * 1000);
        return groups;
      })
    );
  }

  /** Active Directory leaves the primary group, usually Domain Users, out of memberOf. */
  async #primaryGroup(user: LdapEntry): Promise<Group[]> {
    const [rid, sid] = [user.first("primaryGroupID"), user.first("objectSid")];
    if (rid === undefined || sid === undefined) return [];
    const name = `<SID=${sid.slice(0, sid.lastIndexOf("-"))}-${rid}>`;
    return this.#findCached(name, async () => [
      this.#toGroup((await this.#directory.read(name, ["1.1"], user.source)).dn),
    ]);
  }

  async #readMemberOf(dn: string, source: EntrySource): Promise<Group[]> {
    try {
      const entry = await this.#directory.read(dn, ["memberOf"], source);
      return entry.all("memberOf").map((parent) => this.#toGroup(parent));
    } catch (error) {
      if (findLdapResultCode(error) !== LDAP_RESULT.referral) throw error;
      if (this.#settings.NOREFERRALS) return [];
      throw ldapOutage(
        `another server holds the group ${dn}; set NOREFERRALS to do without the groups above it`,
      );
    }
  }

  /** The groups that name `dn` as a member, or one of `uids` as posixGroup does. */
  async #searchByMember(dn: string, uids: string[], userSource: EntrySource): Promise<Group[]> {
    const { home } = this.#directory;
    const source = userSource.replicas === home.replicas ? userSource : home;
    const base = (this.#searchBase ??= await this.#namingContext(source));
    const filter = orFilter([
      equalityFilter("member", dn),
      equalityFilter("uniqueMember", dn),
      ...uids.map((uid) => equalityFilter("memberUid", uid)),
    ]);
    const entries = await this.#directory.searchAll(
      { base, scope: "sub", filter, attributes: ["1.1"] },
      source,
    );
    return entries.map((entry) => this.#toGroup(entry.dn));
  }

  /** The top of the tree that the users are in. */
  async #namingContext(source: EntrySource): Promise<string> {
    const { LDAPBASE } = this.#settings;
    const query = { base: "", scope: "base" as const, attributes: ["namingContexts"] };
    const [root] = await this.#directory.searchAll(query, source);
    const top = root?.all("namingContexts").find((context) => depthBelow(context, LDAPBASE) !== undefined);
    if (top === undefined)
      throw ldapOutage(`the server does not say which tree holds ${LDAPBASE}; set GROUP_BASE`);
    return top;
  }
}
