import type { Clock } from "../../base/environment.js";
import { basicAuthorization, type HttpRequest } from "../../base/http-client.js";
import type { JsonClient, JsonResponse } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import {
  clientBasicAuthorization,
  describeOAuthError,
  encodeForm,
  type Grant,
  isLoginRefused,
  readAccessToken,
  readLifetime,
  TokenCache,
  tokenRequest,
} from "../../base/oauth.js";
import type { Secret } from "../../base/secret.js";
import type { ScimSettings } from "./settings.js";

/** The ways in which servers take client credentials, in the order in which they are tried. */
function listTokenRequests(url: string, { Client = "", Secret, Scope }: ScimSettings): HttpRequest[] {
  const secret = Secret?.reveal() ?? "";
  const form = { grant_type: "client_credentials", scope: Scope };
  const plain = basicAuthorization(Client, secret);
  return [
    // privacyIDEA asks with GET, and its installations' servers expect that. RFC 6749 demands POST.
    { method: "GET", url: `${url}?${encodeForm(form)}`, headers: { authorization: plain } },
    ...[...new Set([clientBasicAuthorization(Client, secret), plain])].map((authorization) =>
      tokenRequest(url, form, { authorization }),
    ),
    tokenRequest(url, { ...form, client_id: Client, client_secret: secret }),
  ];
}

function explainFailure(url: string, answers: readonly JsonResponse[]): Grant<Secret> {
  const errors = [...new Set(answers.slice(1).map(describeOAuthError))].join("; ");
  // A server that minds the scope has accepted the client, whatever it said to the other ways of asking.
  const mindsScope = errors.includes("invalid_scope");
  if (!mindsScope && answers.some(isLoginRefused)) {
    return { refusal: userStoreOutage(`${url}: login refused; check Client and Secret (${errors})`) };
  }
  throw userStoreOutage(`${url} gave no access token (${errors}); check Authserver and Scope`);
}

/** The bearer token: the fixed one, or one got with client credentials. */
export function scimAccessToken(settings: ScimSettings, client: JsonClient, now: Clock): TokenCache {
  const { Token, Authserver = "" } = settings;
  if (Token) return new TokenCache(() => Promise.resolve({ token: Token, seconds: Infinity }), now);
  const url = Authserver.endsWith("/token") ? Authserver : `${Authserver}/oauth/token`;
  const requests = listTokenRequests(url, settings);
  let lastGood: HttpRequest | undefined;
  return new TokenCache(async () => {
    const answers: JsonResponse[] = [];
    for (const request of new Set(lastGood ? [lastGood, ...requests] : requests)) {
      const answer = await client.ask(request);
      const token = readAccessToken(answer);
      if (token) {
        lastGood = request;
        return { token, seconds: readLifetime(answer) };
      }
      answers.push(answer);
    }
    return explainFailure(url, answers);
  }, now);
}
