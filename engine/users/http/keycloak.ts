// Keycloak: users and groups from its admin REST API, and passwords by its direct access grant.
import { jsonMember, type JsonResponse } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import { describeOAuthError, type OAuthForm, readAccessToken, tokenRequest } from "../../base/oauth.js";
import type { Account } from "../source.js";
import { type Dialect, ownPasswordRequest, requestOr, userTags, withQuery } from "./dialect.js";
import { ownSignIn } from "./generic.js";
import { type HttpService, type NextPage, readList } from "./service.js";
import { fixedTags, KEYCLOAK_FIELDS, type KeycloakSettings } from "./settings.js";
import { fitsPattern, jsonText, type Tags } from "./template.js";
import { readTokenSubject } from "./token-subject.js";

const ADMIN = "/admin/realms/{realm}";
const PAGE = { first: "0", max: "100" };
const MAX_PARENT_GROUPS = 200;
const RIGHTS_HINT = "give Watchword's account the role view-users of the client realm-management";
const USUAL_PATHS = { ...KEYCLOAK_FIELDS, givenname: "firstName", surname: "lastName", email: "email" };

/** Keycloak gives no total and no link: a full page may have another after it. */
const nextPage: NextPage = (url, _answer, items) => {
  const next = new URL(url);
  const max = Number(next.searchParams.get("max") ?? Infinity);
  if (items.length === 0 || items.length < max) return undefined;
  next.searchParams.set("first", String(Number(next.searchParams.get("first")) + items.length));
  return next.href;
};

async function read(service: HttpService, endpoint: string, tags: Tags = {}): Promise<unknown> {
  const answer = await service.ask(service.build({ endpoint }, tags));
  service.requireSuccess({ endpoint }, answer);
  return answer.json;
}

/** A member of a subgroup is in the groups above it. Their names are not read from `path`: a name may hold a slash. */
async function addParents(direct: readonly unknown[], service: HttpService): Promise<unknown[]> {
  const groups = [...direct];
  const seen = new Set(groups.map((group) => jsonMember(group, "id")));
  // The loop also visits what is added on the way.
  for (const group of groups) {
    const [parent, name = "", path] = ["parentId", "name", "path"].map((key) =>
      jsonText(jsonMember(group, key)),
    );
    if (parent === undefined) {
      if ([undefined, `/${name}`, `/${name.replaceAll("/", "~/")}`].includes(path)) continue;
      throw service.outage(
        `names no parent of the group ${path ?? ""}; upgrade Keycloak, or set nested to false`,
      );
    }
    if (seen.has(parent)) continue;
    if (groups.length - direct.length >= MAX_PARENT_GROUPS) {
      throw service.outage(`has more than ${MAX_PARENT_GROUPS} groups above those of one user`);
    }
    seen.add(parent);
    groups.push(await read(service, `${ADMIN}/groups/{id}`, { id: parent }));
  }
  return groups;
}

const PASSWORD_PROBLEMS = new Map<unknown, string>([
  ["Account is not fully set up", "the user must first sign in to Keycloak and do what it requires"],
  ["Account disabled", "the account is disabled"],
  ["Account temporarily disabled", "it has locked the account"],
]);

function judgePassword({ id, login }: Account, answer: JsonResponse): boolean {
  if (readAccessToken(answer)) {
    // Keycloak tries a name with @ as a mail address first, and that may be another user's.
    const subject = readTokenSubject(answer, "sub");
    if (subject === id || (subject === undefined && !login.includes("@"))) return true;
    throw userStoreOutage(
      `Keycloak does not confirm that the password is that of '${login}', and not another user's`,
    );
  }
  const wrong = { error: "invalid_grant", error_description: "Invalid user credentials" };
  if ([400, 401].includes(answer.status) && fitsPattern(wrong, answer.json)) return false;
  const problem =
    PASSWORD_PROBLEMS.get(jsonMember(answer.json, "error_description")) ??
    "check that the client has direct access grants";
  throw userStoreOutage(`Keycloak did not check the password (${describeOAuthError(answer)}): ${problem}`);
}

export function keycloakDialect(settings: KeycloakSettings): Dialect {
  const { base_url: base, client_id, username, config_get_user_groups: groups } = settings;
  const tokenUrl = `${base}/realms/${encodeURIComponent(settings.realm)}/protocol/openid-connect/token`;
  const grant = (form: OAuthForm) =>
    tokenRequest(
      tokenUrl,
      { client_id, client_secret: settings.client_secret?.reveal(), ...form },
      settings.headers,
    );
  const signIn =
    username === undefined
      ? grant({ grant_type: "client_credentials" })
      : grant({ grant_type: "password", username, password: settings.password?.reveal() });
  const byName = requestOr(settings.config_get_user_by_name, {
    endpoint: `${ADMIN}/users?username={username}`,
  });
  return {
    base,
    tags: fixedTags(settings),
    rightsHint: RIGHTS_HINT,
    signIn:
      ownSignIn(settings) ??
      ((service) =>
        service.requestBearer(signIn, username ? "username and password" : "client_id and client_secret")),
    paths: new Map([...Object.entries(USUAL_PATHS), ...(settings.attribute_mapping ?? [])]),
    byName: withQuery(byName, { exact: "true" }),
    byId: requestOr(settings.config_get_user_by_id, { endpoint: `${ADMIN}/users/{userid}` }),
    list: withQuery(requestOr(settings.config_get_user_list, { endpoint: `${ADMIN}/users` }), PAGE),
    groups:
      groups?.active === false
        ? undefined
        : withQuery(requestOr(groups, { endpoint: `${ADMIN}/users/{userid}/groups` }), PAGE),
    groupName: "name",
    nextPage,
    isNotFound: ({ notFoundResponse = { error: "User not found" } }, { status, json }) =>
      status === 404 && fitsPattern(notFoundResponse, json),
    // With the role query-users alone, every search succeeds and finds nobody.
    async confirmEmpty(service) {
      if (readList(await read(service, `${ADMIN}/users?max=1&briefRepresentation=true`))?.length) return;
      throw service.outage(`shows no users at all; ${RIGHTS_HINT}`);
    },
    completeGroups: groups?.nested === false ? undefined : addParents,
    async checkPassword(account, password, service) {
      const request =
        ownPasswordRequest(settings.config_user_auth, userTags(account, password), service) ??
        grant({
          grant_type: "password",
          scope: "openid",
          username: account.login,
          password: password.reveal(),
        });
      return judgePassword(account, await service.askOnce(request, false));
    },
  };
}
