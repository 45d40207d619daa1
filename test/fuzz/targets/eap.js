// The EAP parsers on their own, and whole conversations with damage outside and inside the tunnel.
import assert from "node:assert/strict";
import { Secret } from "#engine/base/secret.js";
import { MAX_MESSAGE_BYTES, Reassembly } from "#radius/auth/eap/fragments.js";
import { decodeChallengeResponse } from "#radius/auth/eap/mschapv2.js";
import { decodeResponse, EapError } from "#radius/auth/eap/packet.js";
import { EapServer } from "#radius/auth/eap/server.js";
import { METHODS } from "#radius/auth/eap/settings.js";
import { decodeAvps } from "#radius/auth/eap/avp.js";
import { decodeTlvs } from "#radius/auth/eap/tlv.js";
import { createTunnelContext } from "#radius/auth/eap/tunnel.js";
import { readClients } from "#radius/clients/file/read.js";
import { decodePacket } from "#radius/wire/packet.js";
import { challengeResponse, GTC, logIn, tlv, WAYS } from "../../radius/auth/eap/inner-methods.js";
import { avp, carrying, response, Supplicant } from "../../radius/auth/eap/supplicant.js";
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
import { mutated } from "../dice.js";

/** A conversation costs as much as a few hundred cases without TLS. */
const CASES_PER_CONVERSATION = 100;

const conf = clientBlock("edge", "127.0.0.1", 'eap_without_tunnel = "gtc, mschapv2"');
const [client] = (await readClients(writeFiles({ "clients.conf": conf }))).clients.all;
const { cert, key } = makeAuthority().issue("radius.example", { aliases: 40 });
const settings = { context: createTunnelContext({ cert, key }), methods: Object.values(METHODS) };
const replyRules = rulesOf([]);

const PARSERS = {
  packet(dice) {
    const bytes = mutated(response(dice.below(256), dice.below(256), dice.bytes(dice.size(300))), dice);
    const { id, type, data } = decodeResponse(bytes);
    assert.ok(response(id, type, data).equals(bytes.subarray(0, 5 + data.length)), "a packet is misread");
  },
  attributes(dice) {
    const made = () => avp(dice.below(256), dice.bytes(dice.size(200)), dice.pick([0, 0x40, 0x80, 0xc0]));
    const bytes = mutated(Buffer.concat(dice.times(dice.size(6), made)), dice);
    let at = 0;
    for (const { code, value } of decodeAvps(bytes)) {
      const [length, header] = [bytes.readUIntBE(at + 5, 3), bytes[at + 4] & 0x80 ? 12 : 8];
      assert.ok(
        code === bytes.readUInt32BE(at) && value.length === length - header,
        "an attribute is misread",
      );
      at += (length + 3) & ~3;
    }
    assert.ok(at >= bytes.length, "bytes are left unread");
  },
  tlvs(dice) {
    const made = () => tlv(dice.pick([3, 12, 0x8003, 0x4003, dice.below(65_536)]), dice.bytes(dice.size(80)));
    const bytes = mutated(Buffer.concat(dice.times(dice.size(4), made)), dice);
    const values = decodeTlvs(bytes);
    let at = 0;
    while (at < bytes.length) {
      const [type, end] = [bytes.readUInt16BE(at) & 0x3fff, at + 4 + bytes.readUInt16BE(at + 2)];
      if (type === 3 || type === 12)
        assert.ok(values.get(type).equals(bytes.subarray(at + 4, end)), "a TLV is misread");
      else assert.ok(bytes[at] < 0x80, "a mandatory TLV is ignored");
      at = end;
    }
    assert.equal(at, bytes.length, "a TLV runs past the end");
  },
  mschapv2(dice) {
    const id = dice.below(256);
    const bytes = mutated(challengeResponse(id, dice.bytes(48), dice.bytes(dice.size(300))), dice);
    const { value, challenges } = decodeChallengeResponse(bytes, id, dice.bytes(16));
    const again = challengeResponse(id, value.subarray(2), challenges.userName).fill(bytes[53], 53, 54);
    assert.ok(again.equals(bytes) && challenges.userName.length <= 253, "a response is misread");
  },
  fragments(dice) {
    const pieces = dice.times(1 + dice.size(12), () => Buffer.alloc(1 + dice.size(4000), dice.below(256)));
    const [reassembly, length] = [new Reassembly(), Buffer.concat(pieces).length];
    const sent = [];
    for (const [index, piece] of pieces.entries()) {
      const more = index < pieces.length - 1 ? 0x40 : 0;
      const header = index === 0 ? Buffer.of(0x80 | more, 0, 0, length >> 8, length) : Buffer.of(more);
      const fragment = Buffer.concat([dice.oneIn(4) ? mutated(header, dice) : header, piece]);
      sent.push(fragment.subarray(fragment[0] & 0x80 ? 5 : 1));
      const message = reassembly.add(fragment);
      assert.ok(Buffer.concat(sent).length <= MAX_MESSAGE_BYTES, "more is held than the limit");
      if (message) return assert.ok(message.equals(Buffer.concat(sent)), "a message is put together wrongly");
    }
  },
};

