import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { checkTokenOwners } from "#admin/doctor/token-owners.js";
import { Secret } from "#engine/base/secret.js";
import { deleteTokens, disableTokens } from "#engine/tokens/operations/change-token.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { scanTokensForCleanup } from "#engine/tokens/operations/housekeeping/scan.js";
import { listUnboundTokens, rebindTokens } from "#engine/tokens/operations/rebind-tokens.js";
import { LDAP_PRESETS } from "#engine/users/ldap/type.js";
import { listUserAttributes, setUserAttribute } from "#engine/users/operations/custom-attributes.js";
import { deleteRealm, saveRealm } from "#engine/users/operations/realms.js";
import { deleteResolver, saveResolver } from "#engine/users/operations/resolvers.js";
import { addUser } from "#engine/users/operations/users.js";
import { openEngine, openStaffEngine, outcome, testStorage } from "../../support/engine.js";
import { eventually } from "../../support/environment.js";
import { scratch } from "../../support/scratch.js";
import { GROUPS, person } from "../../support/slapd.js";
import { connect, onBothDatabases } from "../db/support.js";
import { openEvents } from "../events/support.js";
import { slapdFor, withSlapd } from "../users/ldap/support.js";

const ALICE = person("alice", { mail: "alice@example.com" });

/** Alice and carol have tokens, and bob gets in by passthru. */
async function openDirectory(t, storage = testStorage()) {
  const slapd = await slapdFor(t, { entries: [ALICE, person("bob"), person("carol")] });
  const world = await openEngine(t, { storage });
  const settings = { ...LDAP_PRESETS.openldap, ...slapd.settings };
  const resolver = (name, more, partedTokens) =>
    world.perform(saveResolver, { name, type: "ldap", settings: { ...settings, ...more }, partedTokens });
  await resolver("ldap");
  await world.perform(saveRealm, { name: "staff", resolvers: "ldap" });
  await world.policy("pass", "authentication", "passthru");
  const { sql, rows } = await connect(t, storage);
  return {
    ...world,
    slapd,
    resolver,
    sql,
    alice: await world.enroll("alice"),
    carol: await world.enroll("carol"),
    byPassword: (name, more) => outcome(world.login(name, `${name}-password`, more)),
    /** As the first release and `migrate` store tokens. */
    forgetNames: () => sql("update token set owner_name = null, owner_folded = null"),
    /** Behind the back of every check at saving. */
    async editDefinitions(from, to) {
      await sql(`update definition set body = replace(body, '${from}', '${to}')`);
      await sql("update installation set revision = revision + 1");
      world.environment.advance(1000);
    },
    unnamed: async () => (await rows("select id from token where owner_name is null")).length,
  };
}

async function changeOfId(t, storage) {
  const { resolver, byPassword, login, alice, carol, perform, lastAudit } = await openDirectory(t, storage);
  const attributesOf = (user) => perform(listUserAttributes, { user });
  for (const user of ["alice", "carol"]) await perform(setUserAttribute, { user, key: "desk", value: user });
  await t.rejects(resolver("ldap", { UIDTYPE: "DN" }, "refuse"), {
    code: "parts_tokens",
    message: /2 users from 2 tokens, of which 2 can/,
  });
  t.equal(await outcome(login("alice", alice.pass(0))), "accept");
  t.same(await checkTokenOwners({ perform }), []);

  t.has(await resolver("ldap", { UIDTYPE: "DN" }), { parted: 2, rebindable: 2, rebound: 0 });
  t.same([await byPassword("bob"), await byPassword("alice")], ["accept", "token_unbound"]);
  t.match((await lastAudit()).detail, alice.serial);
  t.equal(await outcome(login("ALICE", alice.pass(1))), "token_unbound", "a login rebinds nothing");
  t.match(await checkTokenOwners({ perform }), [
    { level: "failure", problem: `${alice.serial} (alice)`, remedy: "watchword token rebind" },
  ]);

  t.same(
    await perform(scanTokensForCleanup, { owner: "orphaned" }).then(({ items, undecided }) => [
      items,
      undecided,
    ]),
    [[], 2],
  );

  t.same(await perform(rebindTokens, { serials: [alice.serial] }), [alice.serial]);
  t.equal(await outcome(login("alice", alice.pass(0))), "code_reused");
  t.equal(await outcome(login("alice", alice.pass(1))), "accept");
  t.equal(await byPassword("carol"), "token_unbound");
  t.same([await attributesOf("alice"), await attributesOf("carol")], [{ desk: "alice" }, {}]);

  t.has(await resolver("ldap", {}, "rebind"), { parted: 1, rebound: 1, warnings: [] });
  t.same([await attributesOf("alice"), await attributesOf("carol")], [{ desk: "alice" }, { desk: "carol" }]);
  t.equal(await outcome(login("alice", alice.pass(2))), "accept");
  t.equal(await outcome(login("carol", carol.pass(0))), "accept");
}

