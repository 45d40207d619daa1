import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import t from "tap";
import { readServerName } from "#admin/eap/chain.js";
import { DAY, HOUR } from "#engine/base/duration.js";
import { createCa, listCas } from "#engine/ca/operations/authorities.js";
import { assignToken, unassignTokens } from "#engine/tokens/operations/assign-token.js";
import {
  deleteTokens,
  disableTokens,
  enableTokens,
  revokeTokens,
} from "#engine/tokens/operations/change-token.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { NAME_FIELDS } from "#radius/auth/eap/certificate-names.js";
import { openssl } from "../../../engine/ca/support.js";
import { makeAuthority } from "../../../support/certificates.js";
import { eapolTest } from "../../../support/eapol-test.js";
import { eventually } from "../../../support/environment.js";
import { needs, PEERS as PEER_PROGRAMS } from "../../../support/peers.js";
import { writeScratchFile } from "../../../support/scratch.js";
import { openDevice } from "../../fixtures.js";
import { openEapSite, VERSIONS } from "./site.js";
import { carrying, Supplicant, TLS } from "./supplicant.js";

const PEERS = needs("eapolTest", "openssl");
const CLIENT_AUTH = "extendedKeyUsage=clientAuth";
const upn = (name) => `otherName:1.3.6.1.4.1.311.20.2.3;UTF8:${name}`;

/** A site that trusts its own CA. `logIn` gives "accept", or the audited reason and detail. */
async function setUp(t, clients) {
  const site = await openEapSite(t, clients);
  await site.perform(createCa, { name: "main", key_type: "p256" });
  const [{ certificate: ownCa }] = await site.perform(listCas);
  site.configure({ client_ca: writeScratchFile(ownCa) });
  await site.policy("certificates", "authentication", "certificate_login=alone");

  async function issue(user, subject = "/CN=laptop", more = {}) {
    const tool = openssl();
    const input = { type: "certificate", ca: "main", user, request: tool.request(subject), ...more };
    const { serial, handout } = await site.perform(enrollToken, input);
    return {
      serial,
      certFile: writeScratchFile(handout.detail.certificate),
      keyFile: tool.path("request.key"),
    };
  }
  function run({ certFile, keyFile }, version = "TLSv1.3", ...flags) {
    const files = { client_cert: `"${certFile}"`, private_key: `"${keyFile}"` };
    return eapolTest(site, { eap: "TLS", identity: '"bob"', phase1: VERSIONS[version], ...files }, ...flags);
  }
  async function logIn(...how) {
    const { succeeded, wasRejected } = await run(...how);
    const { reason, detail } = await site.lastAudit();
    return succeeded ? "accept" : wasRejected ? `${reason}: ${detail}` : "no answer";
  }
  return { ...site, ownCa, issue, run, logIn };
}

t.test("a certificate of our CA logs in the owner of its token", PEERS, async (t) => {
  const site = await setUp(t);
  const held = await site.issue("alice", "/OU=staff/CN=bob");
  const { serial } = held;
  for (const version of Object.keys(VERSIONS)) {
    const { succeeded, output } = await site.run(held, version);
    t.ok(succeeded, `${version}, with matching keys`);
    t.equal([...output.matchAll(/Using TLS version (\S+)/g)].at(-1)[1], version);
    t.match(output.slice(output.indexOf("(Access-Accept)")), "Value: 'alice@staff'");
    t.match(await site.lastAudit(), { login: "alice", serial, outcome: "ACCEPT" }, "not bob, whom it names");
  }

  await site.perform(disableTokens, { serial });
  t.match(await site.logIn(held), /^token_disabled/);
  await site.perform(enableTokens, { serial });
  t.equal(await site.logIn(held), "accept");

  await site.policy("types", "authorization", "tokentype=hotp");
  t.match(await site.logIn(held), /^not_authorized/);
  await site.policy("types", "authorization", "tokentype=certificate");
  await site.policy("certificates", "authentication", "certificate_login=alone", { user: "bob" });
  t.match(await site.logIn(held), /no policy gives this user certificate_login/);
  await site.policy("certificates", "authentication", "certificate_login=alone", { user: "*" });

  site.environment.advance(366 * DAY);
  t.match(await site.logIn(held), /the certificate is valid only from/);
});

