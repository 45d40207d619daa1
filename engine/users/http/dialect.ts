import type { HttpRequest } from "../../base/http-client.js";
import type { JsonResponse } from "../../base/json-client.js";
import type { Secret } from "../../base/secret.js";
import type { Account, PasswordAnswer } from "../source.js";
import type { FieldPaths } from "./accounts.js";
import { hasEndpoint, type RequestSettings, type RequestTemplate } from "./request-fields.js";
import type { HttpService, NextPage, ServiceOptions } from "./service.js";
import type { Tags } from "./template.js";

/** What Entra ID, Keycloak and other services do differently. */
export interface Dialect extends ServiceOptions {
  readonly paths: FieldPaths;
  readonly byName: RequestTemplate;
  readonly byId: RequestTemplate;
  readonly list: RequestTemplate | undefined;
  readonly groups: RequestTemplate | undefined;
  /** Where a group has its name, unless `user_groups_attribute` says. */
  readonly groupName: string;
  readonly nextPage: NextPage;
  isNotFound(template: RequestTemplate, answer: JsonResponse): boolean;
  /** Throws unless an empty answer can be believed. */
  confirmEmpty?(service: HttpService): Promise<void>;
  /** All of a user's groups, from the items that the request for them gave. */
  completeGroups?(items: readonly unknown[], service: HttpService): Promise<unknown[]>;
  checkPassword(account: Account, password: Secret, service: HttpService): Promise<PasswordAnswer>;
}

/** The admin's request, or else the usual one. Patterns without an endpoint are added to the usual one. */
export const requestOr = (own: RequestSettings | undefined, usual: RequestTemplate): RequestTemplate =>
  hasEndpoint(own) ? own : { ...own, ...usual };

/** Adds the query parameters that the request does not have yet. */
export function withQuery(template: RequestTemplate, parameters: Record<string, string>): RequestTemplate {
  const [, query] = template.endpoint.split("?");
  const given = [...new URLSearchParams(query).keys(), ...Object.keys(template.requestMapping?.values ?? {})];
  const added = new URLSearchParams(Object.entries(parameters).filter(([name]) => !given.includes(name)));
  return {
    ...template,
    endpoint: `${template.endpoint}${query === undefined ? "?" : "&"}${added.toString()}`,
  };
}

export const userTags = ({ id, login }: Account, password?: Secret): Tags => ({
  userid: id,
  username: login,
  password: password?.reveal(),
});

/** The request of `config_user_auth`, if the admin has written one. */
export const ownPasswordRequest = (
  own: RequestSettings | undefined,
  tags: Tags,
  service: HttpService,
): HttpRequest | undefined => (hasEndpoint(own) ? service.build(own, tags) : undefined);
