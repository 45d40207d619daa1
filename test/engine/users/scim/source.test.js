import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { parseFields } from "#engine/base/fields.js";
import { secretText } from "#engine/base/secret.js";
import { scimResolver } from "#engine/users/scim/type.js";
import { testEnvironment } from "../../../support/environment.js";
import { needs } from "../../../support/peers.js";
import { freePort } from "../../../support/ports.js";
import { scratch } from "../../../support/scratch.js";
import { issueCertificate } from "../../../support/slapd.js";
import { startScim } from "./server.js";

const ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
const ALICE = {
  id: "2819c223/1",
  externalId: "7",
  userName: "Alice",
  active: true,
  password: "leaked",
  Name: { givenName: "Alice", FAMILYNAME: "Östervale" },
  emails: [{ value: "alice@example.com" }, { value: "main@example.com", primary: true }],
  phoneNumbers: [
    { type: "work", value: "555-0100" },
    { type: "mobile", value: "555-0101" },
  ],
  groups: [
    { value: "g1", display: "vpn" },
    { value: "g2", display: "staff" },
  ],
  [ENTERPRISE]: { department: "Tours", manager: { value: "m1" } },
};
const USERS = [
  ALICE,
  { id: "2", externalId: "7", userName: "bob", active: false },
  { id: "3", userName: "carol" },
];
const WITHOUT_OAUTH = { Authserver: undefined, Client: undefined, Secret: undefined };

const outage = (message) => ({ name: "Outage", message });
const parse = (settings) => parseFields(scimResolver.settings, settings);

async function open(t, scim, settings, environment = testEnvironment()) {
  const source = await scimResolver.open(parse({ ...scim.settings, ...settings }), environment);
  t.teardown(() => source.close());
  return source;
}

t.test("settings", async (t) => {
  const sound = { Resourceserver: "http://127.0.0.1/v2", Token: "x" };
  for (const [change, message] of [
    [{ Token: undefined }, /either Authserver, Client and Secret, or Token/],
    [{ Client: "x" }, /either Authserver/],
    [{ Token: "Bearer x" }, /the token alone/],
    [{ Resourceserver: "127.0.0.1/v2" }, /Resourceserver: must be/],
    [{ Resourceserver: "https://me:secret@127.0.0.1" }, /Resourceserver: must be/],
    [{ TLS_CA_FILE: "/ca.pem" }, /needs an https/],
    [{ Mapping: '{"note": "Password"}' }, /no passwords/],
    [{ Mapping: '{"username": "a or b"}' }, /username must be mapped to a path/],
  ]) {
    t.throws(() => parse({ ...sound, ...change }), message);
  }
  for (const [name, field] of Object.entries(scimResolver.settings.shape)) t.ok(field.description, name);
});

t.test("finds users", async (t) => {
  const source = await open(t, await startScim(t, USERS));
  const names = { givenname: "Alice", surname: "Östervale", email: "alice@example.com" };
  const attributes = { ...names, phone: "555-0100", mobile: "555-0101", groups: ["vpn", "staff"] };
  const alice = { id: "Alice", login: "Alice", attributes, status: "active" };
  t.strictSame(await source.findByLogin("ALICE"), alice);
  t.strictSame(await source.findById("Alice"), alice);
  t.match(await source.findByLogin("bob"), { status: "disabled" });
  t.strictSame(await source.findByLogin("carol"), { id: "carol", login: "carol", attributes: {} });
  t.equal(await source.findByLogin("nobody"), undefined);
  t.equal(await source.test(), "found 3 users");
  await t.rejects(source.checkPassword(alice, secretText("leaked")), outage(/SCIM cannot check passwords/));
});

t.test("any login stays one value of the filter", async (t) => {
  const users = [];
  const source = await open(t, await startScim(t, users));
  const piece = fc.constantFrom('"', "\\", " or userName pr", "&count=0", "#", "+", "%", "\n", "é", "🔑");
  const property = fc.asyncProperty(fc.string({ unit: piece, minLength: 1 }), async (userName) => {
    users.splice(0, 2, ALICE, { id: "1", userName });
    return (await source.findByLogin(userName)).login === userName;
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 100 }));
});

