import { writeFileSync } from "node:fs";
import tls from "node:tls";
import fc from "fast-check";
import t from "tap";
import { HOUR, MINUTE } from "#engine/base/duration.js";
import { deletePolicy } from "#engine/policy/operations/policies.js";
import { disableTokens, enableTokens } from "#engine/tokens/operations/change-token.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { readOfferedSession } from "#radius/auth/eap/client-hello.js";
import { Code, Type } from "#radius/wire/numbers.js";
import { eapolTest } from "../../../support/eapol-test.js";
import { needs } from "../../../support/peers.js";
import { writeScratchFile } from "../../../support/scratch.js";
import { openDevice } from "../../fixtures.js";
import { openEapSite, VERSIONS } from "./site.js";
import { carrying, clientHello, pap, Supplicant } from "./supplicant.js";

t.test(
  "eapol_test resumes with matching keys, but only under the policy",
  needs("eapolTest", "openssl"),
  async (t) => {
    const site = await openEapSite(t);
    await site.policy("pins", "enrollment", "encrypt_pin");
    const token = await site.enroll("alice");
    let counter = 0;
    const logInThrice = (eap, inner, phase1) =>
      eapolTest(
        site,
        { eap, phase1, phase2: `"${inner}"`, identity: '"alice"', password: `"${token.pass(counter++)}"` },
        "-r",
        "2",
      );
    t.notOk((await logInThrice("PEAP", "auth=GTC", VERSIONS["TLSv1.3"])).succeeded);
    t.match(await site.lastAudit(), { reason: "code_reused" });

    await site.policy("roaming", "authentication", "eap_resume=8h");
    for (const [eap, inner] of [
      ["PEAP", "auth=GTC"],
      ["PEAP", "auth=MSCHAPV2"],
      ["TTLS", "auth=PAP"],
      ["TTLS", "auth=MSCHAPV2"],
      ["TTLS", "autheap=GTC"],
      ["TTLS", "autheap=MSCHAPV2"],
    ]) {
      for (const [version, phase1] of Object.entries(VERSIONS)) {
        const { succeeded, output } = await logInThrice(eap, inner, phase1);
        t.ok(succeeded && output.includes("MPPE keys OK: 3"), `${eap} ${inner} ${version}`);
        t.match(await site.lastAudit(), {
          login: "alice",
          serial: token.serial,
          info: /^resumed the login of/,
        });
      }
    }
  },
);

t.test("a peer that must repeat its ClientHello still resumes", needs("eapolTest", "openssl"), async (t) => {
  // The peer sends no key for this curve at first. With a newer OpenSSL, the default curves have the same effect.
  t.intercept(tls, "DEFAULT_ECDH_CURVE", { value: "secp521r1" });
  const site = await openEapSite(t);
  await site.policy("roaming", "authentication", "eap_resume=8h");
  const password = `"${(await site.enroll("alice")).pass(0)}"`;
  const network = { eap: "PEAP", phase1: VERSIONS["TLSv1.3"], identity: '"alice"', password };
  const { succeeded, output } = await eapolTest(site, network, "-r", "1");
  t.equal(output.match(/TX .*client hello/g).length, 4, "two in each login");
  t.ok(succeeded);
  t.match(await site.lastAudit(), { info: /^resumed the login of/ });
});

