import type { Clock, Environment } from "../../base/environment.js";
import type { JsonClient } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import type { Secret } from "../../base/secret.js";
import type { Account, AccountSearch, UserSource } from "../source.js";
import { findBySpelling } from "../spellings.js";
import { foldCase, matchesSearch } from "../wildcard.js";
import { type AttributePath, getScimMember, readScimValues, scimValueToText } from "./attribute-path.js";

import { type ScimPage, ScimService } from "./service.js";
import type { ScimSettings } from "./settings.js";

const PAGE_SIZE = 100;
const MAX_PAGES = 1000;
const MAX_SEARCH_SECONDS = 120;

const isServerId = (path: AttributePath): boolean => path.text.toLowerCase() === "id";
const equalsFilter = (path: AttributePath, value: string): string =>
  `${path.text} eq ${JSON.stringify(value)}`;

export class ScimSource implements UserSource {
  readonly hasSlowSearch = true;
  /** RFC 7643, 4.1.1. */
  readonly ignoresCase = true;
  readonly #paths: ScimSettings["Mapping"];
  readonly #service: ScimService;
  readonly #now: Clock;

  constructor(settings: ScimSettings, client: JsonClient, { now }: Environment) {
    this.#paths = settings.Mapping;
    this.#service = new ScimService(settings, client, now);
    this.#now = now;
  }

  async findByLogin(login: string): Promise<Account | undefined> {
    const account = await findBySpelling(login, (spelling) => this.#find("login", spelling));
    const { id: idPath, login: loginPath } = this.#paths;
    // Only the server's id and the login are sure to be unique. Any other id is looked up, to check that it is.
    if (!account || isServerId(idPath) || idPath === loginPath) return account;
    if ((await this.findById(account.id))?.login === account.login) return account;
    throw userStoreOutage(`${this.#service.url} does not find '${account.login}' by its ${idPath.text}`);
  }

  async findById(id: string): Promise<Account | undefined> {
    const account = await this.#find("id", id);
    return account?.id === id ? account : undefined;
  }

  /** Many servers filter by equality alone, so wildcards are matched here. */
  async search({ where, limit }: AccountSearch): Promise<Account[]> {
    const { username = "*" } = where;
    const filter = username.includes("*") ? undefined : equalsFilter(this.#paths.login, username);
    const found = new Map<string, Account>();
    for await (const resources of this.#pages(filter)) {
      for (const account of resources.flatMap((resource) => this.#toAccount(resource) ?? [])) {
        if (found.size < limit && matchesSearch(account, where)) found.set(account.login, account);
      }
      if (found.size >= limit) break;
    }
    return [...found.values()];
  }

  checkPassword(_account: Account, password: Secret): Promise<boolean> {
    if (password.reveal() === "") return Promise.resolve(false);
    return Promise.reject(
      userStoreOutage("SCIM cannot check passwords; let these users log in with a token PIN"),
    );
  }

  async test(): Promise<string> {
    const { total, resources } = await this.#service.list(1, PAGE_SIZE);
    const [sample] = resources.flatMap((resource) => this.#toAccount(resource) ?? []);
    if (total > 0 && !sample) throw this.#unmappedError();
    if (sample && !(await this.findByLogin(sample.login))) {
      throw userStoreOutage(
        `${this.#service.url} lists '${sample.login}', but a filter does not find that user`,
      );
    }
    return `found ${total} ${total === 1 ? "user" : "users"}`;
  }

  close(): Promise<void> {
    return this.#service.close();
  }

  async #find(key: "id" | "login", value: string): Promise<Account | undefined> {
    if (value === "" || /\p{Surrogate}/u.test(value)) return undefined;
    const [path, service] = [this.#paths[key], this.#service];
    const { total, resources } = await (isServerId(path)
      ? service.byId(value)
      : service.list(1, 2, equalsFilter(path, value)));
    if (total === 0 && resources.length === 0) return undefined;

    const asked = `${service.url}, asked for the ${path.text} '${value}',`;
    const accounts = resources.map((resource) => this.#toAccount(resource));
    if (accounts.some((account) => account && foldCase(account[key]) !== foldCase(value))) {
      throw userStoreOutage(`${asked} answers with another user; it may not support filters`);
    }
    if (total > 1 || accounts.length > 1) throw userStoreOutage(`${asked} has more than one user`);
    if (!accounts[0]) throw this.#unmappedError();
    return accounts[0];
  }

  async *#pages(filter: string | undefined): AsyncGenerator<ScimPage["resources"]> {
    const { url } = this.#service;
    const deadline = this.#now() + MAX_SEARCH_SECONDS * 1000;
    let [read, previous] = [0, ""];
    for (let page = 0; page < MAX_PAGES && this.#now() < deadline; page++) {
      const { total, resources } = await this.#service.list(read + 1, PAGE_SIZE, filter);
      if (resources.length === 0) {
        if (read >= total) return;
        throw userStoreOutage(`${url} has ${total} users, but its list ends after ${read}`);
      }
      const content = JSON.stringify(resources);
      if (content === previous)
        throw userStoreOutage(`${url} ignores startIndex, and repeats its first page`);
      yield resources;
      [read, previous] = [read + resources.length, content];
      if (read >= total) return;
    }
    throw userStoreOutage(`${url}: a search may take ${MAX_PAGES} pages and ${MAX_SEARCH_SECONDS} s at most`);
  }

  #toAccount(resource: unknown): Account | undefined {
    const [[id], [login]] = [
      readScimValues(resource, this.#paths.id),
      readScimValues(resource, this.#paths.login),
    ];
    if (id === undefined || login === undefined) return undefined;
    const attributes: Record<string, string | string[]> = {};
    for (const [field, path] of this.#paths.attributes) {
      const values = readScimValues(resource, path);
      if (values[0] !== undefined) attributes[field] = field === "groups" ? values : values[0];
    }
    const active = getScimMember(resource, "active") ?? undefined;
    if (active === undefined) return { id, login, attributes };
    // Some servers send "True" and "False".
    return {
      id,
      login,
      attributes,
      status: scimValueToText(active).toLowerCase() === "true" ? "active" : "disabled",
    };
  }

  #unmappedError(): Error {
    const needed = [...new Set([this.#paths.login.text, this.#paths.id.text])].join(" or ");
    return userStoreOutage(`${this.#service.url} gives a user without ${needed}; check Mapping`);
  }
}
