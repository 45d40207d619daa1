import type { Secret } from "../../base/secret.js";
import type { Account, AccountSearch, UserSource } from "../source.js";
import { findBySpelling } from "../spellings.js";
import { foldCase, matchesSearch } from "../wildcard.js";
import { canBeAsked, readAccount, requireStatus, saysNotFound } from "./accounts.js";
import type { RequestTemplate } from "./request-fields.js";
import type { HttpService } from "./service.js";
import { NOBODY } from "./source.js";

/** Whichever of the two fields `responseMapping` lacks is the same as the other. */
const PATHS = new Map([
  ["userid", "username"],
  ["username", "userid"],
]);

/** The simple form of `httpresolver`: one request, and as in privacyIDEA the login is the user's id. */
export class SimpleHttpSource implements UserSource {
  readonly hasSlowSearch = true;
  readonly ignoresCase = true;
  readonly #service: HttpService;
  readonly #template: RequestTemplate;

  constructor(service: HttpService, template: RequestTemplate) {
    this.#service = service;
    this.#template = template;
  }

  async findByLogin(login: string): Promise<Account | undefined> {
    return findBySpelling(login, (spelling) => this.#find(spelling));
  }

  async findById(id: string): Promise<Account | undefined> {
    const account = await this.#find(id);
    return account?.id === id ? account : undefined;
  }

  async search({ where, ignoresListLimit }: AccountSearch): Promise<Account[]> {
    const { username = "*" } = where;
    const isList = username.includes("*");
    if (isList && ignoresListLimit) throw this.#service.outage("cannot list its users in the simple form");
    const account = isList ? undefined : await this.findByLogin(username);
    return account && matchesSearch(account, where) ? [account] : [];
  }

  checkPassword(_account: Account, password: Secret): Promise<boolean> {
    if (password.reveal() === "") return Promise.resolve(false);
    return Promise.reject(this.#service.outage("cannot check passwords in the simple form; use a token PIN"));
  }

  async test(): Promise<string> {
    await this.#find(NOBODY);
    return "it answers; the simple form cannot list users, so none was tried";
  }

  close(): Promise<void> {
    return this.#service.close();
  }

  async #find(name: string): Promise<Account | undefined> {
    if (!canBeAsked(name)) return undefined;
    const [service, template] = [this.#service, this.#template];
    const answer = await service.ask(service.build(template, { userid: name, username: name }));
    if (saysNotFound(template, answer)) return undefined;
    service.requireSuccess(template, answer);
    const account = readAccount(answer.json, template, PATHS);
    if (!account)
      throw service.outage("gives a user without a name; check responseMapping and notFoundResponse");
    // The service's spelling, and no alias: under a second id, the same person would have no token.
    const login = template.responseMapping?.username ? account.login : account.id;
    if (foldCase(login) !== foldCase(name)) {
      throw service.outage(
        `was asked for '${name}', and answers with another user; map username to the name that is asked for`,
      );
    }
    return requireStatus({ ...account, id: login, login }, template, PATHS);
  }
}
