import dns from "node:dns";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { freePort } from "../../../support/ports.js";
import { scratch } from "../../../support/scratch.js";
import { issueCertificate, person, SUFFIX } from "../../../support/slapd.js";
import { count, listener, logIn, outage, slapdFor, sourceFor, withSlapd } from "./support.js";

const entries = [person("alice"), person("bob")];
const tester = (t, common) => async (settings) => (await sourceFor(t, { ...common, ...settings })).test();

/** No DNS server is asked: only the names in `known` exist. */
function fakeDns(t, known = {}) {
  t.capture(dns, "lookup", (name, { all }, done) => {
    const address = known[name];
    const missing = Object.assign(new Error(`getaddrinfo ENOTFOUND ${name}`), { code: "ENOTFOUND" });
    setImmediate(() => (address ? done(null, all ? [{ address, family: 4 }] : address, 4) : done(missing)));
  });
}

t.test("the test says what is wrong, for each server", withSlapd, async (t) => {
  const slapd = await slapdFor(t, { entries });
  const test = tester(t, slapd.settings);
  t.equal(await test(), `${slapd.uri}: found 2 users, but passwords travel unencrypted`);
  const chatty = await listener(t, (socket) => socket.end("SSH-2.0-other\r\n"));
  for (const [settings, words] of [
    [{ BINDPW: "mistyped" }, /bind refused for cn=service,dc=example,dc=com: wrong name or password$/],
    [{ BINDDN: "service" }, /bind refused for service: the server does not take that for a DN/],
    [{ BINDDN: undefined, BINDPW: undefined }, /BINDDN/],
    [{ LDAPBASE: `ou=lost,${SUFFIX}` }, /base missing: ou=lost/],
    [
      { LDAPSEARCHFILTER: "objectClass=device" },
      /no user under ou=people.* matches the filter \(objectClass=device\)/,
    ],
    [{ UIDTYPE: "objectGUID" }, /has no objectGUID/],
    [{ GROUP_BASE: `ou=lost,${SUFFIX}` }, /searching ou=lost/],
    [{ START_TLS: "true" }, /refused StartTLS/],
    [{ LDAPURI: `ldaps://127.0.0.1:${slapd.port}` }, /TLS.*port|port.*TLS/],
    [{ LDAPURI: chatty.uri }, /closed the connection/],
  ]) {
    await t.rejects(test(settings), outage(words), String(words));
  }

  const closed = `ldap://127.0.0.1:${await freePort()}`;
  fakeDns(t);
  const { message } = await test({ LDAPURI: `dc1.invalid, ${closed}, ${slapd.uri}` }).catch((error) => error);
  t.same(message.split("; "), [
    "ldap://dc1.invalid:389: name not found",
    `${closed}: connection refused`,
    `${slapd.uri}: found 2 users, but passwords travel unencrypted`,
  ]);
});

t.test("an anonymous resolver works where the server allows it", withSlapd, async (t) => {
  const slapd = await slapdFor(t, { entries, config: "access to * by * read" });
  const source = await sourceFor(t, { ...slapd.settings, BINDDN: undefined, BINDPW: undefined });
  t.same([await logIn(source, "alice"), await logIn(source, "alice", "wrong")], [true, false]);
});

for (const transport of ["LDAPS", "StartTLS"]) {
  t.test(`${transport} verifies the certificate before any bind`, withSlapd, async (t) => {
    const slapd = await slapdFor(t, { entries, tls: true });
    const LDAPURI = transport === "LDAPS" ? slapd.ldapsUri : slapd.uri;
    const test = tester(t, { ...slapd.settings, LDAPURI, START_TLS: "true" });
    const TLS_CA_FILE = slapd.caFile;
    const stranger = issueCertificate(scratch(), "127.0.0.1").caFile;
    fakeDns(t, { "dc1.invalid": "127.0.0.1" });

    await t.rejects(test(), outage(/certificate untrusted/));
    await t.rejects(test({ TLS_CA_FILE: stranger }), outage(/certificate untrusted/));
    const renamed = LDAPURI.replace("127.0.0.1", "dc1.invalid");
    await t.rejects(test({ TLS_CA_FILE, LDAPURI: renamed }), outage(/certificate is for another name/));
    t.equal(count(slapd.log(), /BIND/), 0);

    t.equal(await test({ TLS_CA_FILE, TLS_VERSION: "1.3" }), `${LDAPURI}: found 2 users`);
    t.match(await test({ CACERTIFICATE: readFileSync(TLS_CA_FILE, "utf8"), TLS_VERSION: "3" }), /2 users$/);
    t.match(await test({ TLS_VERIFY: "False", TLS_CA_FILE: "/missing" }), /certificate is not verified/);
  });
}

t.test("a CA file is read however it was saved, or the fault is named", withSlapd, async (t) => {
  const slapd = await slapdFor(t, { entries, tls: true });
  const TLS_CA_FILE = join(scratch(), "ca.cer");
  const source = await sourceFor(t, { ...slapd.settings, LDAPURI: slapd.ldapsUri, TLS_CA_FILE });
  const pem = readFileSync(slapd.caFile, "utf8");
  await t.rejects(logIn(source, "alice"), outage(/cannot read .*ca.cer: no such file/));
  writeFileSync(TLS_CA_FILE, "just words");
  await t.rejects(logIn(source, "alice"), outage(/holds no PEM certificate/));
  writeFileSync(TLS_CA_FILE, pem + pem.replace(/\n.{64}/, ""));
  await t.rejects(logIn(source, "alice"), outage(/certificate 2 in .* is damaged/));
  writeFileSync(TLS_CA_FILE, `\uFEFF${pem.replaceAll("\n", "\r\n\r\n")}`, "utf16le");
  t.equal(await logIn(source, "alice"), true);
});

t.test("TLS older than TLS_VERSION is refused", withSlapd, async (t) => {
  const slapd = await slapdFor(t, { entries, tls: true, globalConfig: "TLSCipherSuite NORMAL:-VERS-TLS1.3" });
  const test = tester(t, { ...slapd.settings, LDAPURI: slapd.ldapsUri, TLS_CA_FILE: slapd.caFile });
  t.match(await test({ TLS_VERSION: "5" }), /found 2 users/);
  await t.rejects(test({ TLS_VERSION: "1.3" }), outage(/TLS/));
});
