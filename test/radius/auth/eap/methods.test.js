// What keeps a login from its Access-Accept, in each method. eapol_test cannot be made to misbehave in these ways.
import { randomBytes } from "node:crypto";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { IDLE_MS } from "#radius/auth/eap/sessions.js";
import { METHODS } from "#radius/auth/eap/settings.js";
import { createTunnelContext } from "#radius/auth/eap/tunnel.js";
import { Code, Type } from "#radius/wire/numbers.js";
import { makeAuthority } from "../../../support/certificates.js";
import { needs } from "../../../support/peers.js";
import { acceptance, clientBlock, openDevice, rejection, startServer } from "../../fixtures.js";
import { BY } from "../../site.js";
import { GTC, logIn, MSCHAPV2, tlv, WAYS } from "./inner-methods.js";
import { avp, carrying, PEAP, response, Supplicant, TTLS } from "./supplicant.js";

const decide = ({ hashed, password }) =>
  (hashed?.fits(new Secret("right")) ?? password.reveal() === "right") ? acceptance() : rejection();

/** Changes the message of one stage. */
const at = (wanted, change) => ({
  alter: (message, stage) => (stage === wanted ? change(message) : message),
});
const withTlvs = (change) => at("result", (packet) => response(packet[1], 33, change(packet.subarray(5))));

