import { randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Secret } from "#engine/base/secret.js";
import { readClients } from "#radius/clients/file/read.js";
import { loadDictionary } from "#radius/dictionary/load.js";
import { compileReplyRules } from "#radius/reply/rules.js";
import { replyRulesSchema } from "#radius/reply/schema.js";
import { serveRadius } from "#radius/server/serve.js";
import { Code, Type } from "#radius/wire/numbers.js";
import { decodePacket, encodePacket } from "#radius/wire/packet.js";
import { SharedSecret } from "#radius/wire/shared-secret.js";
import { encodeSigned } from "#radius/wire/signing.js";
import { testEnvironment } from "../support/environment.js";
import { scratch } from "../support/scratch.js";

export const SECRET = "a-shared-secret";
export const TRANSACTION = "01234567890123456789";
export const dictionary = loadDictionary();

/** Writes `{ name: content }` into a new folder, and returns the first file's path. */
export function writeFiles(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return join(folder, Object.keys(files)[0]);
}

export const clientBlock = (name, address, ...more) =>
  `client ${name} {\n${[`ipaddr = ${address}`, `secret = ${SECRET}`, ...more].join("\n")}\n}\n`;

export const rulesOf = (rules, known = dictionary) => compileReplyRules(replyRulesSchema.parse(rules), known);

const disclosure = { detail: true, user: false, resolver: false };

export const acceptance = (attributes = {}) => ({
  kind: "accept",
  proof: "token",
  message: "matching 1 tokens",
  realm: "staff",
  user: { id: "1001", login: "alice", realm: "staff", resolver: "people", attributes },
  token: { serial: "OATH0001", type: "hotp", otpLength: 6, description: "", info: () => ({ site: "north" }) },
  disclosure,
});

export const rejection = (detail = true) => ({
  kind: "reject",
  reason: "wrong_pin",
  message: "wrong otp pin",
  disclosure: { ...disclosure, detail },
});

/** "right" is accepted, and "pin" gets a challenge whose answer is "123456". */
function usualVerdict({ password, transactionId }) {
  if (password.reveal() === (transactionId === TRANSACTION ? "123456" : "right")) return acceptance();
  if (password.reveal() !== "pin") return rejection();
  return { kind: "challenge", transactionId: TRANSACTION, prompt: "please enter otp: ", tokens: [] };
}

/**
 * A `decide` under which "push" waits for a phone, and "slow" is merely slow. `waiting` fills with the functions that
 * give each its verdict. A server closes only after `endAll`.
 */
export function holdLogins() {
  const waiting = [];
  const endAll = () => waiting.forEach((end) => end(rejection()));
  function decide(request) {
    if (!["push", "slow"].includes(request.password.reveal())) return usualVerdict(request);
    if (request.password.reveal() === "push") request.onWait();
    return new Promise((end) => waiting.push(end));
  }
  return { decide, waiting, endAll };
}

/** A server on loopback whose engine is `decide`. What the engine was asked is in `checked` and `refused`. */
export async function startServer(t, { decide = usualVerdict, conf, rules = [], ...options } = {}) {
  const path = writeFiles({ "clients.conf": conf ?? clientBlock("edge", "127.0.0.1") });
  const [checked, refused] = [[], []];
  const logins = {
    check: async (request) => (checked.push(request), decide(request)),
    refuse: async (request) => (refused.push(request), rejection()),
    prefersHash: async () => false,
    findClientLanguage: async () => undefined,
  };
  const environment = testEnvironment();
  const server = await serveRadius({
    listen: ["127.0.0.1:0"],
    clients: (await readClients(path)).clients,
    replyRules: rulesOf(rules),
    rejectDelayMs: 0,
    logins,
    environment,
    ...options,
  });
  t.teardown(() => server.close());
  const dropped = (cause) => server.drops().find((drop) => drop.cause === cause)?.count ?? 0;
  return { server, port: server.addresses()[0].port, secret: SECRET, checked, refused, environment, dropped };
}

/** `extra` is `[type, value]`. A `user` or `password` of null is left out. */
export function requestBytes({ user = "alice", password = "right", extra = [], ...options } = {}) {
  const { code = Code.AccessRequest, id = 7, secret = SECRET, signed = true } = options;
  const { authenticator = randomBytes(16) } = options;
  const shared = new SharedSecret(new Secret(secret));
  const hidden = password === null ? null : shared.hidePassword(Buffer.from(password), authenticator);
  const attributes = [[Type.UserName, user], [Type.UserPassword, hidden], ...extra]
    .filter(([, value]) => value !== null)
    .map(([type, value]) => ({ type, value: Buffer.from(value) }));
  const content = { code, id, authenticator, attributes };
  return signed ? encodeSigned(content, shared) : encodePacket(content);
}

/** A device's socket. `replies` holds all that came back, each with the address it came `from`. */
export async function openDevice(t, port, { from = "127.0.0.1", to = "127.0.0.1" } = {}) {
  const socket = createSocket("udp4");
  await once(socket.bind(0, from), "listening");
  t.teardown(() => socket.close());
  const replies = [];
  socket.on("message", (bytes, sender) => replies.push({ ...decodePacket(bytes), from: sender.address }));
  const send = (bytes) => new Promise((sent) => socket.send(bytes, port, to, sent));
  async function ask(request) {
    const answered = once(socket, "message");
    await send(Buffer.isBuffer(request) ? request : requestBytes(request));
    await answered;
    return replies.at(-1);
  }
  return { send, ask, replies };
}