t.test("a certificate ends with its token, and does not pass to the next owner", PEERS, async (t) => {
  const site = await setUp(t);
  await site.policy("open", "authentication", "passOnNoUser, passOnNoToken");
  for (const [operation, expected] of [
    [revokeTokens, /^token_revoked/],
    [deleteTokens, /^unknown_token: the certificate has no token/],
  ]) {
    const held = await site.issue("alice", "/CN=alice");
    await site.perform(operation, { serial: held.serial });
    t.match(await site.logIn(held), expected);
  }

  const held = await site.issue("alice", "/CN=alice");
  await site.perform(unassignTokens, { serial: held.serial });
  t.match(await site.logIn(held), /has no user/);
  await site.perform(assignToken, { serial: held.serial, user: "bob" });
  t.match(await site.logIn(held), /was not issued to this user/);
  await site.perform(unassignTokens, { serial: held.serial });
  await site.perform(assignToken, { serial: held.serial, user: "alice" });
  t.equal(await site.logIn(held), "accept", "as for a migrated token, the common name must then agree");

  await site.perform(enrollToken, {
    type: "certificate",
    user: "bob",
    certificate: readFileSync(held.certFile, "utf8"),
  });
  await site.run(held);
  t.match(await site.lastAudit(), { login: "alice" }, "a copy that somebody uploads changes nothing");

  t.match(
    await site.logIn(await site.issue("alice", "/CN=www", { template: "webserver" })),
    /lacks the usage/,
  );
  const stranger = makeAuthority().issue("alice", { extensions: [CLIENT_AUTH] });
  t.match(await site.logIn(stranger), /not issued by a CA in radius.eap.client_ca/);
  t.match(await site.lastAudit(), { login: "alice" }, "the log says whose certificate that was");
});

t.test("max_tls_version keeps a peer from TLS 1.3", PEERS, async (t) => {
  const site = await setUp(t);
  site.configure({ client_ca: writeScratchFile(site.ownCa), max_tls_version: "1.2" });
  const { succeeded, output } = await site.run(await site.issue("alice"), "TLSv1.3");
  t.ok(succeeded);
  t.equal([...output.matchAll(/Using TLS version (\S+)/g)].at(-1)[1], "TLSv1.2");
});

t.test("a CA below a root needs the lists of both, and may be revoked itself", PEERS, async (t) => {
  const site = await setUp(t);
  const root = makeAuthority("Root");
  const [issuing, sibling] = ["Issuing", "Sibling"].map((name) => makeAuthority(name, root));
  const [held, foreign] = [issuing, sibling].map((ca) => ca.issue("alice", { extensions: [CLIENT_AUTH] }));
  const [ofIssuing, ofRoot] = [issuing, root].map((ca) => ca.revoke(ca.issue("lost")));
  const client_crl = writeScratchFile(ofIssuing);
  site.configure({ client_ca: writeScratchFile(issuing.cert + root.cert), client_crl, user_from: "cn" });
  site.environment.advance(HOUR);
  t.match(await site.logIn(held), /lacks the list/);
  writeFileSync(client_crl, ofIssuing + ofRoot);
  t.equal(await site.logIn(held), "accept");
  const withChain = { ...foreign, certFile: writeScratchFile(foreign.cert + sibling.cert) };
  t.match(await site.logIn(withChain), /not issued by a CA in/, "another CA below the same root");
  writeFileSync(client_crl, ofIssuing + root.revoke(issuing));
  t.match(await site.logIn(held), /is revoked/);
});

t.test("the client's settings hold", PEERS, async (t) => {
  for (const [line, expected] of [
    ["realm = other", /^wrong_realm/],
    ["require_group = wifi", /^outside_group/],
    ["first_factor_server = nps", /has a first_factor_server/],
  ]) {
    const site = await setUp(t, { edge: [line] });
    t.match(await site.logIn(await site.issue("alice")), expected);
  }
});

t.test("a push follows, and roaming needs no second one", PEERS, async (t) => {
  const site = await setUp(t);
  const held = await site.issue("alice");
  await site.policy("certificates", "authentication", "certificate_login=push, eap_resume=1h");
  t.match(await site.logIn(held), /^no_token: .* has no phone/);
  const phone = await site.enrollPush("alice");
  for (const version of Object.keys(VERSIONS)) {
    const { succeeded, output } = await phone.approving(site.run(held, version, "-r", "2"));
    t.ok(succeeded, version);
    t.match(output, "MPPE keys OK: 3");
    t.match(await site.lastAudit(), { info: /^resumed the login/, serial: phone.serial });
  }

  const pending = site.logIn(held);
  await phone.ringing();
  await site.perform(disableTokens, { serial: held.serial });
  t.match(await phone.approving(pending), /^token_disabled/, "disabled while the phone rang");
});

