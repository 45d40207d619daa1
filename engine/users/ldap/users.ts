import { FilterParser, type Filter } from "ldapts";
import type { Clock } from "../../environment.js";
import type { Account, AccountSearch } from "../source.js";
import { outage, RESULT, resultOf } from "./diagnosis.js";
import type { Directory, Found, Query } from "./directory.js";
import { depthBelow } from "./dn.js";
import type { Entry, Holder } from "./entry.js";
import { allOf, equals, has, isNamed, matches } from "./filters.js";
import { GROUP_ATTRIBUTES } from "./groups.js";
import { MAX_LISTED, type LdapSettings } from "./settings.js";
import { expiredAccountsFilter, STATUS_ATTRIBUTES, statusOf } from "./status.js";

const MAX_LOGIN_LENGTH = 1024;
const SCOPES = { SUBTREE: "sub", LEVEL: "one", BASE: "base" } as const;

function theOnly({ entries, gap }: Found, what: string): Entry | undefined {
  const [entry, other] = entries;
  if (entry && other) throw outage(`more than one entry has this ${what}: ${entry.dn} and ${other.dn}`);
  if (!entry && gap !== undefined) throw outage(gap);
  return entry;
}

/** Which entries are users, and what they look like as accounts. */
export class Users {
  /** Field to attribute, for the fields that are shown. */
  readonly fields: ReadonlyMap<string, string>;
  readonly #directory: Directory;
  readonly #settings: LdapSettings;
  readonly #now: Clock;
  readonly #isUser: Filter;
  readonly #attributes: string[];
  readonly #idIsDn: boolean;

  constructor(directory: Directory, settings: LdapSettings, now: Clock) {
    const { USERINFO, LOGINNAMEATTRIBUTE, UIDTYPE, GROUP_LOOKUP } = settings;
    this.#directory = directory;
    this.#settings = settings;
    this.#now = now;
    this.#isUser = FilterParser.parseString(settings.LDAPSEARCHFILTER);
    this.#idIsDn = UIDTYPE.toLowerCase() === "dn";
    this.fields = new Map(
      [...USERINFO].filter(([field]) => !["password", "username", "userid"].includes(field)),
    );
    const wanted = [LOGINNAMEATTRIBUTE[0], UIDTYPE, ...this.fields.values(), ...STATUS_ATTRIBUTES];
    this.#attributes = [...new Set([...wanted, ...GROUP_ATTRIBUTES[GROUP_LOOKUP]])].filter(
      (name) => name.toLowerCase() !== "dn",
    );
  }

  async named(typed: string, holder?: Holder): Promise<Entry | undefined> {
    const login = typed.trim();
    if (login === "") return undefined;
    // Servers and devices each make something else of such a name, so nobody can say that it is unknown.
    if (login.length > MAX_LOGIN_LENGTH || /[\p{Cc}\p{Cs}]/u.test(login)) {
      throw outage(
        `a name with control characters, or over ${MAX_LOGIN_LENGTH} characters, is not looked up`,
      );
    }
    const query = this.#query([isNamed(this.#settings.LOGINNAMEATTRIBUTE, login)]);
    return theOnly(await this.#directory.search(query, holder), "login name");
  }

  async withId(id: string): Promise<Entry | undefined> {
    if (id === "") return undefined;
    if (this.#idIsDn) return this.#at(id);
    return theOnly(await this.#directory.search(this.#query([equals(this.#settings.UIDTYPE, id)])), "id");
  }

  async list({ where, limit }: AccountSearch): Promise<Entry[]> {
    const { LOGINNAMEATTRIBUTE, SIZELIMIT } = this.#settings;
    const filters = [has(LOGINNAMEATTRIBUTE[0])];
    let dn: string | undefined;
    for (const [field, pattern] of Object.entries(where)) {
      if (/^\**$/.test(pattern)) continue;
      if (field === "userid" && this.#idIsDn) {
        dn = pattern;
        continue;
      }
      const filter = this.#condition(field, pattern);
      if (!filter) return [];
      filters.push(filter);
    }
    if (limit < 1) return [];
    if (dn !== undefined) return [(await this.#at(dn, filters)) ?? []].flat();
    return this.#directory.searchAll({
      ...this.#query(filters),
      limit: Math.min(limit, SIZELIMIT || MAX_LISTED),
    });
  }

  /** Whether `dn` is where users are looked for. */
  covers(dn: string): boolean {
    const { LDAPBASE, SCOPE } = this.#settings;
    const depth = depthBelow(LDAPBASE, dn);
    return depth !== undefined && { SUBTREE: true, LEVEL: depth === 1, BASE: depth === 0 }[SCOPE];
  }

  /** Without groups, which cost further searches. */
  accountOf(entry: Entry): Account {
    const { UIDTYPE, LOGINNAMEATTRIBUTE, MULTIVALUEATTRIBUTES } = this.#settings;
    const required = (attribute: string, setting: string) => {
      const value = entry.first(attribute);
      if (!value) throw outage(`${entry.dn} has no ${attribute} that BINDDN may read; check ${setting}`);
      if (entry.isOpaque(attribute)) throw outage(`${attribute} of ${entry.dn} is binary; check ${setting}`);
      return value;
    };
    const attributes: Record<string, string | string[]> = {};
    for (const [field, attribute] of this.fields) {
      const values = entry.all(attribute);
      const [first] = values;
      if (first !== undefined) attributes[field] = MULTIVALUEATTRIBUTES.includes(field) ? values : first;
    }
    return {
      id: required(UIDTYPE, "UIDTYPE"),
      login: required(LOGINNAMEATTRIBUTE[0], "LOGINNAMEATTRIBUTE"),
      attributes,
      status: statusOf(entry, this.#now()),
    };
  }

  #query(filters: Filter[]): Query {
    const { LDAPBASE, SCOPE } = this.#settings;
    const filter = allOf([...filters, this.#isUser]);
    return { base: LDAPBASE, scope: SCOPES[SCOPE], filter, attributes: this.#attributes };
  }

  /** Undefined for a field that no user here has. */
  #condition(field: string, pattern: string): Filter | undefined {
    const { LOGINNAMEATTRIBUTE, UIDTYPE } = this.#settings;
    if (field === "accountExpires" && pattern === "1") return expiredAccountsFilter(this.#now());
    if (field === "username") return matches(LOGINNAMEATTRIBUTE[0], pattern);
    const attribute = field === "userid" ? UIDTYPE : this.fields.get(field);
    return attribute === undefined ? undefined : matches(attribute, pattern);
  }

  async #at(dn: string, filters: Filter[] = []): Promise<Entry | undefined> {
    if (!this.covers(dn)) return undefined;
    try {
      return theOnly(
        await this.#directory.search({ ...this.#query(filters), base: dn, scope: "base" }),
        "DN",
      );
    } catch (error) {
      const result = resultOf(error);
      if (result !== RESULT.noSuchObject && result !== RESULT.invalidDnSyntax) throw error;
      // The user is gone only if the base is not.
      await this.#directory.read(this.#settings.LDAPBASE, ["1.1"]);
      return undefined;
    }
  }
}
