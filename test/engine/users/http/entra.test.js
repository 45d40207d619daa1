import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { jwtVerify } from "jose";
import t from "tap";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { openEngine, outcome } from "../../../support/engine.js";
import { testEnvironment } from "../../../support/environment.js";
import { scratch } from "../../../support/scratch.js";
import { aadsts, PASSWORD, startEntra, startService } from "./servers.js";
import { expectOutages, listLogins, openSource, outage, RIGHT, WRONG } from "./support.js";

const ALICE = "alice@example.com";

async function open(t, more, environment = testEnvironment()) {
  const entra = await startEntra(t);
  return {
    ...entra,
    environment,
    source: await openSource(t, "entraid", { ...entra.settings, ...more }, environment),
  };
}

t.test("finds users, their state and their nested groups, over several pages", async (t) => {
  const { source } = await open(t);
  const attributes = { givenname: "Alice", phone: "555", groups: ["sales", "vpn"] };
  const alice = { id: "a1", login: "Alice@example.com", status: "active", attributes };
  t.strictSame([await source.findByLogin(ALICE), await source.findById("a1")], [alice, alice]);
  t.equal((await source.findByLogin(ALICE, true)).attributes.groups, undefined);
  t.equal((await source.findByLogin("bob@example.com")).status, "disabled");
  t.equal((await source.findByLogin("$o'neil#EXT#@example.com")).id, "c3");
  for (const id of ["gone", "..", ""]) t.equal(await source.findById(id), undefined);
  t.equal((await listLogins(source)).length, 3);
  t.same(await listLogins(source, { username: "b*" }), ["bob@example.com"]);
  t.equal(await source.test(), "found users, such as Alice@example.com (groups: 2)");

  const direct = await open(t, {
    config_get_user_groups: '{"nested": false, "user_groups_attribute": "id"}',
  });
  t.same((await direct.source.findByLogin(ALICE)).attributes.groups, ["id-sales"]);
});

t.test("a name stays text in the filter", async (t) => {
  const { source } = await open(t);
  const part = fc.constantFrom("'", "' or id ne '", "%27", "&$top=1", "#", "+", "{tenant}", "\\", "ü", "a1");
  const isUnknown = async (parts) => (await source.findByLogin(parts.join(""))) === undefined;
  await t.resolves(
    fc.assert(fc.asyncProperty(fc.array(part, { minLength: 1 }), isUnknown), { seed: 1, numRuns: 40 }),
  );
});

t.test("an odd answer is an outage", async (t) => {
  const { source, graph } = await open(t);
  const elsewhere = await startService(t, () => [200, { value: [] }]);
  const user = { id: "a1", userPrincipalName: ALICE, accountEnabled: true };
  const groups =
    (answer) =>
    ({ path }) =>
      path.endsWith("MemberOf") ? answer : undefined;
  await expectOutages(t, graph, () => source.findByLogin(ALICE), [
    [[404, "<html>"], /HTTP 404/],
    [[403, { error: {} }], /User.Read.All/],
    [[500, { value: [] }], /HTTP 500/],
    [[200, "<html>"], /not answer with JSON/],
    [[200, {}], /a user without/],
    [[200, { value: [{ ...user, userPrincipalName: "bob@example.com" }] }], /another user/],
    [[200, { value: [user, { ...user, id: "a2" }] }], /more than one/],
    [[200, { value: [{ ...user, accountEnabled: null }] }], /whether .* is enabled/],
    [[200, " ".repeat(9 << 20)], /larger than 8 MiB/],
    [[302, "", { location: elsewhere.url }], /redirect/],
    [groups([200, { value: [{ id: "g", displayName: null }] }]), /group without displayName/],
    [groups([404, { error: { code: "Request_ResourceNotFound" } }]), /HTTP 404/],
    [groups([200, { value: [], "@odata.nextLink": `${elsewhere.url}/more` }]), /another server/],
    [groups([200, { value: [], "@odata.nextLink": "?again" }]), /repeats a page/],
  ]);
  t.same(elsewhere.requests, []);
});

t.test("renews its token once for all, and does not repeat a refused sign-in at once", async (t) => {
  const { source, graph, login, environment } = await open(t);
  const issued = () => Promise.all([1, 2, 3, 4].map(() => source.findById("b2"))).then(() => graph.issued);
  t.same([await issued(), await issued()], [1, 1]);
  environment.advance(590_000);
  t.equal(await issued(), 2);
  graph.tokens.clear();
  t.equal(await issued(), 3);

  graph.tokens.clear();
  login.override = () => aadsts(7000222, "invalid_client");
  for (let tries = 0; tries < 3; tries++) await t.rejects(issued(), outage(/login refused .*AADSTS7000222/));
  t.equal(login.requests.length, 4);
  login.override = undefined;
  environment.advance(31_000);
  t.equal(await issued(), 4);
});