function serverThatRecords(accepted, prefersHash) {
  const environment = testEnvironment();
  async function check({ user, password, hashed, transactionId }) {
    assert.doesNotMatch(user + password.reveal(), /\p{Cc}/u, "control characters reach a user store");
    if (password.reveal() === "pin")
      return { kind: "challenge", transactionId: "1", prompt: "Code?", tokens: [] };
    const expected = transactionId ? "123456" : "right";
    if (!(hashed?.fits(new Secret(expected)) ?? password.reveal() === expected)) return rejection();
    accepted.push(user);
    return acceptance();
  }
  const logins = {
    check,
    refuse: async () => rejection(),
    prefersHash: async () => prefersHash,
    findClientLanguage: async () => undefined,
  };
  return new EapServer(settings, { logins, replyRules, ...environment }, environment);
}

async function converse(dice) {
  const accepted = [];
  const server = serverThatRecords(accepted, dice.oneIn(2));
  const harm = dice.pick(["none", "outside", "outside", "outside", "inside", "inside", "order"]);
  const [outer, inner] = dice.pick(WAYS);
  const peer = new Supplicant(async (eap) => {
    const sent = harm === "outside" && dice.oneIn(4) ? mutated(eap, dice) : eap;
    const packet = decodePacket(requestBytes({ password: null, extra: carrying(sent, peer.reply) }));
    const answer = await server.answer({ packet, client, address: "127.0.0.1", signed: true });
    if ("cause" in answer) return answer;
    const message = Buffer.concat(
      answer.attributes.filter(({ type }) => type === 79).map(({ value }) => value),
    );
    assert.equal(message[0], { 11: 1, 2: 3, 3: 4 }[answer.code], "the EAP code contradicts the RADIUS code");
    assert.ok(
      message.readUInt16BE(2) === message.length && message.length <= 1020,
      "an EAP packet is misframed",
    );
    return answer;
  }, outer);
  const withPrompt = inner === "pap" || inner === GTC ? [["pin", "123456"]] : [];
  const passwords = dice.pick([["right"], ["right"], ["wrong"], ["pin", "right"], ...withPrompt]);
  const earlier = [Buffer.alloc(0), response(0, 33, tlv(0x8003, [0, 1]))];
  let isBindingDamaged = false;
  function alter(message, stage) {
    earlier.push(message);
    if (!["inside", "order"].includes(harm) || !dice.oneIn(3)) return message;
    const sent = harm === "order" ? dice.pick(earlier) : mutated(message, dice);
    isBindingDamaged ||= stage === "result" && inner !== GTC && !sent.includes(message.subarray(-55));
    return sent;
  }
  try {
    await logIn(peer, inner, { passwords, alter, tls: dice.pick(["TLSv1.2", "TLSv1.3"]) });
    const isAccepted = peer.reply.code === 2;
    assert.ok(!isAccepted || accepted.length === 1, "an Access-Accept leaves without one accepted login");
    assert.ok(!isAccepted || !isBindingDamaged, "an Access-Accept leaves without PEAP's cryptobinding");
    const isRight = passwords.join() === "right" || passwords.includes("123456");
    if (harm === "none") assert.equal(isAccepted, isRight, "an undamaged login ends wrongly");
    return `conversation: ${{ 2: "accepted", 3: "rejected", 11: "unfinished" }[peer.reply.code] ?? "dropped"}`;
  } finally {
    peer.socket?.destroy();
    server.sessions.close();
  }
}

export function runCase(dice) {
  if (dice.oneIn(CASES_PER_CONVERSATION)) return converse(dice);
  const name = dice.pick(Object.keys(PARSERS));
  try {
    PARSERS[name](dice);
    return `${name}: read`;
  } catch (error) {
    if (!(error instanceof EapError)) throw error;
    return `${name}: refused`;
  }
}
