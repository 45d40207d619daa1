import { jsonMember } from "../../base/json-client.js";
import type { Secret } from "../../base/secret.js";
import type { Account, AccountSearch, PasswordAnswer, UserSource } from "../source.js";
import { findBySpelling } from "../spellings.js";
import { foldCase, matchesSearch } from "../wildcard.js";
import { canBeAsked, readAccount, requireStatus } from "./accounts.js";
import { type Dialect, userTags } from "./dialect.js";
import type { RequestTemplate } from "./request-fields.js";
import { type HttpService, readList } from "./service.js";
import type { CommonSettings } from "./settings.js";
import { jsonText, mapResponse, type Tags } from "./template.js";

const MAX_SEARCH_SECONDS = 120;
const MAX_LOOKUP_SECONDS = 20;
const MAX_GROUPS = 20_000;

/** Asked for by a test, to see that the service can say "no such user". */
export const NOBODY = "watchword-test-nobody@example.invalid";

/** Users in Entra ID, in Keycloak, or in a service that the advanced form of `httpresolver` describes. */
export class HttpSource implements UserSource {
  readonly hasSlowSearch = true;
  readonly ignoresCase = true;
  readonly #service: HttpService;
  readonly #dialect: Dialect;
  readonly #groupSettings: CommonSettings["config_get_user_groups"];

  constructor(service: HttpService, dialect: Dialect, settings: CommonSettings) {
    this.#service = service;
    this.#dialect = dialect;
    this.#groupSettings = settings.config_get_user_groups;
  }

