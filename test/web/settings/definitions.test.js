import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { createUpstreamClient } from "#radius/outbound/upstream.js";
import { makeAuthority } from "../../support/certificates.js";
import { startChromium } from "../../support/chromium.js";
import { outcome } from "../../support/engine.js";
import { startFreeradius } from "../../support/freeradius.js";
import { needs } from "../../support/peers.js";
import { scratch } from "../../support/scratch.js";
import { startSmtp, startWeb } from "../../support/senders.js";
import { person, startSlapd } from "../../support/slapd.js";
import { fill, follow, HOSTILE, press, review, sees } from "../support.js";
import { choose, markupIn, openConsole, row, tick } from "./support.js";

const PEERS = needs("chromium", "slapd", "freeradius", "openssl");

t.test("the editors of the configuration", PEERS, async (t) => {
  const site = await openConsole(t, await startChromium(t), {
    askUpstream: createUpstreamClient(randomBytes),
  });
  const { page, main, dialog, stored, visit, add, edit, save, saveUnchanged, remove } = site;

  /** Runs a test, waits for its verdict, and gives what the dialog says. */
  async function tested(t, scope, { fields, shot } = {}) {
    await press(scope, "Test");
    if (fields) {
      await fill(dialog, fields);
      await press(dialog, "Test");
    }
    const text = await dialog.locator(".notice").innerText();
    if (shot) await review(t, page, shot);
    await press(dialog, "Close");
    return text;
  }

  await t.test("a directory from a preset, and its realm", async (t) => {
    const slapd = await startSlapd({ entries: [person("carol")] });
    t.teardown(slapd.stop);
    const { LDAPURI, LDAPBASE, BINDDN, BINDPW } = slapd.settings;
    await visit("Resolvers");
    await follow(main, "Add a resolver");
    await sees(main, "FreeIPA");
    await review(t, page, "resolver-choice");
    await add("OpenLDAP");
    await fill(main, {
      Name: "test",
      Servers: LDAPURI,
      "Base DN": LDAPBASE,
      Account: BINDDN,
      Password: "wrong",
    });
    t.match(await tested(t, main, { shot: "resolver-test" }), /failed/);
    await fill(main, { Password: BINDPW });
    await press(main, "Save");
    await sees(main, "The API uses the name test");
    await review(t, page, "resolver-new");
    await fill(main, { Name: "corp" });
    await save();
    t.has(stored()["resolver corp"], {
      settings: { LDAPURI, UIDTYPE: "entryUUID" },
      sealedSettings: ["BINDPW"],
    });

    await site.define("/resolver/corp", {
      BINDPW,
      SCOPE: "subtree",
      TLS_VERIFY: "0",
      NOREFERRALS: "Yes",
      TIMEOUT: " 30",
    });
    await site.define("/resolver/unix", { type: "passwd", filename: join(scratch(), "passwd") });
    await page.reload();
    for (const name of ["corp", "people", "unix"]) await saveUnchanged(t, name);
    t.match(await tested(t, row(main, "corp")), /passed.*1 user/s, "the password was kept");
    await review(t, page, "resolvers");
    await edit("corp");
    t.notMatch(await page.content(), new RegExp(`${BINDPW}|CENSORED`));
    await main.getByText("More settings").click();
    t.equal(await main.getByLabel("Verify certificates").isChecked(), false);
    await review(t, page, "resolver");
    await fill(main, { "Time limit": "", Servers: "ldap://127.0.0.1:1" });
    await press(main, "Save");
    await sees(main, "Password: must be given again");
    await fill(main, { Servers: LDAPURI });
    await save();
    t.notOk(stored()["resolver corp"].settings.TIMEOUT, "an emptied field is back at its default");
    await remove("unix");

    await visit("Realms");
    await add("Add a realm");
    await fill(main, { Name: "hq" });
    for (const name of ["people", "corp"]) await tick(main, name);
    await fill(main, { "Value of corp": "5" });
    await review(t, page, "realm");
    await save();
    t.same(stored()["realm hq"].resolvers, [
      { name: "people", priority: null },
      { name: "corp", priority: 5 },
    ]);
    await site.confirm(row(main, "hq"), "Make default");
    const token = await site.enroll("carol");
    t.equal(await outcome(site.login("carol", token.pass(0))), "accept");
    await saveUnchanged(t, "hq");
    await review(t, page, "realms");
    await site.confirm(row(main, "staff"), "Make default");
    await remove("hq");
    t.same([stored()["realm hq"], stored()["resolver unix"]], [undefined, undefined]);
  });

  await t.test("an SMTP server", async (t) => {
    const smtp = await startSmtp(t, { password: "hush" });
    await visit("SMTP servers");
    await add("Add an SMTP server");
    await fill(main, { Name: "mail", Description: HOSTILE, Server: "127.0.0.1", Port: String(smtp.port) });
    await fill(main, { "User name": "2fa", Password: "hush", Sender: "2fa@example.com" });
    await review(t, page, "smtp-server");
    await save();
    await saveUnchanged(t, "mail");
    await review(t, page, "smtp-servers");
    t.match(await tested(t, main, { fields: { Recipient: "a@example.com" }, shot: "smtp-test" }), /passed/);
    t.match([smtp.logins, smtp.mails], [["hush"], [{ to: ["a@example.com"] }]]);
    await edit("mail");
    await choose(main, "Sign in with", "microsoft");
    await fill(main, { Tenant: "example.com", "Client ID": "app", Password: "client-secret" });
    await fill(main, { "Token URL": "http://127.0.0.1:1/token" });
    await save();
    await saveUnchanged(t, "mail");
    t.match(JSON.stringify(stored()["smtp_server mail"]), /microsoft.*example.com.*app/);
    t.equal(await markupIn(page), 0);
  });

  await t.test("an SMS gateway with fields of its own", async (t) => {
    const web = await startWeb(t);
    await visit("SMS gateways");
    await add("Add a gateway", "HTTP");
    await fill(main, { Name: "carrier", URL: `${web.url}/send?key=hush` });
    await choose(main, "Method", "POST");
    for (const [name, value] of Object.entries({ to: "{phone}", name: "hush", "header.X-Key": "hush" })) {
      await fill(main, { "Name of a further entry": name });
      await page.keyboard.press("Enter");
      await fill(main, { [name]: value });
    }
    await save();
    await saveUnchanged(t, "carrier");
    await review(t, page, "sms-gateways");
    await edit("carrier");
    t.notMatch(await page.content(), /hush|CENSORED/);
    await review(t, page, "sms-gateway");
    t.match(await tested(t, main, { fields: { "Phone number": "+447700900123" } }), /passed/);
    t.has(web.requests[0], {
      url: "/send?key=hush",
      headers: { "x-key": "hush" },
      body: "to=%2B447700900123&name=hush",
    });
    await visit("SMS gateways");
    await remove("carrier");
    t.notOk(stored()["sms_gateway carrier"]);
  });

  await t.test("other servers", async (t) => {
    const users = [{ user: "ann", password: "right", reply: ["Message-Authenticator = 0x00"] }];
    const peer = await startFreeradius({ users, secret: "shared" });
    t.teardown(peer.stop);
    await visit("RADIUS servers");
    await add("Add a RADIUS server");
    await fill(main, { Name: "old", Server: "127.0.0.1", Port: String(peer.port), Secret: "shared" });
    await main.getByLabel("Require Message-Authenticator").uncheck();
    await review(t, page, "radius-server");
    await save();
    t.equal(stored()["radius_server old"].requireMessageAuthenticator, false);
    await saveUnchanged(t, "old");
    await review(t, page, "radius-servers");
    t.match(
      await tested(t, main, { fields: { "User name": "ann", Password: "right" } }),
      /accepted the login/,
    );
    await remove("old");

    const token = await site.enroll("bob");
    await visit("privacyIDEA servers");
    await add("Add a server");
    await fill(main, { Name: "twin", URL: site.url, "Time limit": "60" });
    t.match(await tested(t, main, { fields: { "User name": "bob", Password: token.pass(0) } }), /accepted/);
    await review(t, page, "privacyidea-server");
    await save();
    t.has(stored()["privacyidea_server twin"], { timeoutSeconds: 60, verifiesCertificate: true });
    await saveUnchanged(t, "twin");
    await review(t, page, "privacyidea-servers");
  });

  await t.test("machines", async (t) => {
    const hosts = join(scratch(), "hosts");
    writeFileSync(hosts, "192.0.2.9 laptop laptop.example.com\n192.0.2.10 kiosk\n");
    const { serial } = await site.enroll("alice");
    const attached = async () => (await site.admin("GET /machine/token")).value;
    await visit("Machine resolvers");
    await add("Add a machine resolver", "A hosts file");
    await fill(main, { Name: "office", File: hosts });
    t.match(await tested(t, main), /2 machines/);
    await review(t, page, "machine-resolver");
    await save();
    await saveUnchanged(t, "office");
    await review(t, page, "machine-resolvers");

    await visit("Machines");
    await press(row(main, "laptop"), "Attach");
    await choose(dialog, "Application", "offline");
    await fill(dialog, { "Serial of the token": serial, User: HOSTILE });
    await review(t, page, "machine-attach");
    await press(dialog, "Attach");
    await press(row(main, serial), "Options");
    await fill(dialog, { Count: "20" });
    await press(dialog, "Save");
    await sees(main, "count=20");
    t.same((await attached())[0].options, { user: HOSTILE, count: "20" });
    t.equal(await markupIn(page), 0);
    await review(t, page, "machines");
    await site.confirm(main, "Detach");
    t.same(await attached(), []);
    await main.getByRole("searchbox").fill("kio");
    await row(main, "laptop").waitFor({ state: "detached" });
    await sees(main, "192.0.2.10");
  });

  await t.test("CAs", async (t) => {
    await visit("CAs");
    await add("Add a CA", "A new CA");
    await fill(main, { Name: "vpn", "Common name": HOSTILE, Lifetime: "14" });
    await choose(main, "Key type", "p256");
    await review(t, page, "ca-new");
    await save();
    t.equal(stored()["ca vpn"].crlDays, 14);
    await saveUnchanged(t, "vpn");
    await review(t, page, "cas");

    await site.perform(enrollToken, {
      type: "certificate",
      user: "alice",
      ca: "vpn",
      genkey: true,
      pin: "long-enough",
    });
    await edit("vpn");
    await row(main, "alice").getByText("Valid").waitFor();
    const before = stored();
    await press(row(main, "webserver"), "Change");
    await press(dialog, "Save");
    await sees(page, "Saved webserver");
    t.strictSame(stored(), before, "nor does saving a template");
    await press(main, "Add a template");
    await fill(dialog, { Name: "phones", Days: "30", Purposes: "clientAuth" });
    for (const name of ["keyAgreement", "Open to users"]) await tick(dialog, name);
    await review(t, page, "ca-template");
    await press(dialog, "Save");
    await site.confirm(row(main, "webserver"), "Delete");
    t.same(stored()["ca vpn"].templates, {
      user: before["ca vpn"].templates.user,
      phones: { days: 30, keyUsage: ["keyAgreement"], extendedKeyUsage: ["clientAuth"], isSelfService: true },
    });
    t.equal(await site.downloaded("Certificate"), before["ca vpn"].certificate);
    const crl = await site.downloaded("Revocation list");
    await press(main, "Renew the list");
    await sees(page, "is renewed");
    t.not(await site.downloaded("Revocation list"), crl);
    t.equal(await markupIn(page), 0);
    await review(t, page, "ca");

    const { key: cakey, cert: cacert } = makeAuthority();
    await visit("CAs");
    await add("Add a CA", "An existing CA");
    await fill(main, { Name: "old", "Private key": cakey, Certificate: cacert });
    await save();
    t.equal(stored()["ca old"].certificate.trim(), cacert.trim());
    await remove("old");
    t.notOk(stored()["ca old"]);
  });

  await t.test("the system settings", async (t) => {
    await site.define("/system/setConfig", {
      "yubico.secret": "aHVzaA==",
      SerialLength: 9,
      note: HOSTILE,
      AutoResync: true,
    });
    await site.define("/smtpserver/relay", { server: "127.0.0.1" });
    const before = stored();
    await visit("System");
    await press(main, "Save");
    await sees(page, "Nothing was changed");
    t.strictSame(stored(), before);
    t.equal(await markupIn(page), 0);
    await review(t, page, "system");

    await main.getByLabel("PIN comes first").uncheck();
    await choose(main, "SMTP server", "relay");
    await fill(main, { "Length of serials": "", note: "", "Unlock after": "15" });
    await press(main, "Save");
    await sees(page, /^The settings are saved.$/);
    const { "setting SerialLength": length, "setting note": note, ...rest } = before;
    t.ok(length && note);
    t.strictSame(stored(), {
      ...rest,
      "setting PrependPin": { value: "false" },
      "setting email.identifier": { value: "relay" },
      "setting failcounter_clear_timeout": { value: "15" },
    });
    t.match(await site.downloaded("Document the configuration"), /relay/);
  });
});
