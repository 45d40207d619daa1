// Whole logins of a `Supplicant`, in which a test can change any message before it is sent.
import { createHmac, randomBytes } from "node:crypto";
import { Secret } from "#engine/base/secret.js";
import { ntResponse, sessionKeys } from "#radius/auth/chap/mschapv2.js";
import { avp, pap, PEAP, response, TTLS } from "./supplicant.js";

export const [GTC, MSCHAPV2] = [6, 26];
const [IDENTITY, NAK, EXTENSIONS] = [1, 3, 33];
const NAME = Buffer.from("alice");

/** Every way in, as `[outer type, inner method]`. */
export const WAYS = [
  [TTLS, "pap"],
  [TTLS, "mschapv2"],
  [TTLS, GTC],
  [TTLS, MSCHAPV2],
  [PEAP, GTC],
  [PEAP, MSCHAPV2],
  [GTC, GTC],
  [MSCHAPV2, MSCHAPV2],
];

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const hmac = (key, ...parts) =>
  createHmac("sha1", key)
    .update(join(...parts))
    .digest();

/** The 48 bytes that both forms of MS-CHAPv2 share, and the key that a peer binds with. */
function answerChallenge(authenticator, password) {
  const [peer, secret] = [randomBytes(16), new Secret(password)];
  const hash = ntResponse({ authenticator, peer, userName: NAME }, secret);
  const { receive, send } = sessionKeys(secret, hash);
  return { value: join(peer, Buffer.alloc(8), hash), key: join(receive, send) };
}

export function challengeResponse(id, value, name = NAME) {
  const packet = join([2, id, 0, 0, 49], value, [0], name);
  packet.writeUInt16BE(packet.length, 2);
  return packet;
}

export const microsoftAvp = (code, value) => avp(code, join([0, 0, 1, 55], value), 0xc0);

export const tlv = (type, value) =>
  join([type >> 8, type & 0xff, value.length >> 8, value.length & 0xff], value);

/** MS-PEAP 3.1.5.5. */
function bindingTlv({ socket }, innerKey) {
  const tunnelKey =
    socket.getProtocol() === "TLSv1.3"
      ? socket.exportKeyingMaterial(128, "EXPORTER_EAP_TLS_Key_Material", Buffer.of(PEAP))
      : socket.exportKeyingMaterial(128, "client EAP encryption");
  const next = (last, count) =>
    hmac(tunnelKey.subarray(0, 40), last, "Inner Methods Compound Keys", innerKey, [count, 0, 0]);
  const signed = join([0, 12, 0, 56, 0, 0, 0, 1], randomBytes(32));
  return join(signed, hmac(next(next(next([], 1), 2), 3), signed, Buffer.alloc(20), [PEAP]));
}

/** Gives `[stage, type, data]` for each EAP request. It asks for `wanted` if another method is offered. */
function createResponder(wanted, passwords) {
  const left = [...passwords];
  const responder = {
    key: Buffer.alloc(32),
    offered: [],
    requests: [],
    answer(type, data) {
      responder.requests.push(data.toString("latin1"));
      if (type === IDENTITY) return ["identity", type, NAME];
      if (responder.offered.at(-1) !== type) responder.offered.push(type);
      if (type !== wanted) return ["nak", NAK, [wanted]];
      if (type === GTC) return ["password", type, left.shift() ?? ""];
      if (data[0] !== 1) return ["acknowledgement", type, data.subarray(0, 1)];
      const { value, key } = answerChallenge(data.subarray(5, 21), left.shift());
      responder.key = key;
      return ["password", type, challengeResponse(data[1], value)];
    },
  };
  return responder;
}

async function runPeap(peer, responder, say, boundKey) {
  for (let request = await peer.say(); peer.goesOn && request.length > 0;) {
    if (request[0] === 1 && request[4] === EXTENSIONS) {
      responder.result = request[10];
      const binding = responder.result === 1 ? bindingTlv(peer, boundKey ?? responder.key) : [];
      request = await say("result", response(request[1], EXTENSIONS, join(request.subarray(5, 11), binding)));
    } else {
      const [stage, type, data] = responder.answer(request[0], request.subarray(1));
      request = await say(stage, join([type], data));
    }
  }
}

async function runTtlsEap(peer, responder, say) {
  let request = await say("identity", avp(79, response(0, IDENTITY, NAME)));
  while (peer.goesOn && request.length > 0) {
    const [stage, type, data] = responder.answer(request[12], request.subarray(13, request.readUIntBE(5, 3)));
    request = await say(stage, avp(79, response(request[9], type, data)));
  }
}

async function runTtlsMsChapV2(peer, password, say, challenge) {
  challenge ??= peer.socket.exportKeyingMaterial(17, "ttls challenge");
  const { value } = answerChallenge(challenge.subarray(0, 16), password);
  const hashes = [
    microsoftAvp(11, challenge.subarray(0, 16)),
    microsoftAvp(25, join([challenge[16], 0], value)),
  ];
  await say("password", join(avp(1, NAME), ...hashes));
  if (peer.goesOn) await say("acknowledgement", Buffer.alloc(0));
}

async function runWithoutTunnel(peer, responder, alter) {
  await peer.respond(IDENTITY, NAME);
  while (peer.goesOn) {
    const [stage, type, data] = responder.answer(peer.eap[4], peer.eap.subarray(5));
    await peer.respond(type, alter(Buffer.from(data), stage));
  }
}

/**
 * Logs alice in until the server ends the conversation or has nothing to say. `alter(message, stage)` gives what is
 * sent. `boundKey` and `challenge` take the place of the right ones. Gives the methods that were `offered`, the data of
 * all `requests` and PEAP's `result`.
 */
export async function logIn(peer, inner, { passwords = ["right"], tls, alter = (it) => it, ...wrong } = {}) {
  const responder = createResponder(inner, passwords);
  if (peer.type === inner) return runWithoutTunnel(peer, responder, alter).then(() => responder);
  await peer.open({ maxVersion: tls ?? "TLSv1.2" });
  if (!peer.goesOn || peer.socket.destroyed || !peer.isOpen) return responder;
  const say = (stage, message) => peer.say(alter(message, stage));
  if (peer.type === PEAP) await runPeap(peer, responder, say, wrong.boundKey);
  else if (inner === "mschapv2") await runTtlsMsChapV2(peer, passwords[0], say, wrong.challenge);
  else if (inner !== "pap") await runTtlsEap(peer, responder, say);
  else for (const password of passwords) if (peer.goesOn) await say("password", pap("alice", password));
  return responder;
}