t.test("Mapping takes effect", async (t) => {
  const scim = await startScim(t, USERS);
  const mapped = (mapping, more) => open(t, scim, { Mapping: JSON.stringify(mapping), ...more });
  const source = await mapped({
    userid: "id",
    email: "emails[primary eq true].value",
    unit: `${ENTERPRISE}:department`,
    manager: `${ENTERPRISE}:manager`,
    groups: "groups.value",
  });
  const attributes = { email: "main@example.com", unit: "Tours", manager: "m1", groups: ["g1", "g2"] };
  t.match(await source.findByLogin("alice"), { id: ALICE.id, attributes });
  t.match(await source.findById(ALICE.id), { login: "Alice" });
  for (const id of ["absent", "..", "../Users/2"]) t.equal(await source.findById(id), undefined);

  const misplaced = await mapped({ userid: "id" }, { Resourceserver: scim.url });
  await t.rejects(misplaced.findById("2"), outage(/no SCIM service here/));
  const shared = await mapped({ userid: "externalId" });
  await t.rejects(shared.findByLogin("alice"), outage(/more than one user/));
  await t.rejects(shared.findByLogin("carol"), outage(/without userName or externalId/));
  await t.rejects((await mapped({ username: "emails.value" })).test(), outage(/cannot filter/));
});

t.test("pages, within bounds", async (t) => {
  const users = Array.from({ length: 130 }, (_, index) => ({ id: String(index), userName: `user${index}` }));
  const [scim, environment] = [await startScim(t, users), testEnvironment()];
  const source = await open(t, scim, {}, environment);
  const search = (username, limit = 1000) => source.search({ where: { username }, limit });
  t.equal((await search("*")).length, 130);
  t.equal((await search("USER12*")).length, 11);
  scim.requests = 0;
  t.equal((await search("*", 50)).length, 50);
  t.match(await search("user129"), [{ id: "user129" }]);
  t.equal(scim.requests, 3);

  scim.override = (url) => url.searchParams.delete("startIndex");
  await t.rejects(search("*"), outage(/ignores startIndex/));
  scim.override = (_, response) =>
    response.end(JSON.stringify({ totalResults: 1e9, Resources: [{ userName: `u${scim.requests}` }] }));
  await t.rejects(search("x*"), outage(/1000 pages/));
  scim.override = () => void environment.advance(61_000);
  await t.rejects(search("x*"), outage(/120 s/));
});

t.test("keeps its token, and renews it when it expires or is refused", async (t) => {
  const [scim, environment] = [await startScim(t, USERS), testEnvironment()];
  const source = await open(t, scim, {}, environment);
  async function tokensIssued() {
    await Promise.all(Array.from({ length: 30 }, () => source.findByLogin("alice")));
    return scim.issued;
  }
  t.same([await tokensIssued(), await tokensIssued()], [1, 1]);
  environment.advance(590_000);
  t.equal(await tokensIssued(), 2);
  scim.tokens.clear();
  t.equal(await tokensIssued(), 3);
});

t.test("logs in by POST, or with a fixed token", async (t) => {
  const scim = await startScim(t, USERS, { tokenMethod: "POST" });
  t.ok(await (await open(t, scim, { Authserver: `${scim.url}/oauth/token` })).findByLogin("bob"));
  t.ok(await (await open(t, scim, { ...WITHOUT_OAUTH, Token: "fixed-token" })).findByLogin("bob"));
  for (const [settings, message] of [
    [{ ...WITHOUT_OAUTH, Token: "stale" }, /does not accept the token \(HTTP 401\)$/],
    [{ Secret: "wrong" }, /login refused; check Client and Secret/],
    [{ Authserver: `${scim.url}/elsewhere` }, /no access token \(HTTP 404\)/],
    [{ Resourceserver: `http://127.0.0.1:${await freePort()}` }, /connection refused/],
  ]) {
    await t.rejects((await open(t, scim, settings)).findByLogin("bob"), outage(message));
  }
});