t.test("a device that copies the owner's MAC address cannot take the owner's approval", PEERS, async (t) => {
  const site = await setUp(t);
  const held = await site.issue("alice");
  await site.policy("certificates", "authentication", "certificate_login=push");
  const phone = await site.enrollPush("alice");
  const owner = site.run(held);
  const [request] = await phone.ringing();
  const first = await site.lastAudit();
  // Each eapol_test has the same MAC address.
  const copy = site.run(held);
  const second = await eventually(async () => {
    const row = await site.lastAudit();
    return row.id !== first.id && row;
  });
  t.match(second, { outcome: "CHALLENGE" });
  await phone.approve(request);
  t.ok((await owner).succeeded);
  await phone.decline((await phone.ringing())[0]);
  t.ok((await copy).wasRejected);
});

t.test("another CA's certificate goes by its name and its revocation list", PEERS, async (t) => {
  const site = await setUp(t, { edge: ["strip_domains = corp.example"] });
  const other = makeAuthority();
  const issue = (...names) => other.issue("bob", { names, extensions: [CLIENT_AUTH] });
  const [held, lost] = [issue(upn("alice@corp.example")), issue(upn("alice@corp.example"))];
  const list = other.revoke(lost);
  // The site's clock stands still, and these are issued after it was set.
  site.environment.advance(HOUR);
  const keys = { client_ca: writeScratchFile(site.ownCa + other.cert), user_from: "upn" };
  site.configure(keys);
  t.match(await site.logIn(held), /needs its revocation list/);
  keys.client_crl = writeScratchFile(list);
  site.configure({ client_ca: keys.client_ca, client_crl: keys.client_crl });
  t.match(await site.logIn(held), /needs radius.eap.user_from/);

  site.configure(keys);
  for (const version of Object.keys(VERSIONS)) {
    t.equal(await site.logIn(held, version), "accept");
    t.match(await site.lastAudit(), { login: "alice" });
    t.match(await site.logIn(lost, version), /^certificate_refused: .* is revoked/);
  }
  t.match(await site.logIn(issue(upn("alice"), upn("bob"))), /exactly one upn/);
  t.match(await site.logIn(issue(upn("nobody"))), /^unknown_user/);

  const own = await site.issue("alice");
  for (const [content, expected] of [
    [
      other.revoke(lost, "-crl_lastupdate", "20200101000000Z", "-crl_nextupdate", "20200102000000Z"),
      /out of date/,
    ],
    [list.slice(0, 150), /is damaged/],
    ["", /holds no PEM revocation list/],
    [makeAuthority().revoke(makeAuthority().issue("x")), /^certificate_refused/],
    [other.revoke(held), /is revoked/],
    [
      other.revoke(held, "-crl_lastupdate", "20200101000000Z") + other.revoke(lost, "-crlexts", "delta"),
      /holds a delta/,
    ],
    [Buffer.from(list.replace(/-.*-/g, ""), "base64"), /^accept/],
  ]) {
    writeFileSync(keys.client_crl, content);
    t.match(await site.logIn(held), expected, "without a reload");
    t.equal(await site.logIn(own), "accept", "our own CA needs no list");
  }

  await site.policy("types", "authorization", "tokentype=hotp");
  t.match(await site.logIn(held), /^not_authorized/);
  await site.policy("types", "authorization", "tokentype=certificate");
  const { serial } = await site.perform(enrollToken, {
    type: "certificate",
    user: "alice",
    certificate: held.cert,
  });
  t.equal(await site.logIn(held), "accept");
  await site.perform(disableTokens, { serial });
  t.match(await site.logIn(held), /^token_disabled/);

  site.configure({ ...keys, user_from: "cn" });
  await site.run(await site.issue("alice", "/CN=bob"));
  t.match(await site.lastAudit(), { login: "alice" }, "user_from never applies to our own CA");
});

