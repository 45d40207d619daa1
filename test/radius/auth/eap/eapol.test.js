import t from "tap";
import { PEAP } from "#radius/auth/eap/peap.js";
import { TTLS } from "#radius/auth/eap/ttls.js";
import { createTunnelContext } from "#radius/auth/eap/tunnel.js";
import { makeAuthority } from "../../../support/certificates.js";
import { eapolTest } from "../../../support/eapol-test.js";
import { openStaffEngine } from "../../../support/engine.js";
import { needs } from "../../../support/peers.js";
import { acceptance, clientBlock, startServer, TRANSACTION } from "../../fixtures.js";

t.test("eapol_test", needs("eapolTest", "openssl"), async (t) => {
  const authority = makeAuthority();
  const { cert, key } = authority.issue("radius.example", { aliases: 150 });
  const eap = { context: createTunnelContext({ cert, key }), methods: [TTLS, PEAP] };
  const network = (method, inner, password = "right", more = {}) => ({
    eap: method,
    phase2: `"${inner}"`,
    identity: '"alice"',
    password: `"${password}"`,
    ca_cert: `"${authority.certFile}"`,
    domain_match: '"radius.example"',
    ...more,
  });

  const INNER_METHODS = [
    ["TTLS", "auth=PAP"],
    ["TTLS", "auth=MSCHAPV2"],
    ["TTLS", "autheap=GTC"],
    ["TTLS", "autheap=MSCHAPV2"],
    ["PEAP", "auth=GTC"],
    ["PEAP", "auth=MSCHAPV2"],
  ];
  const phase1 = (version, more = "") => `"tls_disable_tlsv1_3=${version === "1.3" ? 0 : 1} ${more}"`;

  for (const [method, inner, version] of INNER_METHODS.flatMap((it) => [
    [...it, "1.2"],
    [...it, "1.3"],
  ])) {
    t.test(
      `${method} ${inner} on TLS ${version} checks and audits the inner name, and spends the code`,
      async (t) => {
        const world = await openStaffEngine(t);
        await world.policy("pins", "enrollment", "encrypt_pin");
        const token = await world.enroll("alice");
        const rules = [{ attribute: "Filter-Id", value: "staff-only" }];
        const server = await startServer(t, { eap, rules, logins: world.engine.logins });
        const login = network(method, inner, token.pass(0), {
          anonymous_identity: '"bob"',
          phase1: phase1(version, "crypto_binding=2"),
        });

        const { succeeded, output } = await eapolTest(server, login);
        t.ok(succeeded, "with matching keys");
        t.equal(
          output
            .match(/Using TLS version TLSv(\S+)/g)
            .at(-1)
            .slice(-3),
          version,
        );
        t.match(await world.lastAudit(), { login: "alice", outcome: "ACCEPT", client_name: "edge" });
        const accept = output.slice(output.indexOf("code=2 (Access-Accept)"));
        t.match(accept, /\(User-Name\).*\s+Value: 'alice'/, "the device learns the name for its accounting");
        t.match(accept, /Attribute 11 .* length=12/);

        const again = await eapolTest(server, { ...login, phase1: phase1(version) });
        t.match(again, { succeeded: false, wasRejected: true });
        t.match(await world.lastAudit(), { login: "alice", reason: "code_reused" });
      },
    );
  }

  for (const [method, inner, version] of [
    ["TTLS", "auth=PAP", "1.2"],
    ["TTLS", "autheap=GTC", "1.3"],
    ["PEAP", "auth=GTC", "1.2"],
    ["PEAP", "auth=GTC", "1.3"],
  ]) {
    t.test(`${method} on TLS ${version} works in small fragments both ways`, async (t) => {
      const server = await startServer(t, { eap });
      const more = { fragment_size: 100, phase1: phase1(version) };
      const { succeeded, output } = await eapolTest(
        server,
        network(method, inner, "right", more),
        "-N12:d:200",
      );
      t.ok(succeeded);
      const lengths = Array.from(
        output.matchAll(/decapsulated EAP packet \(code=1 id=\d+ len=(\d+)/g),
        (it) => +it[1],
      );
      t.equal(Math.max(...lengths), 196, "within Framed-MTU");
    });

    t.test(
      `${method} on TLS ${version} asks for the password again when the peer tries to resume`,
      async (t) => {
        const server = await startServer(t, { eap });
        const more = { phase1: phase1(version, "tls_disable_session_ticket=0") };
        const { succeeded, output } = await eapolTest(
          server,
          network(method, inner, "right", more),
          "-r",
          "1",
        );
        t.ok(succeeded);
        t.notMatch(output, "resumed=1");
        t.equal(server.checked.length, 2);
      },
    );
  }

  for (const [method, inner] of [
    ["PEAP", "auth=GTC"],
    ["TTLS", "autheap=GTC"],
  ]) {
    t.test(`${method} shows a challenge as a second GTC prompt`, async (t) => {
      const challenge = { kind: "challenge", transactionId: TRANSACTION, prompt: "Code? ", tokens: [] };
      const decide = ({ transactionId }) => (transactionId === TRANSACTION ? acceptance() : challenge);
      const server = await startServer(t, { eap, decide });
      const { succeeded, output } = await eapolTest(server, network(method, inner));
      t.ok(succeeded);
      t.match(output, /EAP-GTC: Request message.*\n.*Code\?/);
      t.equal(server.checked.length, 2);
    });
  }

  t.test("the client's settings hold inside the tunnel", async (t) => {
    const conf = clientBlock("edge", "127.0.0.1", "realm = staff", "strip_domains = corp");
    const server = await startServer(t, { eap, conf });
    t.ok(
      (await eapolTest(server, network("TTLS", "auth=PAP", "right", { identity: '"alice@corp"' }))).succeeded,
    );
    t.match(server.checked, [{ user: "alice", realm: "staff" }]);
  });

  t.test("what cannot be checked is rejected at once, and the log says what to change", async (t) => {
    const server = await startServer(t, { eap });
    const otherCa = { ca_cert: `"${makeAuthority().certFile}"` };
    for (const [login, user, problem] of [
      [network("MD5", ""), "anonymous", /wants EAP-MD5; set it to EAP-TTLS or PEAP$/],
      [
        network("MSCHAPV2", ""),
        "anonymous",
        /wants EAP-MSCHAPv2; .* add mschapv2 to the client's eap_without_tunnel/,
      ],
      [network("GTC", ""), "anonymous", /wants EAP-GTC; .* add gtc to/],
      [network("PEAP", "auth=MD5"), "alice", /wants EAP-MD5 inside PEAP; set it to EAP-GTC or EAP-MSCHAPv2/],
      [
        network("TTLS", "auth=MSCHAP"),
        "alice",
        /MS-CHAP version 1 inside EAP-TTLS; set its inner method to PAP/,
      ],
      [network("TTLS", "auth=CHAP"), "alice", /sent CHAP inside/],
      [network("TTLS", "autheap=MD5"), "alice", /wants EAP-MD5 inside EAP-TTLS/],
      [
        network("PEAP", "auth=GTC", "right", { ...otherCa, phase1: phase1("1.3") }),
        "anonymous",
        /does not trust Watchword's certificate/,
      ],
      [network("TTLS", "auth=PAP", "right", otherCa), "anonymous", /does not trust Watchword's certificate/],
    ]) {
      t.match(await eapolTest(server, login), { succeeded: false, wasRejected: true });
      t.match(server.refused.at(-1), { user, problem });
      t.match(server.environment.logged.at(-1), {
        message: "EAP login refused",
        client: "edge",
        user,
        problem,
      });
    }
    t.same(server.checked, []);
  });
});
