// What EAP-TLS and resumption read, and whole conversations with a certificate or an earlier session.
import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { Fault } from "#engine/base/fault.js";
import { parseRevocationLists } from "#engine/base/revocation-lists.js";
import { NAME_FIELDS } from "#radius/auth/eap/certificate-names.js";
import { ClientCas } from "#radius/auth/eap/client-cas.js";
import { readOfferedSession } from "#radius/auth/eap/client-hello.js";
import { EapServer } from "#radius/auth/eap/server.js";
import { createTlsMethod } from "#radius/auth/eap/tls.js";
import { TTLS as TTLS_METHOD } from "#radius/auth/eap/ttls.js";
import { createTunnelContext } from "#radius/auth/eap/tunnel.js";
import { readClients } from "#radius/clients/file/read.js";
import { decodePacket } from "#radius/wire/packet.js";
import { carrying, clientHello, pap, Supplicant, TLS, TTLS } from "../../radius/auth/eap/supplicant.js";
import {
  acceptance,
  clientBlock,
  rejection,
  requestBytes,
  rulesOf,
  writeFiles,
} from "../../radius/fixtures.js";
import { makeAuthority } from "../../support/certificates.js";
import { testEnvironment } from "../../support/environment.js";
import { writeScratchFile } from "../../support/scratch.js";
import { mutated } from "../dice.js";

const CASES_PER_CONVERSATION = 20;

const conf = clientBlock("edge", "127.0.0.1");
const [client] = (await readClients(writeFiles({ "clients.conf": conf }))).clients.all;
const authority = makeAuthority();
const names = ["otherName:1.3.6.1.4.1.311.20.2.3;UTF8:alice@corp", "email:alice@corp", "DNS:laptop"];
const [good, revoked, stranger] = [authority, authority, makeAuthority()].map((it) =>
  it.issue("alice", { names }),
);
const list = authority.revoke(revoked);
const { cert, key } = authority.issue("radius.example");
const createContext = (options) => createTunnelContext({ cert, key, ...options });
const cas = new ClientCas([new X509Certificate(authority.cert)], writeScratchFile(list), createContext);
const settings = { context: createContext(), methods: [TTLS_METHOD, createTlsMethod(cas, "upn")] };
const toDer = (pem) => Buffer.from(pem.replace(/-.*-/g, ""), "base64");

const PARSERS = {
  hello(dice) {
    const [id, ticket] = [dice.bytes(dice.size(32)), dice.oneIn(2) && dice.bytes(dice.size(200))];
    const whole = clientHello(id, ticket, dice.bytes(dice.size(300)));
    const bytes = mutated(whole, dice);
    const offered = readOfferedSession(bytes);
    assert.ok(
      bytes.equals(whole) ? offered.equals(ticket || id) : bytes.includes(offered),
      "a hello is misread",
    );
    return offered.length > 0 ? "read" : "nothing offered";
  },
  list(dice) {
    try {
      const lists = parseRevocationLists(mutated(dice.pick([toDer(list), Buffer.from(list)]), dice), "file");
      assert.ok(lists.length > 0 && lists.every((it) => !Number.isNaN(it.nextUpdate)), "a list is misread");
      return "read";
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      return "refused";
    }
  },
  names(dice) {
    let certificate;
    try {
      certificate = new X509Certificate(mutated(toDer(good.cert), dice));
    } catch {
      return "refused";
    }
    for (const read of Object.values(NAME_FIELDS)) {
      const found = read(certificate);
      assert.ok(
        found.every((name) => typeof name === "string"),
        "a name is no text",
      );
    }
    return "read";
  },
};

/** A first login, and a second one that offers its TLS session and has no password or certificate. */
async function converse(dice) {
  const environment = testEnvironment(Date.now());
  const acceptedKeys = [];
  async function check({ password, certificate, tlsSession }) {
    if (tlsSession.isResumed)
      assert.ok(acceptedKeys.includes(tlsSession.key), "a session without a login is resumed");
    if (certificate && !certificate.problem)
      assert.equal(certificate.pem, good.cert, "a bad certificate passes");
    if (certificate ? certificate.problem : !tlsSession.isResumed && password.reveal() !== "right")
      return rejection();
    acceptedKeys.push(tlsSession.key);
    return { ...acceptance(), resumableUntil: Infinity };
  }
  const logins = { check, refuse: async () => rejection(), prefersHash: async () => false };
  const server = new EapServer(settings, { logins, replyRules: rulesOf([]), ...environment }, environment);
  const [type, maxVersion] = [dice.pick([TLS, TTLS]), dice.pick(["TLSv1.2", "TLSv1.3"])];
  const isHarmed = !dice.oneIn(3);
  let session;

  async function logIn(holder, password) {
    const before = acceptedKeys.length;
    const peer = new Supplicant((eap) => {
      const sent = isHarmed && dice.oneIn(6) ? mutated(eap, dice) : eap;
      const packet = decodePacket(requestBytes({ password: null, extra: carrying(sent, peer.reply) }));
      return server.answer({ packet, client, address: "127.0.0.1", signed: true });
    }, type);
    await peer.open({ maxVersion, session, cert: holder?.cert, key: holder?.key });
    peer.socket.on("session", (ticket) => (session = ticket));
    const goesOn = () => peer.goesOn && peer.isOpen && !peer.socket.destroyed;
    if (goesOn() && maxVersion === "TLSv1.2") session = peer.socket.getSession();
    if (goesOn() && maxVersion === "TLSv1.3") await peer.say();
    if (goesOn()) await peer.say(password && pap("alice", password));
    peer.socket.destroy();
    const isAccepted = peer.reply.code === 2;
    assert.ok(!isAccepted || acceptedKeys.length === before + 1, "an Access-Accept leaves without a login");
    return isAccepted;
  }

  try {
    const holder = type === TLS ? dice.pick([good, good, revoked, stranger, undefined]) : undefined;
    const password = type === TTLS ? dice.pick(["right", "right", "wrong"]) : undefined;
    const isRight = holder === good || password === "right";
    const outcomes = [await logIn(holder, password), await logIn()];
    if (!isHarmed) assert.deepEqual(outcomes, [isRight, isRight], "an undamaged login ends wrongly");
    if (holder !== good && type === TLS)
      assert.deepEqual(outcomes, [false, false], "a bad certificate logs in");
    assert.ok(outcomes[0] || !outcomes[1], "an unfinished login is resumed");
    return `conversation: ${outcomes[1] ? "resumed" : outcomes[0] ? "accepted" : "not accepted"}`;
  } finally {
    server.sessions.close();
  }
}

export function runCase(dice) {
  if (dice.oneIn(CASES_PER_CONVERSATION)) return converse(dice);
  const name = dice.pick(Object.keys(PARSERS));
  return `${name}: ${PARSERS[name](dice)}`;
}
