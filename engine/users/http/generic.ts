// Any web service, as the advanced form of `httpresolver` describes it.
import type { JsonResponse } from "../../base/json-client.js";
import { saysNotFound } from "./accounts.js";
import { type Dialect, requestOr, userTags } from "./dialect.js";
import { hasEndpoint, type RequestTemplate } from "./request-fields.js";
import { fitsErrorResponse, isSuccess, linkedPage, type SignIn } from "./service.js";
import { fixedTags, type HttpSettings, type KeycloakSettings } from "./settings.js";
import { fitsPattern } from "./template.js";

const USUAL_PATHS = { username: "username", userid: "id" };

/** The sign-in that `config_authorization` describes, if the admin has written one. */
export function ownSignIn(settings: HttpSettings | KeycloakSettings): SignIn | undefined {
  const { config_authorization: template, username, password } = settings;
  if (!hasEndpoint(template)) return undefined;
  return (service) => service.requestHeaders(template, { username, password: password?.reveal() });
}

/** Many services answer a wrong password with 200 too. So without `successResponse`, only what cannot mean no counts. */
const isPlainYes = ({ status, json }: JsonResponse): boolean => status === 204 || json === true;

/** Undefined if the answer is neither a clear yes nor a clear no. */
function judgePassword(template: RequestTemplate, answer: JsonResponse): boolean | undefined {
  const { status, json, text, headers } = answer;
  const { successResponse = {}, errorResponse = {}, hasSpecialErrorHandler } = template;
  if (fitsErrorResponse(template, answer)) return status < 500 && status !== 429 ? false : undefined;
  if (isSuccess(answer)) {
    const hasPattern = Object.keys(successResponse).length > 0;
    return (hasPattern ? fitsPattern(successResponse, json) : isPlainYes(answer)) || undefined;
  }
  if (hasSpecialErrorHandler !== false && Object.keys(errorResponse).length > 0) return undefined;
  const isAboutOurToken = /invalid_(?:token|client)/.test(`${String(headers["www-authenticate"])} ${text}`);
  return status === 401 && !isAboutOurToken && (json !== undefined || text === "") ? false : undefined;
}

export function genericDialect(settings: HttpSettings, base: string): Dialect {
  const { config_get_user_list: list, config_get_user_groups: groups, config_user_auth: check } = settings;
  return {
    base,
    tags: fixedTags(settings),
    signIn: ownSignIn(settings),
    paths: new Map([...Object.entries(USUAL_PATHS), ...(settings.attribute_mapping ?? [])]),
    byName: requestOr(settings.config_get_user_by_name, { endpoint: "/users/{username}" }),
    byId: requestOr(settings.config_get_user_by_id, { endpoint: "/users/{userid}" }),
    list: hasEndpoint(list) ? list : undefined,
    groups: groups?.active && hasEndpoint(groups) ? groups : undefined,
    groupName: "name",
    nextPage: linkedPage,
    isNotFound: saysNotFound,
    async checkPassword(account, password, service) {
      if (!hasEndpoint(check)) throw service.outage("cannot check passwords without config_user_auth");
      const answer = await service.askOnce(service.build(check, userTags(account, password)), true);
      const isRight = judgePassword(check, answer);
      if (isRight !== undefined) return isRight;
      throw service.outage(
        `says neither yes nor no to a password (HTTP ${answer.status}); check successResponse and errorResponse`,
      );
    },
  };
}
