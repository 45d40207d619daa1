// Stand-ins on loopback for Entra ID, Keycloak and a home-made service, written from the first two's documents.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

const jwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.x`;

/** `answer` and `override` give [status, body, headers]. Text is sent as it is, anything else as JSON. */
export async function startService(t, answer) {
  const service = { requests: [], tokens: new Set(), issued: 0, override: undefined };
  service.issue = () => {
    service.tokens.add(`token-${++service.issued}`);
    return [200, { access_token: `token-${service.issued}`, expires_in: 600 }];
  };
  const server = createServer(async (incoming, response) => {
    const { pathname, searchParams: query } = new URL(incoming.url, service.url);
    const { headers, method } = incoming;
    const body = await text(incoming);
    const form = Object.fromEntries(new URLSearchParams(body));
    const isSignedIn = service.tokens.has(headers.authorization?.replace("Bearer ", ""));
    const request = { method, path: pathname, query, headers, body, form, isSignedIn };
    service.requests.push(request);
    const [status, content = "", more] = service.override?.(request) ?? (await answer(request, service));
    response.writeHead(status, more).end(typeof content === "string" ? content : JSON.stringify(content));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => server.close().closeAllConnections());
  service.url = `http://127.0.0.1:${server.address().port}`;
  return service;
}

export const PASSWORD = `p&ss=w+rd "{client_secret}" 100%`;

const group = (displayName) => ({
  "@odata.type": "#microsoft.graph.group",
  id: `id-${displayName}`,
  displayName,
});
const ENTRA_USERS = [
  {
    id: "a1",
    userPrincipalName: "Alice@example.com",
    givenName: "Alice",
    businessPhones: ["555"],
    mail: null,
  },
  { id: "b2", userPrincipalName: "bob@example.com", accountEnabled: false },
  { id: "c3", userPrincipalName: "$o'neil#EXT#@example.com" },
].map((user) => ({ accountEnabled: true, ...user }));
const ROLE = { "@odata.type": "#microsoft.graph.directoryRole", displayName: "Global Reader" };
const MEMBERSHIPS = { memberOf: [group("sales")], transitiveMemberOf: [group("sales"), ROLE, group("vpn")] };

export const aadsts = (number, error = "invalid_grant") => [400, { error, error_codes: [number] }];

/** Tokens come from one server and users from another, as at Microsoft. Pages hold two items. */
export async function startEntra(t, isClient = (form) => form.client_secret === "s3cret+/=") {
  const graph = await startService(t, ({ path, query, isSignedIn }, { url }) => {
    if (!isSignedIn) return [401, { error: { code: "InvalidAuthenticationToken" } }];
    const select = (user) =>
      Object.fromEntries(
        query
          .get("$select")
          .split(",")
          .map((key) => [key, user[key] ?? null]),
      );
    function page(items) {
      const start = Number(query.get("$skiptoken"));
      query.set("$skiptoken", start + 2);
      const link = start + 2 < items.length ? `${url}${path}?${query}` : undefined;
      return [200, { value: items.slice(start, start + 2), "@odata.nextLink": link }];
    }
    const [, id, relation] = /^\/v1.0\/users(?:\/([^/]+)(?:\/(\w+))?)?$/.exec(path);
    if (id !== undefined) {
      const user = ENTRA_USERS.find((it) =>
        [it.id, it.userPrincipalName.toLowerCase()].includes(decodeURIComponent(id).toLowerCase()),
      );
      if (!user) return [404, { error: { code: "Request_ResourceNotFound" } }];
      return relation ? page(id === "a1" ? MEMBERSHIPS[relation] : []) : [200, select(user)];
    }
    if (!query.has("$filter")) return page(ENTRA_USERS.map(select));
    const name = /^userPrincipalName eq '((?:[^']|'')*)'$/
      .exec(query.get("$filter"))?.[1]
      .replaceAll("''", "'");
    if (name === undefined) return [400, { error: { code: "BadRequest" } }];
    return page(
      ENTRA_USERS.filter((it) => it.userPrincipalName.toLowerCase() === name.toLowerCase()).map(select),
    );
  });
  const login = await startService(t, async ({ path, form }, { url }) => {
    if (path !== "/contoso/oauth2/v2.0/token") return aadsts(90002, "invalid_request");
    if (form.client_id !== "app" || !(await isClient(form, url + path)))
      return [401, aadsts(7000215, "invalid_client")[1]];
    if (!form.scope.includes(`${graph.url}/.default`)) return aadsts(70011, "invalid_scope");
    if (form.grant_type === "client_credentials") return graph.issue();
    const { id } = ENTRA_USERS.find((it) => it.userPrincipalName === form.username);
    return form.password === PASSWORD
      ? [200, { access_token: "opaque", id_token: jwt({ oid: id }) }]
      : aadsts(50126);
  });
  const addresses = { authority: `${login.url}/{tenant}`, base_url: `${graph.url}/v1.0` };
  return {
    graph,
    login,
    settings: { ...addresses, tenant: "contoso", client_id: "app", client_secret: "s3cret+/=" },
  };
}