t.test("sends a scope, and its credentials in the form that the server takes", async (t) => {
  const [Client, Secret, Scope] = ["urn:app", "a+b/c=% d", "scim.read users"];
  const basic = (text) => (headers) => headers.authorization === `Basic ${btoa(text)}`;
  for (const isClient of [
    basic("urn%3Aapp:a%2Bb%2Fc%3D%25+d"),
    basic(`${Client}:${Secret}`),
    (headers, form) =>
      !headers.authorization && form.get("client_id") === Client && form.get("client_secret") === Secret,
  ]) {
    const scim = await startScim(t, USERS, { tokenMethod: "POST", isClient, scope: Scope });
    t.ok(await (await open(t, scim, { Client, Secret, Scope })).findByLogin("bob"));
    const unscoped = await open(t, scim, { Client, Secret });
    await t.rejects(unscoped.findByLogin("bob"), outage(/invalid_scope.*check Authserver and Scope/));
  }
});

t.test("a list that ends before its total is an outage", async (t) => {
  const scim = await startScim(t, USERS);
  const source = await open(t, scim, { ...WITHOUT_OAUTH, Token: "fixed-token" });
  scim.override = (_, response) => response.end(JSON.stringify({ totalResults: 3, Resources: [] }));
  await t.rejects(source.search({ where: {}, limit: 10 }), outage(/has 3 users, but its list ends after 0/));
});

t.test("a doubtful answer is an outage, never an unknown user", async (t) => {
  const [scim, elsewhere] = [await startScim(t, USERS), await startScim(t, USERS)];
  const source = await open(t, scim, { ...WITHOUT_OAUTH, Token: "fixed-token", Timeout: "1" });
  const json = (body) => (_, response) => response.end(JSON.stringify(body));
  for (const [override, message] of [
    [(url) => url.searchParams.delete("filter"), /answers with another user/],
    [json({ totalResults: 1, Resources: [USERS[1]] }), /answers with another user/],
    [json({ totalResults: 2, Resources: [ALICE] }), /more than one user/],
    [json({ totalResults: 1 }), /a user without userName/],
    [json({}), /not answer with a SCIM list/],
    [(_, response) => response.end("<html>Sign in</html>"), /not answer with a SCIM list/],
    [(_, response) => response.writeHead(503).end(), /HTTP 503/],
    [(_, response) => response.writeHead(307, { location: elsewhere.url }).end(), /redirect/],
    [(_, response) => response.end(Buffer.alloc(9 << 20)), /larger than 8 MiB/],
    [(_, response) => response.destroy(), /closed the connection/],
    [(_, response) => (response.write("{"), true), /no answer within 1 s/],
  ]) {
    scim.override = override;
    await t.rejects(source.findByLogin("alice"), outage(message), String(message));
  }
  t.equal(elsewhere.requests, 0);
  scim.override = undefined;
  t.ok(await source.findByLogin("alice"));
});

t.test("verifies the server's certificate", needs("openssl"), async (t) => {
  const tls = issueCertificate(scratch(), "127.0.0.1");
  const scim = await startScim(t, USERS, { tls });
  await t.rejects((await open(t, scim)).test(), outage(/certificate untrusted; .* TLS_CA_FILE/));
  const TLS_CA_FILE = join(scratch(), "ca.pem");
  writeFileSync(TLS_CA_FILE, `\uFEFF${readFileSync(tls.caFile, "utf8").replaceAll("\n", "\r\n")}`, "utf16le");
  t.ok(await (await open(t, scim, { TLS_CA_FILE })).findByLogin("alice"));
  const misnamed = await open(t, scim, {
    TLS_CA_FILE,
    Authserver: scim.url.replace("127.0.0.1", "localhost"),
  });
  await t.rejects(misnamed.test(), outage(/certificate is for another name/));
  await t.rejects(open(t, scim, { TLS_CA_FILE: tls.keyFile }), /no PEM certificate/);
});