t.test("every way in without a token stays shut", withSlapd, async (t) => {
  const { resolver, byPassword, login, policy, enroll, engine, perform } = await openDirectory(t);
  const spare = await enroll(undefined, { realm: "staff" });
  await resolver("ldap", { UIDTYPE: "DN" });
  const signIn = (username) =>
    engine.sessions.signIn(
      { action: "POST /auth" },
      { username, password: new Secret(`${username}-password`) },
    );
  await t.rejects(signIn("alice"), { code: "wrong_credentials" });
  t.has(await signIn("bob"), { kind: "session" });
  await policy("claim", "enrollment", "autoassignment=any_pin");
  t.equal(await outcome(login("alice", spare.pass(0))), "token_unbound");
  await policy("pass", "authentication", "passOnNoToken, passOnNoUser");
  t.equal(await byPassword("alice"), "token_unbound");
  await resolver("ldap", { UIDTYPE: "DN", LDAPBASE: GROUPS });
  t.same([await byPassword("alice"), await byPassword("nobody")], ["token_unbound", "accept"]);
  t.has((await perform(listUnboundTokens)).tokens, [{ name: "alice", target: null }]);
});

t.test("a second resolver over the same directory", withSlapd, async (t) => {
  const { resolver, byPassword, login, alice, perform } = await openDirectory(t);
  await resolver("copy", { UIDTYPE: "DN" });
  await resolver("mail", { LOGINNAMEATTRIBUTE: "mail" });
  const realm = (resolvers, more) => perform(saveRealm, { name: "staff", resolvers, ...more });
  t.has(await realm("ldap, copy, mail"), { parted: 0 });
  t.equal(await byPassword("alice", { resolver: "copy" }), "token_unbound");
  t.equal(await outcome(login("alice@example.com", "alice-password")), "token_unbound");

  t.has(await realm("ldap, copy", { priorities: { copy: 1 } }), { parted: 2 });
  t.same([await byPassword("alice"), await byPassword("bob")], ["token_unbound", "accept"]);
  await realm("ldap");
  t.has(await realm("copy", { partedTokens: "rebind" }), { rebound: 2 });
  await perform(deleteResolver, { name: "ldap" });
  t.equal(await outcome(login("alice", alice.pass(0))), "accept");
});

t.test("a realm that comes back under another name", withSlapd, async (t) => {
  const { byPassword, login, alice, perform } = await openDirectory(t);
  await perform(deleteRealm, { name: "staff" });
  t.has(await perform(saveRealm, { name: "corp", resolvers: "ldap" }), { parted: 2, rebindable: 2 });
  t.same([await byPassword("alice"), await byPassword("bob")], ["token_unbound", "accept"]);
  await perform(rebindTokens, { serials: [alice.serial] });
  t.equal(await outcome(login("alice", alice.pass(0))), "accept");
});

t.test("new names and new ids at once close the realm, until they are put back", withSlapd, async (t) => {
  const { resolver, byPassword, login, perform } = await openDirectory(t);
  t.match(await resolver("ldap", { UIDTYPE: "DN", LOGINNAMEATTRIBUTE: "mail" }), {
    parted: 2,
    rebindable: 0,
    warnings: [/parted 2 users/, /keep out every user/],
  });
  t.equal(await outcome(login("alice@example.com", "alice-password")), "token_unbound");
  t.match(await checkTokenOwners({ perform }), [{ level: "failure", problem: /realm staff refuses/ }]);
  await resolver("ldap");
  t.equal(await byPassword("bob"), "accept");
});

