// Settings that work, but that `doctor` warns of.
import { switchField } from "../../base/fields.js";
import { parseJson } from "../../base/json-client.js";
import type { StoredSettings, StoreRisk } from "../source.js";
import {
  groupsRequestField,
  hasEndpoint,
  passwordRequestField,
  type RequestSettings,
  withoutBlanks,
} from "./request-fields.js";
import { REQUEST_NAMES } from "./settings.js";

const SECRET_NAME = /secret|passw|token$|key$|^authorization$/i;
const CLEAR_TEXT = /^http:\/\/(?!(?:localhost|127(?:\.\d+){3}|\[::1\])(?:[:/]|$))/i;

function listRequests(settings: StoredSettings): [string, RequestSettings][] {
  const written = REQUEST_NAMES.map(
    (name) => [name, withoutBlanks(parseJson(settings[name] ?? ""))] as const,
  );
  return [...written, ["requestMapping", settings] as const].map(
    ([name, { endpoint, method, headers, requestMapping }]) => [
      name,
      passwordRequestField.safeParse({ endpoint, method, headers, requestMapping }).data ?? {},
    ],
  );
}

function findPlainSecret({ endpoint = "", headers, requestMapping }: RequestSettings): string | undefined {
  const query = new URLSearchParams(endpoint.split("?")[1]);
  return [...query, ...Object.entries({ ...headers, ...requestMapping?.values })].find(
    ([name, value]) => SECRET_NAME.test(name) && typeof value === "string" && /^[^{]+$/.test(value),
  )?.[0];
}

export function listHttpRisks(settings: StoredSettings): StoreRisk[] {
  const requests = listRequests(settings);
  const risks: StoreRisk[] = [];
  const urls = [settings.base_url, settings.authority, ...requests.map(([, { endpoint }]) => endpoint)];
  if (urls.some((url) => CLEAR_TEXT.test(url ?? ""))) {
    risks.push({
      problem: "it is asked over http://, so others can read passwords and forge answers",
      remedy: "use https://",
    });
  }
  if (switchField.safeParse(settings.verify_tls).data === false) {
    risks.push({
      problem: "the server's certificate is not verified",
      remedy: "set verify_tls=true, and tls_ca_path for a CA of your own",
    });
  }
  for (const [name, request] of requests) {
    const secret = findPlainSecret(request);
    if (secret === undefined) continue;
    risks.push({
      problem: `${name} holds ${secret} unencrypted, and lists and exports show it`,
      remedy: "store it as client_secret, and write {client_secret} in its place",
    });
  }
  return risks;
}

export function listPasswordRisks({ config_user_auth }: StoredSettings): StoreRisk[] {
  const check = passwordRequestField.safeParse(config_user_auth).data;
  if (!hasEndpoint(check) || Object.keys(check.successResponse ?? {}).length > 0) return [];
  const problem =
    "config_user_auth has no successResponse, so nobody's password is accepted unless the service answers 204 or a bare true";
  return [{ problem, remedy: 'add one, such as "successResponse": {"valid": true}' }];
}

/** With a list, the resolver's test finds out whether a 404 really means "no such user". */
export function listNotFoundRisks(settings: StoredSettings): StoreRisk[] {
  const read = (text = "") => withoutBlanks(parseJson(text));
  const { notFoundResponse } = settings.base_url ? read(settings.config_get_user_by_name) : settings;
  if (notFoundResponse !== undefined || read(settings.config_get_user_list).endpoint !== undefined) return [];
  const problem = "any 404 with JSON counts as 'no such user', also one for a wrong URL";
  return [{ problem, remedy: 'set notFoundResponse, such as {"error": "unknown user"}' }];
}

export function listGroupNameRisks({ config_get_user_groups = "{}" }: StoredSettings): StoreRisk[] {
  const groups = groupsRequestField.safeParse(config_get_user_groups).data;
  if (!groups?.active || (groups.user_groups_attribute ?? "displayName") !== "displayName") return [];
  const problem =
    "policies go by the names of groups, but by default any user of Entra ID may create a group of any name";
  const remedy =
    'set config_get_user_groups={"user_groups_attribute":"id"}, and name groups by their object IDs';
  return [{ problem, remedy, needsGroupConditions: true }];
}