for (const maxVersion of Object.keys(VERSIONS)) {
  t.test(`what ends resuming under ${maxVersion}`, needs("openssl"), async (t) => {
    const site = await openEapSite(t, { east: [], west: [], lab: [] });
    const account = (hash) => `alice:${hash}:1000:1000::/home/alice:/bin/sh\n`;
    const fileName = writeScratchFile(account("x"));
    await site.perform(saveResolver, { name: "file", type: "passwdresolver", settings: { fileName } });
    await site.perform(saveRealm, { name: "staff", resolvers: "file" });
    const token = await site.enroll("alice");
    const allow = (span) =>
      site.policy("roaming", "authentication", `eap_resume=${span}`, { client: "east, west" });
    await allow("8h");
    const devices = {};
    for (const [index, name] of ["east", "west", "lab"].entries())
      devices[name] = await openDevice(t, site.port, { from: `127.0.0.${index + 1}` });
    let [counter, session] = [0];

    /** EAP-TTLS that offers the last session. Without a password, a peer that is asked for one gives up. */
    async function connect({ at = "east", station = "02-00-00-00-00-01", password, keeps = true } = {}) {
      const more = station ? [[Type.CallingStationId, station]] : [];
      const peer = new Supplicant((eap) =>
        devices[at].ask({ password: null, extra: [...carrying(eap, peer.reply), ...more] }),
      );
      await peer.open({ maxVersion, session });
      if (keeps) peer.socket.on("session", (ticket) => (session = ticket));
      const isResumed = peer.socket.isSessionReused();
      // Like wpa_supplicant, it sends its Finished alone, and so gets the tickets.
      if (password && maxVersion === "TLSv1.3") await peer.say();
      if (password) await peer.say(pap("alice", password));
      for (let round = 0; isResumed && peer.goesOn && round < 2; round++) await peer.say();
      if (keeps && maxVersion === "TLSv1.2") session = peer.socket.getSession();
      peer.socket.destroy();
      if (peer.goesOn) return "asked";
      return peer.reply.code === Code.AccessAccept ? "accept" : (await site.lastAudit()).reason;
    }
    async function logIn(options) {
      session = undefined;
      t.equal(await connect({ ...options, password: token.pass(counter++) }), "accept");
    }

    await connect({ password: "wrong" });
    t.equal(await connect(), "asked", "a session without a login");
    await logIn({ station: "" });
    t.equal(await connect({ station: "" }), "asked", "no calling station");

    await logIn();
    t.equal(await connect({ station: "02-00-00-00-00-02", keeps: false }), "asked", "another station");
    const own = session;
    session = undefined;
    t.equal(await connect(), "asked", "the station alone");
    session = own;
    site.configure();
    t.equal(await connect({ at: "west" }), "accept", "another client of the group, after a reload");
    site.environment.advance(8 * HOUR - MINUTE);
    t.equal(await connect(), "accept");
    site.environment.advance(MINUTE);
    t.equal(await connect(), "asked", "resuming has not extended the time");

    await logIn();
    await site.policy("lab", "authentication", "eap_resume=8h", { client: "lab" });
    t.equal(await connect({ at: "lab" }), "resumption_ended", "another group");

    await logIn();
    await site.perform(disableTokens, { serial: token.serial });
    await site.perform(enableTokens, { serial: token.serial });
    const refused = session;
    t.equal(await connect(), "resumption_ended", "the token was disabled meanwhile");
    session = refused;
    t.equal(await connect(), "asked", "and the next try is a full login");

    await logIn();
    writeFileSync(fileName, account("!$6$salt$locked"));
    site.environment.advance(HOUR);
    t.equal(await connect(), "account_disabled");
    writeFileSync(fileName, account("x"));
    site.environment.advance(HOUR);

    await logIn();
    site.environment.advance(HOUR);
    await allow("1h");
    t.equal(await connect(), "resumption_ended", "a shorter policy");
    await logIn();
    await site.perform(deletePolicy, { name: "roaming" });
    t.equal(await connect(), "resumption_ended", "no policy");
    t.match(await token.state(), { failures: 0 });
  });
}

t.test("the offered session is read from any ClientHello, however it is cut", async (t) => {
  const bytes = (maxLength) => fc.uint8Array({ maxLength }).map((it) => Buffer.from(it));
  const isRead = fc.property(
    bytes(32),
    fc.option(bytes(64)),
    bytes(300),
    fc.nat(),
    (id, ticket, filler, cut) => {
      const hello = clientHello(id, ticket, filler);
      const ofCut = readOfferedSession(hello.subarray(0, cut % hello.length));
      return readOfferedSession(hello).equals(ticket ?? id) && (ofCut.length === 0 || ofCut.equals(id));
    },
  );
  t.doesNotThrow(() => fc.assert(isRead, { seed: 1 }));
});
