import t from "tap";
import { buildRequest } from "#engine/users/http/template.js";
import { startHomeMade } from "./servers.js";
import { expectOutages, listLogins, openSource, outage, RIGHT, WRONG } from "./support.js";

const BOB = 'b"o/b ?&#';
const withCheck = ({ advanced }, more) => ({
  ...advanced,
  config_user_auth: JSON.stringify({ ...JSON.parse(advanced.config_user_auth), ...more }),
});

t.test("the simple form", async (t) => {
  const service = await startHomeMade(t);
  const source = await openSource(t, "http", { ...service.simple, errorResponse: '{"ok": false}' });
  t.strictSame(await source.findByLogin("ALICE"), {
    id: "alice",
    login: "alice",
    attributes: { fullname: "Alice Ng" },
  });
  t.equal((await source.findById(BOB)).login, BOB);
  t.strictSame([await source.findByLogin("carol"), await source.findById("ALICE")], [undefined, undefined]);
  t.same([await listLogins(source), await listLogins(source, { username: "alice" })], [[], ["alice"]]);
  await t.rejects(source.search({ where: {}, limit: 9, ignoresListLimit: true }), outage(/cannot list/));
  await t.rejects(source.checkPassword({}, RIGHT), outage(/cannot check passwords/));
  await expectOutages(t, service, () => source.findByLogin("alice"), [
    [[404, "<html>"], /HTTP 404/],
    [[200, { ok: false, data: { login: "alice" } }], /errorResponse/],
    [[200, {}], /without a name/],
    [[200, { data: { login: "root" } }], /another user/],
  ]);

  const strict = await openSource(t, "http", { ...service.simple, notFoundResponse: '{"error": "unknown"}' });
  t.equal(await strict.findByLogin("carol"), undefined);
  await expectOutages(t, service, () => strict.findByLogin("alice"), [
    [[404, { error: "no route" }], /HTTP 404/],
  ]);
});

t.test("the advanced form", async (t) => {
  const service = await startHomeMade(t);
  const source = await openSource(t, "http", { ...service.advanced, advanced: "false" }); // As a form sends it.
  t.strictSame(await source.findByLogin("Alice"), {
    id: "1",
    login: "alice",
    status: "active",
    attributes: { groups: ["vpn"] },
  });
  service.tokens.clear();
  t.match(await source.findByLogin(BOB), { id: "2", status: "disabled" });
  for (const name of ["carol", "..", "../id/1"]) t.equal(await source.findByLogin(name), undefined);
  t.same(await listLogins(source), ["alice", BOB]);
  t.match(await source.test(), "such as alice");
  t.equal(service.issued, 2);
});

t.test("a password is right or wrong only if the service clearly says so", async (t) => {
  const service = await startHomeMade(t);
  const alice = { id: "1", login: "alice" };
  const patterns = { successResponse: { valid: true }, errorResponse: { valid: false } };
  const unsaid = await openSource(t, "http", service.advanced);
  await unsaid.findByLogin("alice"); // It signs in before the answers are replaced.
  await expectOutages(t, service, () => unsaid.checkPassword(alice, WRONG), [
    [[200, { message: "wrong password" }], /neither yes nor no/],
    [[200, { success: true, data: { valid: false } }], /neither yes nor no/],
    [[200, {}], /neither yes nor no/],
  ]);
  for (const [more, odd] of [
    [
      { endpoint: "/check-briefly" },
      [
        [200, { success: false }],
        [200, { status: "failed" }],
        [200, { error: "down" }],
        [202, {}],
      ],
    ],
    [patterns, [[200, { message: "maintenance" }], [204], [401, {}], [500, { valid: false }]]],
  ]) {
    const source = await openSource(t, "http", withCheck(service, more));
    t.strictSame(
      [await source.checkPassword(alice, RIGHT), await source.checkPassword(alice, WRONG)],
      [true, false],
    );
    const cases = [
      ...odd,
      [200, "<html>"],
      [200, ""],
      [401, "<html>"],
      [401, { error: "invalid_token" }],
      [404, {}],
    ];
    await expectOutages(
      t,
      service,
      () => source.checkPassword(alice, RIGHT),
      cases.map((it) => [it, /neither yes nor no/]),
    );
  }
});

t.test("a user's text stays text", async (t) => {
  const [base, username] = ["http://127.0.0.1:1", `a'b"c&d=e/{password}`];
  const build = (template) => buildRequest(template, { username, password: "secret" }, base, { key: "k" });
  const query = (endpoint) => [...new URL(build({ endpoint }).url).searchParams.values()];
  t.same(query("/?q={username}"), [username]);
  t.same(query('/?filter=a eq "it\'s" and b eq "{username}"'), [
    `a eq "it's" and b eq ${JSON.stringify(username)}`,
  ]);
  t.equal(
    decodeURIComponent(build({ endpoint: "/u('{username}')" }).url),
    `${base}/u('${username.replace("'", "''")}')`,
  );
  t.throws(() => query("/?$filter=id eq {username}"), /between quotes/);
  const post = (isForm) =>
    build({ endpoint: "/", method: "POST", requestMapping: { values: { u: "{username}" }, isForm } });
  t.same(JSON.parse(post(false).body), { u: username });
  t.same([...new URLSearchParams(post(true).body)], [["u", username]]);
  t.throws(
    () => buildRequest({ endpoint: "/", headers: { u: "{username}" } }, { username: "a\r\nb: c" }, base, {}),
    /header/,
  );
  t.same(
    [build({ endpoint: "/" }).headers, build({ endpoint: "http://127.0.0.1:2/" }).headers],
    [{ key: "k" }, {}],
  );
});

t.test("refuses settings that would be ignored, or would ask the wrong thing", async (t) => {
  const service = await startHomeMade(t);
  const { simple, advanced, url } = service;
  const entra = { tenant: "t", client_id: "c", client_secret: "s", authority: url, base_url: url };
  for (const [type, settings, message] of [
    ["http", {}, /endpoint: must be a whole URL/],
    ["http", { ...simple, endpoint: "http://{userid}.localhost/" }, /no tag in its host/],
    ["http", { ...simple, requestMapping: "{}" }, /must send \{userid\}/],
    ["http", { ...simple, responseMapping: "{'a': 1}" }, /responseMapping: must be a JSON object/],
    ["http", { ...simple, password: "x" }, /password: has no effect in the simple form/],
    ["http", { ...advanced, Editable: "True" }, /Editable: must be false/],
    ["http", { ...advanced, config_get_user_by_id: '{"endpoint": "/{usrid}"}' }, /\{usrid\} has no value/],
    ["http", { ...advanced, config_get_user_list: '{"endpont": "/"}' }, /endpont/],
    ["http", withCheck(service, { requestMapping: { user: "{username}" } }), /must send \{password\}/],
    ["keycloak", { base_url: url, realm: "r" }, /client_secret: is needed/],
    ["entraid", { ...entra, client_credential_type: "certificate" }, /private_key_file: is needed/],
    ["entraid", { ...entra, attribute_mapping: '{"userid": "mail"}' }, /userid is always id/],
  ]) {
    await t.rejects(async () => openSource(t, type, settings), { name: "Fault", message });
  }
});
