import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { text } from "node:stream/consumers";

const MESSAGES = "urn:ietf:params:scim:api:messages:2.0";
const MAX_PAGE = 40;

const failure = (status, more) => [
  status,
  { schemas: [`${MESSAGES}:Error`], status: String(status), ...more },
];

const hasPlainBasic = ({ authorization }) => authorization === `Basic ${btoa("watchword:client-secret")}`;

/** RFC 7644, 3.4.2, with `eq` as the only operator. */
function list(users, query) {
  let found = users;
  if (query.has("filter")) {
    const [, name, literal] =
      /^(userName|externalId) eq ("(?:[^"\\]|\\.)*")$/.exec(query.get("filter")) ?? [];
    if (!name) return failure(400, { scimType: "invalidFilter" });
    found = users.filter((user) => user[name]?.toLowerCase() === JSON.parse(literal).toLowerCase());
  }
  const startIndex = Number(query.get("startIndex") ?? 1);
  const page = found.slice(startIndex - 1).slice(0, Math.min(query.get("count") ?? MAX_PAGE, MAX_PAGE));
  const paging = page.length > 0 && { startIndex, itemsPerPage: page.length, Resources: page };
  return [200, { schemas: [`${MESSAGES}:ListResponse`], totalResults: found.length, ...paging }];
}

/**
 * A SCIM service with its token endpoint, on loopback. `override(url, response)` may change the URL, or
 * answer in the server's place by returning something truthy.
 */
export async function startScim(
  t,
  users,
  { tls, tokenMethod = "GET", isClient = hasPlainBasic, scope } = {},
) {
  const scim = { tokens: new Set(["fixed-token"]), issued: 0, requests: 0, override: undefined };

  function issueToken({ method, headers }, form) {
    if (method !== tokenMethod) return [405, {}];
    if (!isClient(headers, form)) return [401, { error: "invalid_client" }];
    if (scope && form.get("scope") !== scope) return [400, { error: "invalid_scope" }];
    if (form.get("grant_type") !== "client_credentials") return [400, { error: "unsupported_grant_type" }];
    const token = `token-${++scim.issued}`;
    scim.tokens.add(token);
    return [200, { access_token: token, token_type: "Bearer", expires_in: 600 }];
  }
  async function answer(request, { pathname, searchParams }) {
    const form = request.method === "POST" ? new URLSearchParams(await text(request)) : searchParams;
    if (pathname === "/oauth/token") return issueToken(request, form);
    if (!pathname.startsWith("/v2/Users")) return [404, "not found"];
    const { authorization } = request.headers;
    if (!scim.tokens.has(authorization.replace("Bearer ", "")))
      return failure(401, { detail: authorization });
    if (pathname === "/v2/Users") return list(users, searchParams);
    const user = users.find(({ id }) => pathname === `/v2/Users/${encodeURIComponent(id)}`);
    return user ? [200, user] : failure(404);
  }
  async function handle(request, response) {
    scim.requests++;
    const url = new URL(request.url, scim.url);
    if (scim.override?.(url, response)) return;
    const [status, body] = await answer(request, url);
    response.writeHead(status, { "content-type": "application/scim+json" }).end(JSON.stringify(body));
  }

  const server = tls
    ? createTlsServer({ cert: readFileSync(tls.certFile), key: readFileSync(tls.keyFile) }, handle)
    : createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => server.close().closeAllConnections());
  scim.url = `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  scim.settings = {
    Resourceserver: `${scim.url}/v2/`,
    Authserver: scim.url,
    Client: "watchword",
    Secret: "client-secret",
  };
  return scim;
}