async function tokensWithoutNames(t, storage) {
  const { forgetNames, editDefinitions, byPassword, sql, resolver, perform } = await openDirectory(
    t,
    storage,
  );
  const both = async () => [await byPassword("alice"), await byPassword("bob")];
  await forgetNames();
  t.same(await both(), ["wrong_pin", "accept"]);
  await editDefinitions("entryUUID", "DN");
  t.same(await both(), ["token_unbound", "accept"], "the audit log remembers the names");
  t.has((await perform(listUnboundTokens)).tokens, [{ name: "alice", target: { login: "alice" } }]);
  await sql("delete from audit");
  t.same(await both(), ["token_unbound", "token_unbound"], "the tokens could be anyone's");

  await resolver("ldap");
  await forgetNames();
  await resolver("copy", { UIDTYPE: "DN" });
  await editDefinitions('"name":"ldap"', '"name":"copy"');
  t.same(await both(), ["token_unbound", "accept"], "the former resolver knows the names");
  await editDefinitions('"name":"copy"', '"name":"ldap"');
  t.has(await resolver("ldap", { UIDTYPE: "DN" }, "rebind"), { rebound: 2 });
}

onBothDatabases(t, (t, newStorage) => {
  t.test("a change of the id attribute", withSlapd, async (t) => changeOfId(t, await newStorage()));
  t.test("tokens that know no name", withSlapd, async (t) => tokensWithoutNames(t, await newStorage()));
});

t.test("the daemon learns the names, and one old orphan closes no realm", withSlapd, async (t) => {
  const { slapd, engine, sql, forgetNames, unnamed, editDefinitions, byPassword } = await openDirectory(t);
  t.equal(await unnamed(), 0);
  await slapd.admin((client) => client.del(person("carol").dn));
  await forgetNames();
  await sql("delete from audit");
  t.equal(await byPassword("bob"), "accept");
  await engine.sweep();
  t.equal(await unnamed(), 0);
  await editDefinitions("entryUUID", "DN");
  t.same([await byPassword("alice"), await byPassword("bob")], ["token_unbound", "accept"]);
});

t.test("a leaver's token keeps nobody else out, and goes to no newcomer", withSlapd, async (t) => {
  const { slapd, resolver, byPassword, login, carol } = await openDirectory(t);
  await slapd.admin((client) => client.del(person("carol").dn));
  t.equal(await byPassword("bob"), "accept");
  await slapd.add(person("carol"));
  t.equal(await byPassword("carol"), "token_unbound");
  t.has(await resolver("ldap", { UIDTYPE: "DN" }, "rebind"), { parted: 1, rebound: 1 });
  t.equal(await outcome(login("carol", carol.pass(0))), "token_unbound");
});

t.test("a renamed user's login frees the former name", withSlapd, async (t) => {
  const { slapd, byPassword, login, alice, perform } = await openDirectory(t);
  await slapd.admin((client) => client.modifyDN(ALICE.dn, "uid=alicia"));
  await slapd.add(person("alice"));
  t.equal(await byPassword("alice"), "token_unbound");
  t.has((await perform(listUnboundTokens)).tokens, [{ disputedBy: "alicia" }]);
  t.equal(await outcome(login("alicia", alice.pass(0))), "accept");
  t.equal(await byPassword("alice"), "accept");
});

t.test("a token does not follow its id to another person", async (t) => {
  const { perform, enroll, login, policy } = await openEngine(t);
  function usersFile(names, partedTokens) {
    const fileName = join(scratch(), "passwd");
    writeFileSync(
      fileName,
      names.map((name, index) => `${name}:x:${1000 + index}:100::/:/bin/sh\n`).join(""),
    );
    return perform(saveResolver, { name: "file", type: "passwd", settings: { fileName }, partedTokens });
  }
  await usersFile(["ann", "ben", "Ann"]);
  await perform(saveRealm, { name: "staff", resolvers: "file" });
  await policy("pass", "authentication", "passOnNoToken");
  const { serial, pass, state } = await enroll("ann");
  t.equal(await outcome(login("Ann", "any")), "accept", "this store takes Ann for someone else");

  await perform(setUserAttribute, { user: "ann", key: "groups", value: "admins" });
  const groups = () =>
    Promise.all(["ann", "ben"].map(async (user) => (await perform(listUserAttributes, { user })).groups));
  t.has(await usersFile(["ben", "ann"]), { parted: 1, rebindable: 1 });
  t.same(await groups(), [undefined, undefined], "nor do the custom attributes");
  t.has(await login("ben", pass(0)), { proof: "no_token_policy" });
  t.equal(await outcome(login("ann", "any")), "token_unbound");
  await perform(rebindTokens, { serials: [serial] });
  t.has(await login("ann", pass(0)), { proof: "token" });
  t.has(await usersFile(["ann", "ben"], "rebind"), { rebound: 1 });
  t.has(await state(), { ownerLogin: "ann" });
  t.same(await groups(), ["admins", undefined]);
  t.match(await usersFile(["zed"]), { parted: 0, warnings: [/other names.* zed /] });
});

