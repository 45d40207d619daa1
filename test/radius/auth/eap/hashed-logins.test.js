// MS-CHAPv2 in EAP on a real engine: what it can check, and when it is offered.
import { randomBytes } from "node:crypto";
import t from "tap";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { METHODS } from "#radius/auth/eap/settings.js";
import { createTunnelContext } from "#radius/auth/eap/tunnel.js";
import { createUpstreamClient } from "#radius/outbound/upstream.js";
import { makeAuthority } from "../../../support/certificates.js";
import { eapolTest } from "../../../support/eapol-test.js";
import { startFreeradius } from "../../../support/freeradius.js";
import { needs } from "../../../support/peers.js";
import { openPushSite } from "../../push-site.js";

const GATEWAY = 'eap_without_tunnel = "mschapv2, gtc"';
/** eapol_test would call itself Wi-Fi. This is the NAS-Port-Type Virtual, which strongSwan sends. */
const AS_GATEWAY = "-N61:d:5";
const HASHED = [
  { eap: "PEAP", phase2: '"auth=MSCHAPV2"' },
  { eap: "TTLS", phase2: '"auth=MSCHAPV2"' },
  { eap: "TTLS", phase2: '"autheap=MSCHAPV2"' },
  { eap: "MSCHAPV2" },
];

function logIn(site, method, password, user = "alice", ...flags) {
  const network = { identity: `"${user}"`, anonymous_identity: `"${user}"`, password: `"${password}"` };
  return eapolTest(site, { ...network, ...method }, AS_GATEWAY, ...flags);
}

t.test("hashed logins", needs("eapolTest", "openssl"), async (t) => {
  const context = createTunnelContext(makeAuthority().issue("radius.example"));
  const eap = { context, methods: Object.values(METHODS) };
  const open = (t, lines = [], options) =>
    openPushSite(t, { edge: [GATEWAY, ...lines] }, { eap, ...options });

  t.test(
    "a gateway needs no certificate, and gets the keys of EAP-MSCHAPv2 and none of EAP-GTC",
    async (t) => {
      const site = await open(t, [], { eap: undefined });
      const { code } = await site.enroll("alice", { pin: "" });
      t.ok((await logIn(site, { eap: "MSCHAPV2" }, code(0), "staff\\alice")).succeeded);
      const { output } = await logIn(site, { eap: "GTC" }, code(1), "alice", "-n");
      t.match(output, /\nSUCCESS\n/);
      t.notMatch(output, "Attribute 26 ");
      t.match(await logIn(site, { eap: "GTC" }, code(1), "alice", "-n"), { wasRejected: true });
    },
  );

  t.test("EAP-GTC's first prompt is in the client's language", async (t) => {
    const site = await open(t, [], { eap: undefined });
    const { code } = await site.enroll("alice", { pin: "" });
    const prompt = async (counter) =>
      /EAP-GTC: Request message.*\n.*?(Passwor.:)/.exec(
        (await logIn(site, { eap: "GTC" }, code(counter), "alice", "-n")).output,
      )?.[1];
    t.equal(await prompt(0), "Password:");
    await site.policy("language", "authentication", "language=de");
    t.equal(await prompt(1), "Passwort:");
  });

  t.test("an encrypted PIN is followed by a push", async (t) => {
    const site = await open(t);
    await site.policy("pins", "enrollment", "encrypt_pin");
    const phone = await site.enrollPush("alice");
    for (const method of HASHED) {
      t.match(await logIn(site, method, "wrong"), { wasRejected: true });
      t.same(await phone.poll(), []);
      t.ok((await phone.approving(logIn(site, method, "pin-"))).succeeded, `${method.eap} ${method.phase2}`);
    }
    const declined = logIn(site, HASHED[0], "pin-");
    await phone.decline((await phone.ringing())[0]);
    t.match(await declined, { succeeded: false, wasRejected: true });
  });

  t.test("a password that FreeRADIUS checks is followed by a push", needs("freeradius"), async (t) => {
    const upstream = await startFreeradius({ users: [{ user: "alice", password: "theirs" }], hashes: true });
    t.teardown(upstream.stop);
    const engine = { askUpstream: createUpstreamClient(randomBytes) };
    const site = await open(t, ["first_factor_server = nps"], { engine });
    const { host: server, port, secret } = upstream;
    await site.perform(saveRadiusServer, {
      name: "nps",
      server,
      port,
      secret,
      requireMessageAuthenticator: false,
    });
    const phone = await site.enrollPush("alice");
    t.match(await logIn(site, HASHED[0], "wrong"), { wasRejected: true });
    t.same(await phone.poll(), []);
    for (const method of HASHED) {
      const { succeeded, output } = await phone.approving(logIn(site, method, "theirs"));
      t.ok(succeeded, `${method.eap} ${method.phase2}, with matching keys`);
      const accept = output.slice(output.indexOf("code=2 (Access-Accept)"));
      t.same(
        accept.match(/(?<=Value: 00000137)(10|11|1a)/g),
        ["10", "11"],
        "and neither its keys nor its proof",
      );
    }
  });

  t.test("a hashed PIN cannot be checked, and the log and the audit row say what can", async (t) => {
    const site = await open(t);
    const token = await site.enroll("alice");
    for (const method of HASHED) {
      t.match(await logIn(site, method, token.pass(0)), { wasRejected: true });
      const detail = /hashed PIN.*set the device to EAP-GTC, or EAP-TTLS with PAP/;
      t.match(await site.lastAudit(), { login: "alice", reason: "needs_pap", detail });
      t.match(
        site.environment.logged.findLast(({ method }) => method),
        { message: /only by EAP-GTC/ },
      );
    }
    t.equal((await token.state()).failures, 0);
    t.ok(
      (await logIn(site, { eap: "PEAP" }, token.pass(0))).succeeded,
      "a peer that takes any method gets GTC",
    );
  });

  t.test("the method follows the user's tokens, and a stranger looks like a usual user", async (t) => {
    const site = await open(t);
    /** The first method that is offered without a tunnel, and inside EAP-TTLS. */
    async function offeredTo(user) {
      const bare = await logIn(site, { eap: "MD5" }, "none", user);
      const inner = await logIn(site, { eap: "TTLS", phase2: '"autheap=MD5"' }, "none", user);
      return [
        /PROPOSED-METHOD vendor=0 method=(\d+)/.exec(bare.output)[1],
        /Phase 2 EAP Request: type=(6|26)/.exec(inner.output)[1],
      ].join();
    }
    const offered = async () => [
      await offeredTo("alice"),
      await offeredTo("bob"),
      await offeredTo("mallory"),
    ];
    await site.enroll("bob");
    t.same(await offered(), ["6,6", "6,6", "6,6"], "with hashed PINs");
    await site.policy("pins", "enrollment", "encrypt_pin");
    await site.enrollPush("alice");
    t.same(await offered(), ["26,26", "6,6", "26,26"], "bob's PIN is still hashed");
    await site.policy("match", "authentication", "push_require_presence");
    t.equal(await offeredTo("alice"), "6,6", "number matching needs a prompt");
    await site.policy("pin", "authentication", "otppin=userstore");
    t.equal(await offeredTo("mallory"), "6,6");
  });
});