t.test("methods", needs("openssl"), async (t) => {
  const context = createTunnelContext(makeAuthority().issue("radius.example"));
  const eap = { context, methods: [METHODS.peap, METHODS.ttls] };

  async function start(t, options) {
    const conf = clientBlock("edge", "127.0.0.1", 'eap_without_tunnel = "gtc, mschapv2"');
    const server = await startServer(t, { eap, conf, decide, ...options });
    const device = await openDevice(t, server.port);
    async function attempt(outer, inner, { extra = [], ...more } = {}) {
      const carry = (bytes) =>
        device.ask({ password: null, extra: [...carrying(bytes, peer.reply), ...extra] });
      const peer = new Supplicant(carry, outer);
      const seen = await logIn(peer, inner, more);
      return { ...seen, code: peer.reply.code, problem: server.refused.splice(0)[0]?.problem };
    }
    return { ...server, device, attempt };
  }

  t.test("every method admits the right password alone, and a wrong one is audited once", async (t) => {
    const { attempt, checked } = await start(t);
    for (const [outer, inner] of WAYS) {
      for (const tls of ["TLSv1.2", "TLSv1.3"]) {
        const right = await attempt(outer, inner, { tls });
        const wrong = await attempt(outer, inner, { tls, passwords: ["wrong"] });
        t.same(
          [right.code, wrong.code, wrong.problem, checked.splice(0).length],
          [Code.AccessAccept, Code.AccessReject, undefined, 2],
          `${outer} with ${inner} on ${tls}`,
        );
      }
    }
  });

  t.test("a rejected peer is told so, and claiming success does not help it", async (t) => {
    const { attempt } = await start(t);
    const alter = (message, stage) =>
      ({ acknowledgement: Buffer.of(MSCHAPV2, 3), result: response(message[1], 33, tlv(0x8003, [0, 1])) })[
        stage
      ] ?? message;
    const { code, requests, result } = await attempt(PEAP, MSCHAPV2, { passwords: ["wrong"], alter });
    t.match(requests.at(-1), /E=691 R=0 C=[\dA-F]{32} V=3/);
    t.same([result, code], [2, Code.AccessReject]);
  });

  t.test("a rejected peer that falls silent is not logged as abandoned", async (t) => {
    const { attempt, environment } = await start(t);
    const stop = at("acknowledgement", () => {
      throw new Error("silent");
    });
    await t.rejects(attempt(MSCHAPV2, MSCHAPV2, { passwords: ["wrong"], ...stop }), { message: "silent" });
    environment.advance(IDLE_MS);
    await attempt(GTC, GTC);
    t.notOk(environment.logged.some(({ message }) => message === "EAP login abandoned"));
  });

  t.test("the reject delay holds back the first message that tells of a wrong password", async (t) => {
    const { attempt } = await start(t, { rejectDelayMs: 200 });
    const sentAt = {};
    const alter = (message, stage) => ((sentAt[stage] = performance.now()), message);
    await attempt(MSCHAPV2, MSCHAPV2, { passwords: ["wrong"], alter });
    t.ok(sentAt.acknowledgement - sentAt.password >= 190);
  });

  t.test("a right password is not enough without the rest of the method", async (t) => {
    const { attempt } = await start(t);
    const flipLast = (bytes) => Buffer.concat([bytes.subarray(0, -1), Buffer.of(bytes.at(-1) ^ 1)]);
    for (const [outer, inner, options, problem] of [
      [PEAP, MSCHAPV2, withTlvs((tlvs) => tlvs.subarray(0, 6)), /sent no cryptobinding/],
      [PEAP, MSCHAPV2, withTlvs((tlvs) => tlvs.subarray(6)), /refused PEAP's result/],
      [PEAP, MSCHAPV2, withTlvs(flipLast), /cryptobinding is wrong/],
      [PEAP, MSCHAPV2, { boundKey: Buffer.alloc(32) }, /cryptobinding is wrong/],
      [PEAP, GTC, withTlvs(flipLast), /cryptobinding is wrong/],
      [PEAP, MSCHAPV2, at("acknowledgement", () => Buffer.of(MSCHAPV2, 4)), /refused Watchword's/],
      [PEAP, MSCHAPV2, at("acknowledgement", () => Buffer.of(3, GTC)), /out of turn/],
      [MSCHAPV2, MSCHAPV2, at("acknowledgement", () => Buffer.of(4)), /refused Watchword's/],
      [TTLS, "mschapv2", at("acknowledgement", () => avp(18, "no")), /refused Watchword's/],
    ]) {
      for (const tls of ["TLSv1.2", "TLSv1.3"])
        t.match(await attempt(outer, inner, { tls, ...options }), { code: Code.AccessReject, problem });
    }
  });

  t.test(
    "PEAP with GTC works with Apple's answer, which has no cryptobinding and no mandatory bit",
    async (t) => {
      const { attempt } = await start(t);
      t.equal(
        (
          await attempt(
            PEAP,
            GTC,
            withTlvs(() => tlv(3, [0, 1])),
          )
        ).code,
        Code.AccessAccept,
      );
    },
  );

  t.test("a hash that is not for this conversation is never checked", async (t) => {
    const { attempt, checked } = await start(t);
    t.match(await attempt(TTLS, "mschapv2", { challenge: randomBytes(17) }), {
      problem: /not this tunnel's/,
    });
    const { extra } = BY["MS-CHAPv2"]("right");
    t.match(await attempt(MSCHAPV2, MSCHAPV2, { extra }), { problem: /both EAP and CHAP/ });
    t.same(checked, []);
  });

  t.test("an accept without the password behind the hash is refused", async (t) => {
    const { attempt } = await start(t, { decide: () => acceptance() });
    t.match(await attempt(PEAP, MSCHAPV2), { code: Code.AccessReject, problem: /no MS-CHAP2-Success/ });
  });

  t.test("a peer that waits inside EAP-TTLS is asked for its name", async (t) => {
    const { attempt } = await start(t);
    let hasWaited = false;
    const wait = at("identity", (message) => (hasWaited ? message : ((hasWaited = true), Buffer.alloc(0))));
    t.equal((await attempt(TTLS, GTC, wait)).code, Code.AccessAccept);
  });

  t.test(
    "without a tunnel, only the client's methods are offered, and none on Wi-Fi or a switch",
    async (t) => {
      const conf = clientBlock("edge", "127.0.0.1", "eap_without_tunnel = mschapv2");
      const { attempt, checked } = await start(t, { conf });
      t.match(await attempt(GTC, GTC), { code: Code.AccessReject, problem: /add gtc to/ });
      const onPort = (type) => attempt(MSCHAPV2, MSCHAPV2, { extra: [[Type.NasPortType, [0, 0, 0, type]]] });
      for (const type of [15, 19]) t.match(await onPort(type), { code: Code.AccessReject });
      t.same(checked, []);
      t.equal((await onPort(5)).code, Code.AccessAccept);
    },
  );
});