t.test("a handshake that is held open does not outlast a revocation", needs("openssl"), async (t) => {
  const site = await setUp(t);
  const other = makeAuthority();
  const held = other.issue("alice", { extensions: [CLIENT_AUTH] });
  const list = other.revoke(other.issue("lost"));
  const client_crl = writeScratchFile(list);
  site.configure({ client_ca: writeScratchFile(other.cert), client_crl, user_from: "cn" });
  site.environment.advance(HOUR);
  const device = await openDevice(t, site.port);
  async function logInAcross(newList) {
    const peer = new Supplicant(
      (eap) => device.ask({ password: null, extra: carrying(eap, peer.reply) }),
      TLS,
    );
    await peer.open({ maxVersion: "TLSv1.3", cert: held.cert, key: held.key });
    writeFileSync(client_crl, newList);
    while (peer.goesOn) await peer.say();
    return site.lastAudit();
  }
  t.match(await logInAcross(list), { outcome: "ACCEPT" }, "the same list, fetched again");
  t.match(await logInAcross(other.revoke(held)), { detail: /changed during the handshake/ });
});

t.test("at a gateway, the outer name cannot be another user's", PEERS, async (t) => {
  const site = await setUp(t, { edge: ["eap_without_tunnel = mschapv2", "strip_domains = corp.example"] });
  const { certFile, keyFile } = await site.issue("alice", "/CN=bob");
  const token = await site.enroll("alice");
  let counter = 0;
  // eapol_test says that it is on Wi-Fi, unless it is given another NAS-Port-Type.
  const [VIRTUAL, WIRELESS] = ["61:d:5", "61:d:19"];
  async function logIn(eap, outer, portType = VIRTUAL) {
    const proof =
      eap === "TLS"
        ? { client_cert: `"${certFile}"`, private_key: `"${keyFile}"` }
        : { phase2: '"auth=PAP"', password: `"${token.pass(counter++)}"` };
    const network = { eap, identity: '"alice"', anonymous_identity: `"${outer}"`, ...proof };
    return (await eapolTest(site, network, "-N", portType)).succeeded;
  }
  for (const eap of ["TTLS", "TLS"]) {
    for (const outer of ["bob", "root"]) {
      t.notOk(await logIn(eap, outer), `${eap} as ${outer}`);
      t.match(await site.lastAudit(), { login: "alice", detail: `would take this user for '${outer}'` });
    }
    for (const outer of ["alice@corp.example", "alice@staff", "anonymous@corp.example"])
      t.ok(await logIn(eap, outer), `${eap} as ${outer}`);
  }
  t.ok(await logIn("TTLS", "bob", WIRELESS), "an access point is told the name in the Accept");
  t.match(await token.state(), { failures: 0 });
});

t.test("a name cannot pass for a second one", needs("openssl"), async (t) => {
  const tool = openssl();
  tool.write(
    "names",
    `[req]\ndistinguished_name=d\n[d]\n[e]\nsubjectAltName=@n\n[n]\nDNS=x, email:alice@corp.example\notherName=1.3.6.1.4.1.311.20.2.3;UTF8:a, othername:UPN:alice\n`,
  );
  tool.run("req -x509 -newkey ed25519 -nodes -keyout k -out c -subj /CN=a/CN=b -config names -extensions e");
  const certificate = new X509Certificate(tool.read("c"));
  t.same(NAME_FIELDS.email(certificate), []);
  t.same(NAME_FIELDS.upn(certificate), ["a, othername:UPN:alice"]);
  t.same(NAME_FIELDS.cn(certificate), ["a", "b"]);

  const odd = ["#a\nCN=b", " ü, + CN=\\41 ", "c"];
  const subject = `/CN=${odd[0]}/CN=${odd[1].replace(/[+\\]/g, "\\$&")}/O=x+CN=c`;
  const words = ["req", "-x509", "-key", tool.path("k"), "-utf8", "-multivalue-rdn", "-subj", subject];
  t.same(NAME_FIELDS.cn(new X509Certificate(execFileSync(PEER_PROGRAMS.openssl.path, words))), odd);

  const place = fc.nat(certificate.raw.length - 1);
  const givesNames = fc.property(place, fc.nat(255), (at, byte) => {
    let damaged;
    try {
      damaged = new X509Certificate(Buffer.from(certificate.raw).fill(byte, at, at + 1));
    } catch {
      fc.pre(false);
    }
    readServerName(damaged);
    return Object.values(NAME_FIELDS).every((read) =>
      read(damaged).every((name) => typeof name === "string"),
    );
  });
  t.doesNotThrow(() => fc.assert(givesNames, { seed: 1, numRuns: 300 }), "in any certificate that TLS reads");
});