  async findByLogin(login: string, skipsGroups = false): Promise<Account | undefined> {
    const account = await findBySpelling(login, (spelling) => this.#find("login", spelling));
    // Under a key of the admin's, groups are an ordinary attribute, which nobody would look up later.
    const maySkip = skipsGroups && (this.#groupSettings?.pi_user_groups_key ?? "groups") === "groups";
    return !account || maySkip ? account : this.#withGroups(account);
  }

  async findById(id: string): Promise<Account | undefined> {
    const account = await this.#find("id", id);
    return account?.id === id ? this.#withGroups(account) : undefined;
  }

  /** Each service has its own way of searching, so wildcards are matched here. */
  async search({ where, limit, ignoresListLimit }: AccountSearch): Promise<Account[]> {
    const { username = "*" } = where;
    if (!username.includes("*")) {
      const account = await this.findByLogin(username, true);
      return account && matchesSearch(account, where) ? [account] : [];
    }
    const { list, paths } = this.#dialect;
    if (!list && ignoresListLimit)
      throw this.#service.outage("cannot list its users without config_get_user_list");
    if (!list) return [];
    const found = new Map<string, Account>();
    for await (const items of this.#pages(list, {}, MAX_SEARCH_SECONDS)) {
      for (const account of items.flatMap((item) => readAccount(item, list, paths) ?? [])) {
        if (found.size < limit && matchesSearch(account, where))
          found.set(account.id, this.#withoutGroups(account));
      }
      if (found.size >= limit) break;
    }
    return [...found.values()];
  }

  checkPassword(account: Account, password: Secret): Promise<PasswordAnswer> {
    if (password.reveal() === "" || /\p{Surrogate}/u.test(password.reveal())) return Promise.resolve(false);
    return this.#dialect.checkPassword(account, password, this.#service);
  }

  /** Reads one page only, since `status` and `doctor` call this. */
  async test(): Promise<string> {
    const { list, paths, groups } = this.#dialect;
    await this.#find("login", NOBODY);
    if (!list) return "it answers; without config_get_user_list, no user was tried";
    for await (const items of this.#pages(list, {}, MAX_LOOKUP_SECONDS)) {
      if (items.length === 0) continue;
      const [sample] = items.flatMap((item) => readAccount(item, list, paths) ?? []);
      if (!sample) throw this.#unmappedError();
      const [byName, byId] = [await this.findByLogin(sample.login, true), await this.findById(sample.id)];
      if (byName?.id !== sample.id || !byId) {
        throw this.#service.outage(
          `lists '${sample.login}', but does not find that user by ${byId ? "name" : "id"}`,
        );
      }
      const count = [byId.attributes.groups ?? []].flat().length;
      return `found users, such as ${sample.login}${groups ? ` (groups: ${count})` : ""}`;
    }
    return "found 0 users";
  }

  close(): Promise<void> {
    return this.#service.close();
  }

  async #find(key: "id" | "login", value: string): Promise<Account | undefined> {
    if (!canBeAsked(value)) return undefined;
    const [service, dialect] = [this.#service, this.#dialect];
    const template = key === "id" ? dialect.byId : dialect.byName;
    const request = service.build(template, key === "id" ? { userid: value } : { username: value });
    const answer = await service.ask(request);
    if (dialect.isNotFound(template, answer)) return undefined;
    service.requireSuccess(template, answer);

    const read = (item: unknown): Account | undefined => readAccount(item, template, dialect.paths);
    const accounts = [read(answer.json)].filter((account) => account !== undefined);
    if (accounts.length === 0) {
      // A user whose fields are mapped wrongly may well have an empty list of groups.
      if (!readList(answer.json) || jsonMember(answer.json, "groups")) throw this.#unmappedError();
      const paging = { next: dialect.nextPage, seconds: MAX_LOOKUP_SECONDS, answer };
      let count = 0;
      for await (const items of service.pages(template, request, paging)) {
        for (const account of items.map(read)) {
          if (!account) throw this.#unmappedError();
          if (count++ === 0 || foldCase(account[key]) === foldCase(value)) accounts.push(account);
        }
      }
    }
    return this.#theOne(accounts, key, value, template);
  }

  /** A service may answer with similar names too. If it has only those, it may have ignored the question. */
  async #theOne(accounts: readonly Account[], key: "id" | "login", value: string, template: RequestTemplate) {
    if (accounts.length === 0) {
      await this.#dialect.confirmEmpty?.(this.#service);
      return undefined;
    }
    const [match, second] = accounts.filter((account) => foldCase(account[key]) === foldCase(value));
    if (!match) throw this.#service.outage(`was asked for '${value}', and answers with another user`);
    if (second) throw this.#service.outage(`has more than one user '${value}'`);
    return this.#withoutGroups(requireStatus(match, template, this.#dialect.paths));
  }

  /** Where groups are looked up, an account that has the field is taken to be complete. */
  #withoutGroups(account: Account): Account {
    if (!this.#dialect.groups) return account;
    const attributes = Object.entries(account.attributes).filter(([field]) => field !== "groups");
    return { ...account, attributes: Object.fromEntries(attributes) };
  }

  async #withGroups(account: Account): Promise<Account> {
    const [service, dialect] = [this.#service, this.#dialect];
    const template = dialect.groups;
    if (!template) return account;
    let items: unknown[] = [];
    for await (const page of this.#pages(template, userTags(account), MAX_LOOKUP_SECONDS)) {
      items = items.concat(page);
      if (items.length > MAX_GROUPS)
        throw service.outage(`has '${account.login}' in over ${MAX_GROUPS} groups`);
    }
    const path = this.#groupSettings?.user_groups_attribute ?? dialect.groupName;
    const names = ((await dialect.completeGroups?.(items, service)) ?? items).map((item) => {
      const mapped = mapResponse(template.responseMapping ?? {}, item);
      const name = jsonText(item) ?? jsonText(jsonMember(mapped, path) ?? jsonMember(item, path));
      // Leaving it out would admit those whom a condition keeps out for being in that group.
      if (name !== undefined) return name;
      throw service.outage(
        `gives a group without ${path}; ${dialect.rightsHint ?? "check user_groups_attribute"}`,
      );
    });
    const groups = [...new Set(names)];
    const key = this.#groupSettings?.pi_user_groups_key ?? "groups";
    return { ...account, attributes: { ...account.attributes, groups, [key]: groups } };
  }

  #pages(template: RequestTemplate, tags: Tags, seconds: number): AsyncGenerator<unknown[]> {
    const first = this.#service.build(template, tags);
    return this.#service.pages(template, first, { next: this.#dialect.nextPage, seconds });
  }

  #unmappedError(): Error {
    const needed = ["username", "userid"].map((field) => this.#dialect.paths.get(field)).join(" or ");
    return this.#service.outage(`gives a user without ${needed}; check attribute_mapping`);
  }
}
