import type { Filter, SearchResult } from "ldapts";
import type { UserSourceContext } from "../source.js";
import { BINARY_ATTRIBUTES } from "./binary-values.js";
import type { LdapConnection } from "./connection.js";
import { findLdapResultCode, LDAP_RESULT, ldapOutage } from "./diagnosis.js";
import { dnKey } from "./dn.js";
import { type EntrySource, LdapEntry } from "./entry.js";
import { searchInPages } from "./paging.js";
import { isReferredTo, parseReferrals, type Referral } from "./referrals.js";
import { LdapReplicas } from "./replicas.js";
import { LdapServer } from "./server.js";
import type { LdapSettings } from "./settings.js";

const PAGE_SIZE = 100;
const MAX_REFERRALS = 32;

export interface LdapQuery {
  readonly base: string;
  readonly scope: "base" | "one" | "sub";
  readonly filter?: Filter;
  readonly attributes: string[];
  /** Makes it a list: fetched in pages, and cut off here. */
  readonly limit?: number;
}

export interface LdapSearchResult {
  readonly entries: LdapEntry[];
  /** The message for a part of the tree that was not searched, because the admin has not allowed its server. */
  readonly unsearched?: string;
}

async function runQuery(
  connection: LdapConnection,
  query: LdapQuery,
  timeLimit: number,
): Promise<SearchResult> {
  const { base, scope, filter, attributes, limit } = query;
  // No sizeLimit: given one, ldapts passes off an answer that the server cut short as complete.
  const options = { scope, filter, attributes, timeLimit, explicitBufferAttributes: BINARY_ATTRIBUTES };
  if (limit === undefined) return connection.client.search(base, options);
  const result: SearchResult = { searchEntries: [], searchReferences: [] };
  for await (const page of searchInPages(connection.client, base, options, Math.min(PAGE_SIZE, limit))) {
    result.searchEntries.push(...page.searchEntries.slice(0, limit - result.searchEntries.length));
    result.searchReferences.push(...page.searchReferences);
    if (result.searchEntries.length < limit) continue;
    // Frees the rest of the result, which the server keeps for this connection.
    connection.close();
    break;
  }
  return result;
}

/** The whole tree: the configured servers, and the allowed ones that they refer to. */
export class LdapDirectory {
  readonly home: EntrySource;
  readonly #settings: LdapSettings;
  readonly #servers: LdapServer[];

  constructor(settings: LdapSettings, context: UserSourceContext) {
    const { LDAPURI, REFERRAL_SERVERS = [] } = settings;
    this.#settings = settings;
    this.#servers = [...LDAPURI, ...REFERRAL_SERVERS].map(
      (address) => new LdapServer(address, settings, context),
    );
    this.home = { replicas: new LdapReplicas(this.#servers.slice(0, LDAPURI.length), settings) };
  }

  async search(query: LdapQuery, start = this.home): Promise<LdapSearchResult> {
    const entries: LdapEntry[] = [];
    const parts = [{ query, source: start }];
    const followed = new Set<string>();
    let unsearched: string | undefined;
    for (const part of parts) {
      const limit = query.limit === undefined ? undefined : query.limit - entries.length;
      if (limit === 0) break;
      const answer = await this.#searchPart({ ...part.query, limit }, part.source);
      for (const entry of answer.entries) entries.push(entry);
      for (const referral of answer.referrals) {
        const source = this.#allowedReferralTarget(referral);
        if (!source) {
          unsearched = `the directory refers to ${referral.uri}; add that server to REFERRAL_SERVERS, or set NOREFERRALS`;
          continue;
        }
        if (followed.has(dnKey(referral.base)))
          throw ldapOutage(`referrals go in a circle at ${referral.uri}`);
        followed.add(dnKey(referral.base));
        if (followed.size > MAX_REFERRALS)
          throw ldapOutage(`a search led to more than ${MAX_REFERRALS} referrals`);
        const scope = query.scope === "sub" ? "sub" : "base";
        parts.push({ query: { ...query, base: referral.base, scope }, source });
      }
    }
    return { entries, unsearched };
  }

  /** Like `search`, but a part of the tree that went unsearched is an outage. */
  async searchAll(query: LdapQuery, start = this.home): Promise<LdapEntry[]> {
    const { entries, unsearched } = await this.search(query, start);
    if (unsearched !== undefined) throw ldapOutage(unsearched);
    return entries;
  }

  /** One entry that must be there. The DN "" is the server's description of itself. */
  async read(dn: string, attributes: string[], source = this.home): Promise<LdapEntry> {
    const [entry] = await this.searchAll({ base: dn, scope: "base", attributes }, source);
    if (!entry) throw ldapOutage(`BINDDN may not read ${dn || "the server's root DSE"}`);
    return entry;
  }

  close(): void {
    for (const server of this.#servers) server.close();
  }

  async #searchPart(query: LdapQuery, { replicas, server: preferred }: EntrySource) {
    const { TIMEOUT, NOREFERRALS, LDAPBASE } = this.#settings;
    const activity = `searching ${query.base || "the root DSE"}`;
    let asked = preferred;
    const work = async (connection: LdapConnection, server: LdapServer) => {
      asked = server;
      return { server, ...(await runQuery(connection, query, TIMEOUT)) };
    };
    try {
      const { server, searchEntries, searchReferences } = await (query.limit === undefined
        ? replicas.ask(activity, work, preferred)
        : replicas.once("service", activity, work, preferred));
      return {
        entries: searchEntries.map((raw) => new LdapEntry(raw, { replicas, server })),
        referrals: NOREFERRALS ? [] : parseReferrals(searchReferences, query.base),
      };
    } catch (error) {
      const result = findLdapResultCode(error);
      if (query.base !== LDAPBASE || (result !== LDAP_RESULT.noSuchObject && result !== LDAP_RESULT.referral))
        throw error;
      throw ldapOutage(
        `${asked?.address.uri ?? ""}: base missing: ${LDAPBASE} is not there, or BINDDN may not see it`,
      );
    }
  }

  #allowedReferralTarget({ addresses }: Referral): EntrySource | undefined {
    const servers = this.#servers.filter((server) => addresses.some((named) => isReferredTo(server, named)));
    return servers.length > 0 ? { replicas: new LdapReplicas(servers, this.#settings) } : undefined;
  }
}
