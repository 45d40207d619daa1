import t from "tap";
import { secretText } from "#engine/base/secret.js";
import { LDAP_PRESETS } from "#engine/users/ldap/type.js";
import { testEnvironment } from "../../../support/environment.js";
import { DOMAIN, needsSamba, passwordOf, startSamba, USERS } from "../../../support/samba.js";
import { change, logIn, outage, sourceFor } from "./support.js";

t.test("against a domain controller", needsSamba(), async (t) => {
  const samba = await startSamba();
  t.teardown(samba.stop);
  const open = (t, more, environment) =>
    sourceFor(t, { ...LDAP_PRESETS.ad, ...samba.settings, ...more }, environment);
  const read = (dn, attribute) =>
    samba.admin(
      async (client) => (await client.search(dn, { attributes: [attribute] })).searchEntries[0][attribute],
    );

  await t.test("logins work from the domain's root, despite its referrals", async (t) => {
    await samba.addUser("Jörg");
    const source = await open(t, { AUTHTYPE: "NTLM" });
    const { id } = await source.findByLogin("Jörg");
    for (const name of ["JÖRG ", "jo\u0308rg", "jörg@CORP.example.com"]) {
      t.has(await source.findByLogin(name), { id, login: "Jörg", status: "active" }, name);
    }
    t.equal(await read(`<GUID=${id}>`, "sAMAccountName"), "Jörg", "the server spells the GUID as we do");
    t.equal((await source.findById(id)).login, "Jörg");
    t.equal(await logIn(source, "jörg", passwordOf("Jörg")), true);
    t.equal(await source.findByLogin("nobody"), undefined);
    t.equal(await source.findByLogin("dc1$"), undefined);
    t.equal(await source.findById("no-guid"), undefined);
    t.match(await source.test(), /found \d+ users$/);
  });

  await t.test("a SID serves as id", async (t) => {
    const source = await open(t, { UIDTYPE: "objectSid" });
    const { id } = await source.findByLogin("administrator");
    t.match(id, /^S-1-5-21-\d+-\d+-\d+-500$/);
    t.equal((await source.findById(id)).login, "Administrator");
  });

  await t.test("groups are nested, in other units, primary, and may form a cycle", async (t) => {
    const unit = await samba.add(`OU=Access,${DOMAIN}`, { objectClass: "organizationalUnit" });
    const team = await samba.addGroup("Team", [await samba.addUser("nested")]);
    const vpn = await samba.addGroup("VPN", [await samba.addGroup("Staff", [team], unit)], unit);
    await change(samba, team, "member", vpn, "add");
    const { attributes } = await (await open(t, { LDAPBASE: USERS })).findByLogin("nested");
    t.same(attributes.groups, ["Domain Users", "Staff", "Team", "Users", "VPN"]);
    t.equal(attributes.group_dns.at(-1), vpn);
  });

  await t.test("a disabled or expired account is found and marked at once", async (t) => {
    const environment = testEnvironment();
    const source = await open(t, { USERINFO: "{}" }, environment);
    const dn = await samba.addUser("leaver");
    await samba.addUser("stayer", { accountExpires: "0" });
    const status = async (name) => (await source.findByLogin(name)).status;
    const expired = async () =>
      (await source.search({ where: { accountExpires: "1" }, limit: 9 })).map((a) => a.login);
    // 2030-01-07 12:01 UTC, a minute ahead of the test's clock.
    await change(samba, dn, "accountExpires", "135384912600000000");
    t.same([await status("leaver"), await expired()], ["active", []]);
    environment.advance(60_000);
    t.same(
      [await status("leaver"), await status("stayer"), await expired()],
      ["expired", "active", ["leaver"]],
    );
    await change(samba, dn, "userAccountControl", "514");
    t.equal(await status("leaver"), "disabled");
    t.equal(await logIn(source, "leaver", passwordOf("leaver")), false);
    t.match(environment.logged.at(-1), { reason: /the account is disabled/ });
  });

  await t.test("each wrong password counts once, until the domain locks the account", async (t) => {
    await change(samba, DOMAIN, "lockoutThreshold", "3");
    const dn = await samba.addUser("clumsy");
    const source = await open(t);
    for (const failures of ["1", "2"]) {
      t.equal(await logIn(source, "clumsy", "wrong"), false);
      t.equal(await read(dn, "badPwdCount"), failures);
    }
    t.equal((await source.findByLogin("clumsy")).status, "active");
    await logIn(source, "clumsy", "wrong");
    t.equal((await source.findByLogin("clumsy")).status, "locked");
  });

  await t.test("the test says that the domain demands TLS, or a bind", async (t) => {
    const LDAPURI = samba.host;
    const test = async (settings) => (await open(t, settings)).test();
    await t.rejects(test({ LDAPURI }), outage(/demands TLS; use ldaps:\/\/ or START_TLS/));
    t.match(await test({ LDAPURI, START_TLS: "true" }), /found \d+ users$/);
    await t.rejects(test({ BINDDN: undefined, BINDPW: undefined }), outage(/no anonymous search/));
    await t.rejects(test({ LDAPBASE: `OU=Lost,${DOMAIN}` }), outage(/base missing/));
  });

  await t.test("users are created enabled, changed and removed", async (t) => {
    const source = await open(t, { ...samba.adminSettings, LDAPBASE: USERS, EDITABLE: "1" });
    const { editor } = source;
    await t.rejects(
      editor.create("weak", { attributes: {}, password: secretText("a") }),
      /new password is too short/,
    );
    t.equal(await source.findByLogin("weak"), undefined);
    const made = await editor.create("made", {
      attributes: { surname: "Ames" },
      password: secretText('Fïrst-"1"'),
    });
    t.equal(await logIn(source, "made", 'Fïrst-"1"'), true);
    await editor.update(made, {
      attributes: { surname: "", email: "m@example.com" },
      password: secretText("Second-2"),
    });
    t.equal(await logIn(source, "made", "Second-2"), true);
    t.same(Object.keys((await source.findById(made.id)).attributes), ["email", "groups", "group_dns"]);
    await t.rejects((await open(t, { EDITABLE: "1" })).editor.remove(made), { code: "forbidden" });
    await editor.remove(made);
    t.equal(await source.findByLogin("made"), undefined);
  });
});
