// The EAP parsers on their own, and whole conversations with damage outside and inside the tunnel.
import assert from "node:assert/strict";
import { MAX_MESSAGE_BYTES, Reassembly } from "#radius/auth/eap/fragments.js";
import { decodeResponse, EapError } from "#radius/auth/eap/packet.js";
import { EapServer } from "#radius/auth/eap/server.js";
import { METHODS } from "#radius/auth/eap/settings.js";
import { decodeAvps } from "#radius/auth/eap/avp.js";
import { createTunnelContext } from "#radius/auth/eap/tunnel.js";
import { readClients } from "#radius/clients/file/read.js";
import { decodePacket } from "#radius/wire/packet.js";
import { avp, carrying, pap, PEAP, response, Supplicant, TTLS } from "../../radius/auth/eap/supplicant.js";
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

const conf = clientBlock("edge", "127.0.0.1");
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

function serverThatRecords(accepted) {
  const environment = testEnvironment();
  async function check({ user, password, transactionId }) {
    assert.doesNotMatch(user + password.reveal(), /\p{Cc}/u, "control characters reach a user store");
    if (password.reveal() === "pin")
      return { kind: "challenge", transactionId: "1", prompt: "Code?", tokens: [] };
    if (password.reveal() !== (transactionId ? "123456" : "right")) return rejection();
    accepted.push(user);
    return acceptance();
  }
  const logins = { check, refuse: async () => rejection(), prefersHash: async () => false };
  return new EapServer(settings, { logins, replyRules, ...environment }, environment);
}

async function logIn(peer, damaged, passwords) {
  const messages =
    peer.type === TTLS
      ? passwords.map((password) => () => pap("alice", password))
      : [
          () => Buffer.alloc(0),
          () => Buffer.from("\x01alice"),
          ...passwords.map((password) => () => Buffer.from(`\x06${password}`)),
          () => response(peer.eap[1], 33, [0x80, 3, 0, 2, 0, 1]),
        ];
  await peer.open();
  for (const message of damaged(messages)) if (peer.goesOn) await peer.say(message());
}

async function converse(dice) {
  const accepted = [];
  const server = serverThatRecords(accepted);
  const harm = dice.pick(["none", "outside", "outside", "outside", "inside", "inside", "order"]);
  const peer = new Supplicant(
    async (eap) => {
      const sent = harm === "outside" && dice.oneIn(4) ? mutated(eap, dice) : eap;
      const packet = decodePacket(requestBytes({ password: null, extra: carrying(sent, peer.reply) }));
      const answer = await server.answer({ packet, client, address: "127.0.0.1", signed: true });
      if ("cause" in answer) return answer;
      const message = Buffer.concat(
        answer.attributes.filter(({ type }) => type === 79).map(({ value }) => value),
      );
      assert.equal(
        message[0],
        { 11: 1, 2: 3, 3: 4 }[answer.code],
        "the EAP code contradicts the RADIUS code",
      );
      assert.ok(
        message.readUInt16BE(2) === message.length && message.length <= 1020,
        "an EAP packet is misframed",
      );
      return answer;
    },
    dice.pick([TTLS, PEAP]),
  );
  const passwords = dice.pick([["right"], ["pin", "123456"], ["wrong"], ["pin", "right"]]);
  function damaged(messages) {
    if (harm === "order") return dice.times(6, () => dice.pick(messages));
    return messages.map((make) => (harm === "inside" && dice.oneIn(2) ? () => mutated(make(), dice) : make));
  }
  try {
    await logIn(peer, damaged, passwords);
    const isAccepted = peer.reply.code === 2;
    assert.ok(!isAccepted || accepted.length === 1, "an Access-Accept leaves without one accepted login");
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
