import t from "tap";
import { PASSWORD, startKeycloak } from "./servers.js";
import { expectOutages, listLogins, openSource, outage, RIGHT, WRONG } from "./support.js";

async function open(t, more) {
  const keycloak = await startKeycloak(t);
  return { keycloak, source: await openSource(t, "keycloak", { ...keycloak.settings, ...more }) };
}

t.test("finds users, and the groups above theirs", async (t) => {
  const { source } = await open(t, { attribute_mapping: '{"mobile": "attributes.mobile"}' });
  t.strictSame(await source.findByLogin("ALICE"), {
    id: "a1",
    login: "alice",
    status: "active",
    attributes: {
      givenname: "Alice",
      email: "shared@example.com",
      mobile: "555",
      groups: ["admins/sales", "europe", "vpn"],
    },
  });
  t.equal((await source.findById("b2")).status, "disabled");
  for (const name of ["ali", "alice&exact=false", "*"]) t.equal(await source.findByLogin(name), undefined);
  t.equal(await source.findById("a1/groups"), undefined);
  t.equal((await listLogins(source)).length, 200);
  t.match(await source.test(), "such as alice (groups: 3)");

  const direct = await open(t, {
    config_get_user_groups: '{"nested": false, "pi_user_groups_key": "teams"}',
  });
  t.same((await direct.source.findByLogin("alice", true)).attributes.teams, ["admins/sales"]);
});

t.test("signs in as a user, too", async (t) => {
  const account = { client_id: undefined, client_secret: undefined, username: "reader" };
  t.ok(await (await open(t, { ...account, password: PASSWORD })).source.findByLogin("bob"));
  const { source } = await open(t, { ...account, password: "wrong" });
  await t.rejects(source.findByLogin("bob"), outage(/login refused .*check username and password/));
});

t.test("an odd answer is an outage", async (t) => {
  const { source, keycloak } = await open(t);
  await source.findById("b2");
  await expectOutages(t, keycloak, () => source.findById("a1"), [
    [[404, { error: "Realm not found." }], /HTTP 404/],
    [({ path }) => (path.endsWith("groups") ? [200, [{ name: "b", path: "/a/b" }]] : undefined), /no parent/],
  ]);
  await expectOutages(t, keycloak, () => source.findByLogin("alice"), [
    [[200, []], /no users at all.*view-users/],
  ]);
  await expectOutages(t, keycloak, () => listLogins(source), [
    [({ query }) => query.delete("first"), /repeats a page/],
  ]);
});

t.test("checks passwords", async (t) => {
  const { source, keycloak } = await open(t);
  const [alice, shadowed] = [await source.findById("a1"), await source.findById("c3")];
  t.strictSame(
    [await source.checkPassword(alice, RIGHT), await source.checkPassword(alice, WRONG)],
    [true, false],
  );
  await t.rejects(
    source.checkPassword(shadowed, RIGHT),
    outage(/not another user's/),
    "whose name is alice's address",
  );
  await expectOutages(t, keycloak, () => source.checkPassword(alice, RIGHT), [
    [[401, { error: "invalid_client" }], /invalid_client/],
    [[400, { error: "unauthorized_client" }], /direct access grants/],
    [
      [400, { error: "invalid_grant", error_description: "Account is not fully set up" }],
      /must first sign in/,
    ],
    [[200, "<html>"], /did not check/],
  ]);
});