t.test("heeds Retry-After", async (t) => {
  const { source, graph, environment } = await open(t);
  const answers = [
    [429, {}, { "retry-after": "0" }],
    [503, {}, { "retry-after": "0" }],
  ];
  graph.override = () => answers.shift();
  t.ok(await source.findByLogin(ALICE, true), "a short pause is waited out");
  for (const pause of [() => "60", () => new Date(environment.now() + 60_000).toUTCString()]) {
    answers.push([429, {}, { "retry-after": pause() }]);
    graph.requests.length = 0;
    for (const name of [ALICE, "nobody"])
      await t.rejects(source.findByLogin(name), outage(/limiting .* 60 s more/));
    t.equal(graph.requests.length, 1, "nothing is sent during a long one");
    environment.advance(60_000);
    t.ok(await source.findByLogin(ALICE));
  }
  await expectOutages(t, graph, () => source.findById("a1"), [
    [[429, {}, { "retry-after": "0" }], /limiting/],
  ]);
});

t.test("only a token is a right password, and only AADSTS50126 a wrong one", async (t) => {
  const { source, login } = await open(t);
  const alice = await source.findByLogin(ALICE);
  t.strictSame(
    [await source.checkPassword(alice, RIGHT), await source.checkPassword(alice, WRONG)],
    [true, false],
  );
  await t.rejects(source.checkPassword({ ...alice, id: "b2" }, RIGHT), outage(/another user's/));
  login.override = () => aadsts(50055);
  t.equal(await source.checkPassword(alice, RIGHT), "password_expired");
  login.requests.length = 0;
  await expectOutages(t, login, () => source.checkPassword(alice, RIGHT), [
    [aadsts(50076), /its own second factor/],
    [aadsts(50053), /locked/],
    [aadsts(65001), /consent/],
    [[200, {}], /did not check/],
    [[429, {}, { "retry-after": "60" }], /HTTP 429/],
  ]);
  t.equal(login.requests.length, 5, "no password is sent twice");
  t.equal(await source.checkPassword(alice, RIGHT), true, "one user's 429 stops nobody");
});

t.test("signs in with a certificate", async (t) => {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const file = join(scratch(), "key.pem");
  writeFileSync(
    file,
    privateKey.export({ type: "pkcs1", format: "pem", cipher: "aes-128-cbc", passphrase: "pw" }),
  );
  let header;
  const { settings } = await startEntra(t, async ({ client_assertion }, audience) => {
    const expected = {
      audience,
      issuer: "app",
      subject: "app",
      currentDate: new Date(testEnvironment().now()),
    };
    return (header = (await jwtVerify(client_assertion, publicKey, expected)).protectedHeader);
  });
  const certificate = {
    ...settings,
    client_secret: undefined,
    client_credential_type: "certificate",
    private_key_file: file,
    // The example of Microsoft's page on certificate credentials.
    certificate_fingerprint: "84E05C1D98BCE3A5421D225B140B36E86A3D5534",
  };
  const source = await openSource(t, "entraid", { ...certificate, private_key_password: "pw" });
  t.equal(await source.checkPassword(await source.findByLogin(ALICE), RIGHT), true);
  t.same(header, { typ: "JWT", alg: "RS256", x5t: "hOBcHZi846VCHSJbFAs26Go9VTQ" });
  await t.rejects(openSource(t, "entraid", certificate), outage(/private_key_password is wrong/));
});

t.test("a login goes by the password, the groups and the state in Entra ID", async (t) => {
  const [{ settings, graph }, { perform, policy, enroll, login }] = [
    await startEntra(t),
    await openEngine(t),
  ];
  await perform(saveResolver, { name: "entra", type: "entraid", settings });
  await perform(saveRealm, { name: "staff", resolvers: "entra" });
  const conditions = [["userinfo", "groups", "contains", "vpn", true]];
  await policy("password", "authentication", "otppin=userstore", { conditions });
  await policy("strangers", "authentication", "passOnNoUser");
  const { code } = await enroll(ALICE);
  t.equal(await outcome(login(ALICE, PASSWORD + code(0))), "accept");
  t.equal((await login(ALICE, `pin-${code(1)}`)).kind, "reject");
  t.equal((await login("bob@example.com", PASSWORD)).kind, "reject");
  graph.override = () => [404, {}];
  t.equal((await login(ALICE, "anything")).kind, "unavailable");
});