t.test(
  "a person with another name and another id is recognised by the mail address",
  withSlapd,
  async (t) => {
    const { resolver, perform, login, byPassword, carol } = await openDirectory(t);
    await perform(deleteTokens, { serial: carol.serial });
    const realm = (resolvers) => perform(saveRealm, { name: "staff", resolvers });
    const byMail = () => outcome(login("alice@example.com", "alice-password"));
    const BY_MAIL = { UIDTYPE: "DN", LOGINNAMEATTRIBUTE: "mail" };
    await resolver("mail", BY_MAIL);
    await realm("ldap, mail");
    t.equal(await byMail(), "token_unbound", "in a second resolver");
    t.equal(await byPassword("bob"), "accept");
    await realm("mail");
    t.equal(await byMail(), "token_unbound", "which replaces the first");
    await realm("ldap");
    t.match(await resolver("ldap", BY_MAIL), { parted: 1, warnings: { length: 1 } });
    t.equal(await byMail(), "token_unbound", "and in the same resolver");
  },
);

async function openFiles(t, ...names) {
  const world = await openEngine(t);
  function write(logins, file = join(scratch(), "passwd")) {
    writeFileSync(file, logins.map((name, index) => `${name}:x:${1000 + index}:100::/:/bin/sh\n`).join(""));
    return file;
  }
  const save = (name, fileName, partedTokens) =>
    world.perform(saveResolver, { name, type: "passwd", settings: { fileName }, partedTokens });
  await save("file", write(names));
  await world.perform(saveRealm, { name: "staff", resolvers: "file" });
  await world.policy("pass", "authentication", "passOnNoToken");
  return { ...world, save, write };
}

t.test("a second resolver over the same rows, whose names have a domain", async (t) => {
  const { save, write, enroll, login, perform } = await openFiles(t, "ann", "ben");
  await enroll("ann");
  await enroll("ben");
  await save("mail", write(["ann@example.com", "cat@example.com"]));
  await perform(saveRealm, { name: "staff", resolvers: "file, mail" });
  t.equal(await outcome(login("ann@example.com", "any")), "token_unbound");
  t.equal(await outcome(login("cat@example.com", "any")), "accept", "the same number alone means nothing");
});

t.test("a store that is down while the change is saved hands no token to another", async (t) => {
  const { save, write, enroll, login, environment } = await openFiles(t, "ann", "ben");
  const ann = await enroll("ann");
  const later = join(scratch(), "passwd");
  await t.rejects(save("file", later, "refuse"), { code: "parts_tokens", message: /could be checked/ });
  await save("file", later, "keep");
  write(["ben", "ann"], later);
  environment.advance(60_000);
  t.equal(await outcome(login("ben", ann.pass(0))), "token_unbound");
  t.equal(await outcome(login("ann", "any")), "token_unbound");
});

t.test("an SSH key does not end passthru", async (t) => {
  const { perform, enroll, login, policy } = await openStaffEngine(t);
  await policy("pass", "authentication", "passthru");
  const sshkey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl";
  await perform(enrollToken, { user: "alice", type: "sshkey", sshkey });
  t.equal(await outcome(login("alice", "alice-password")), "accept");
  await enroll("alice");
  t.equal(await outcome(login("alice", "alice-password")), "wrong_pin");
});

t.test("no handler takes the token for an orphan, or its user for one without a token", async (t) => {
  const { count, counters, enroll, perform, login } = await openEvents(t);
  const { serial } = await enroll("alice");
  await perform(saveResolver, { name: "others", type: "local" });
  await perform(saveRealm, { name: "staff", resolvers: "others" });
  for (const user of ["alice", "dave"]) await perform(addUser, { user });
  await count("token_disable", "orphans", { token_is_orphaned: true });
  await count("validate_check", "tokenless", { user_token_number: 0 });
  await perform(disableTokens, { serial });
  for (const user of ["alice", "dave"]) await login(user, "any");
  await eventually(async () => "tokenless" in (await counters()), "the handler");
  t.same(await counters(), { tokenless: 1 });
});
