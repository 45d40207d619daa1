// Microsoft Entra ID: users and groups from Microsoft Graph, and passwords by the OAuth password grant.
import { createPrivateKey, type KeyObject } from "node:crypto";
import type { Environment } from "../../base/environment.js";
import { jsonMember, type JsonResponse } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import {
  describeOAuthError,
  type OAuthForm,
  readAccessToken,
  signAssertion,
  tokenRequest,
} from "../../base/oauth.js";
import { readTextFile } from "../../base/text-file.js";
import type { Account, PasswordAnswer } from "../source.js";
import { type Dialect, ownPasswordRequest, requestOr, userTags, withQuery } from "./dialect.js";
import { linkedPage } from "./service.js";
import { ENTRA_FIELDS, type EntraSettings, fixedTags } from "./settings.js";
import { fitsPattern } from "./template.js";
import { readTokenSubject } from "./token-subject.js";

const MAX_KEY_BYTES = 64 << 10;

const USUAL_PATHS = {
  ...ENTRA_FIELDS,
  givenname: "givenName",
  surname: "surname",
  email: "mail",
  mobile: "mobilePhone",
  phone: "businessPhones",
};

/** By AADSTS number. Any other `invalid_grant` says nothing sure about the password. */
const PASSWORD_ANSWERS = new Map<unknown, PasswordAnswer>([
  [50126, false],
  [50055, "password_expired"],
  [50144, "password_expired"],
]);

const NEEDS_MFA = "it demands its own second factor; exclude this application in Conditional Access";
const PASSWORD_PROBLEMS = new Map<unknown, string>([
  [50053, "it has locked the account, or blocks this server's address"],
  [50057, "the account is disabled"],
  [50076, NEEDS_MFA],
  [50079, NEEDS_MFA],
  [53003, "Conditional Access blocks the sign-in"],
  [65001, "the application lacks admin consent for User.Read, openid and profile"],
]);

function loadKey({ private_key_file: file = "", private_key_password }: EntraSettings): KeyObject {
  // Not `readPem`: an encrypted key in OpenSSL's older format needs its blank line.
  const key = readTextFile(file, MAX_KEY_BYTES).replace(/^[ \t]+/gm, "");
  try {
    const loaded = createPrivateKey({ key, passphrase: private_key_password?.reveal() ?? "" });
    if (loaded.asymmetricKeyType === "rsa") return loaded;
  } catch {
    // OpenSSL's words do not tell a wrong password from a damaged file.
  }
  throw userStoreOutage(`${file} holds no RSA key, or private_key_password is wrong`);
}

function clientCredentials(
  settings: EntraSettings,
  url: string,
  environment: Environment,
): () => Promise<OAuthForm> {
  const { client_id, client_secret, certificate_fingerprint = "" } = settings;
  if (client_secret) return () => Promise.resolve({ client_id, client_secret: client_secret.reveal() });
  const key = loadKey(settings);
  const thumbprint = Buffer.from(certificate_fingerprint, "hex").toString("base64url");
  const header: Parameters<typeof signAssertion>[1] =
    certificate_fingerprint.length === 40
      ? { alg: "RS256", x5t: thumbprint }
      : { alg: "PS256", "x5t#S256": thumbprint };
  return async () => ({
    client_id,
    client_assertion_type: "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
    client_assertion: await signAssertion(
      key,
      header,
      { aud: url, iss: client_id, sub: client_id },
      environment,
    ),
  });
}

function judgePassword(account: Account, answer: JsonResponse): PasswordAnswer {
  if (readAccessToken(answer)) {
    if ((readTokenSubject(answer, "oid") ?? account.id) === account.id) return true;
    throw userStoreOutage(`Entra ID took the password of '${account.login}' for another user's`);
  }
  const number = answer.status < 500 ? jsonMember(answer.json, "error_codes.0") : undefined;
  const known = PASSWORD_ANSWERS.get(number);
  if (known !== undefined) return known;
  const problem = PASSWORD_PROBLEMS.get(number) ?? "see its sign-in log";
  throw userStoreOutage(`Entra ID did not check the password (${describeOAuthError(answer)}): ${problem}`);
}

export function entraDialect(settings: EntraSettings, environment: Environment): Dialect {
  const { base_url: base, config_get_user_groups: groups } = settings;
  const tokenUrl = `${settings.authority.replace("{tenant}", settings.tenant)}/oauth2/v2.0/token`;
  const credentials = clientCredentials(settings, tokenUrl, environment);
  const scope = `${new URL(base).origin}/.default`;
  const paths = new Map([...Object.entries(USUAL_PATHS), ...(settings.attribute_mapping ?? [])]);
  // Graph sends accountEnabled, and most other properties, only if they are selected.
  const selection = {
    $select: [...new Set([...paths.values()].map((path) => path.split(".")[0]))].join(","),
  };
  const membership = groups?.nested === false ? "memberOf" : "transitiveMemberOf";
  return {
    base,
    tags: fixedTags(settings),
    rightsHint:
      "grant the application permissions User.Read.All and GroupMember.Read.All, with admin consent",
    async signIn(service) {
      const form = { ...(await credentials()), grant_type: "client_credentials", scope };
      return service.requestBearer(tokenRequest(tokenUrl, form), "client_id, and the secret or certificate");
    },
    paths,
    // Unlike /users/NAME, a filter takes a name that begins with $, and does not take an id for a name.
    byName: withQuery(
      requestOr(settings.config_get_user_by_name, {
        endpoint: "/users?$filter=userPrincipalName eq '{username}'",
      }),
      selection,
    ),
    byId: withQuery(requestOr(settings.config_get_user_by_id, { endpoint: "/users/{userid}" }), selection),
    list: withQuery(requestOr(settings.config_get_user_list, { endpoint: "/users" }), {
      ...selection,
      $top: "999",
    }),
    groups:
      groups?.active === false ? undefined : requestOr(groups, { endpoint: `/users/{userid}/${membership}` }),
    groupName: "displayName",
    nextPage: linkedPage,
    isNotFound: ({ notFoundResponse = { "error.code": "Request_ResourceNotFound" } }, { status, json }) =>
      status === 404 && fitsPattern(notFoundResponse, json),
    // Directory roles and administrative units are memberships too.
    completeGroups: (items) =>
      Promise.resolve(
        items.filter((item) =>
          [undefined, "#microsoft.graph.group"].some((it) => it === jsonMember(item, "@odata.type")),
        ),
      ),
    async checkPassword(account, password, service) {
      const grant = { grant_type: "password", username: account.login, password: password.reveal() };
      const request =
        ownPasswordRequest(settings.config_user_auth, userTags(account, password), service) ??
        tokenRequest(tokenUrl, { ...(await credentials()), ...grant, scope: `openid profile ${scope}` });
      return judgePassword(account, await service.askOnce(request, false));
    },
  };
}