const KEYCLOAK_USERS = [
  {
    id: "a1",
    username: "alice",
    firstName: "Alice",
    email: "shared@example.com",
    attributes: { mobile: ["555"] },
  },
  { id: "b2", username: "bob", enabled: false },
  { id: "c3", username: "shared@example.com" },
  ...Array.from({ length: 197 }, (_, index) => ({ id: `n${index}`, username: `alice${index}` })),
].map((user) => ({ enabled: true, ...user }));
const KEYCLOAK_GROUPS = [
  { id: "g1", name: "vpn", path: "/vpn" },
  { id: "g2", name: "europe", path: "/vpn/europe", parentId: "g1" },
  { id: "g3", name: "admins/sales", path: "/vpn/europe/admins/sales", parentId: "g2" },
];

export async function startKeycloak(t) {
  function grant(form, service) {
    const isConfidential = form.client_id === "watchword" && form.client_secret === "s3cret+/=";
    if (!isConfidential && form.client_id !== "admin-cli") return [401, { error: "unauthorized_client" }];
    if (form.grant_type === "client_credentials") return service.issue();
    if (form.password !== PASSWORD)
      return [401, { error: "invalid_grant", error_description: "Invalid user credentials" }];
    if (form.username === "reader") return service.issue();
    const { id } = KEYCLOAK_USERS.find((it) => it.email === form.username || it.username === form.username);
    return [200, { access_token: jwt({ sub: id }) }];
  }
  const keycloak = await startService(t, ({ path, query, form, isSignedIn }, service) => {
    if (path === "/realms/my%20realm/protocol/openid-connect/token") return grant(form, service);
    if (!isSignedIn) return [401, { error: "HTTP 401 Unauthorized" }];
    const [, kind, id, relation] =
      /^\/admin\/realms\/my%20realm\/(\w+)(?:\/([^/]+)(\/groups)?)?$/.exec(path) ?? [];
    if (!kind) return [404, { error: "Realm not found." }];
    const page = (items) => [200, items.slice(Number(query.get("first"))).slice(0, query.get("max") ?? 100)];
    if (kind === "groups") return [200, KEYCLOAK_GROUPS.find((it) => it.id === id)];
    if (relation) return page(id === "a1" ? [KEYCLOAK_GROUPS[2]] : []);
    const user = KEYCLOAK_USERS.find((it) => it.id === id);
    if (id) return user ? [200, user] : [404, { error: "User not found" }];
    const name = query.get("username")?.toLowerCase() ?? "";
    return page(
      KEYCLOAK_USERS.filter((it) =>
        query.get("exact") === "true" ? it.username === name : it.username.includes(name),
      ),
    );
  });
  keycloak.settings = {
    base_url: keycloak.url,
    realm: "my realm",
    client_id: "watchword",
    client_secret: "s3cret+/=",
  };
  return keycloak;
}

const PEOPLE = [
  { no: 1, login: "alice", name: { first: "Alice", last: "Ng" }, active: true },
  { no: 2, login: 'b"o/b ?&#', active: false },
];

/** With the settings for it in both forms of `httpresolver`. */
export async function startHomeMade(t) {
  const service = await startService(t, ({ path, query, headers, body, isSignedIn }, self) => {
    if (headers["x-api-key"] !== "key") return [403, {}];
    const one = (user) => (user ? [200, { data: user }] : [404, { error: "unknown" }]);
    const named = (name) => one(PEOPLE.find(({ login }) => login === name.toLowerCase()));
    if (path === "/lookup") return named(JSON.parse(body).who);
    if (path === "/session") return JSON.parse(body).pass === PASSWORD ? self.issue() : [401];
    if (!isSignedIn) return [401];
    if (path === "/check")
      return JSON.parse(body).pass === PASSWORD ? [200, { valid: true }] : [401, { valid: false }];
    if (path === "/check-briefly") return JSON.parse(body).pass === PASSWORD ? [204] : [401];
    if (path === "/people") {
      return query.has("page")
        ? [200, [PEOPLE[1]]]
        : [200, [PEOPLE[0]], { link: '</people?page=2>; rel="next"' }];
    }
    const [, kind, key] = path.split("/");
    if (kind === "teams") return [200, { items: [{ name: "vpn" }] }];
    return kind === "name"
      ? named(decodeURIComponent(key))
      : one(PEOPLE.find(({ no }) => String(no) === key));
  });
  const asText = (settings) =>
    Object.fromEntries(
      Object.entries(settings).map(([key, it]) => [key, typeof it === "string" ? it : JSON.stringify(it)]),
    );
  const headers = { "X-Api-Key": "key" };
  const fields = { userid: "{data.no}", username: "{data.login}", enabled: "{data.active}" };
  service.simple = asText({
    headers,
    endpoint: `${service.url}/lookup`,
    method: "post",
    requestMapping: { who: "{userid}" },
    responseMapping: { username: "{data.login}", fullname: "{data.name.first} {data.name.last}" },
  });
  service.advanced = asText({
    headers,
    base_url: service.url,
    username: "reader",
    password: PASSWORD,
    attribute_mapping: { userid: "no", username: "login", enabled: "active" },
    config_authorization: {
      method: "POST",
      endpoint: "/session",
      requestMapping: JSON.stringify({ user: "{username}", pass: "{password}" }),
      responseMapping: { Authorization: "Bearer {access_token}" },
    },
    config_get_user_by_name: { endpoint: "/name/{username}", responseMapping: fields },
    config_get_user_by_id: { endpoint: "/id/{userid}", responseMapping: fields },
    config_get_user_list: { endpoint: "/people" },
    config_get_user_groups: { endpoint: "/teams/{userid}" },
    config_user_auth: {
      method: "POST",
      endpoint: "/check",
      requestMapping: { user: "{username}", pass: "{password}" },
    },
  });
  return service;
}
