import { hash } from "node:crypto";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { readClients } from "#radius/clients/file/read.js";
import { chooseSecret } from "#radius/server/secret-choice.js";
import { Code, Type } from "#radius/wire/numbers.js";
import { decodePacket } from "#radius/wire/packet.js";
import { SharedSecret } from "#radius/wire/shared-secret.js";
import { checkMessageAuthenticator, encodeDigested, hasResponseAuthenticator } from "#radius/wire/signing.js";
import { eventually } from "../support/environment.js";
import { clientBlock, openDevice, requestBytes, SECRET, startServer, writeFiles } from "./fixtures.js";

const OLD = "the-old-shared-secret";
const conf = clientBlock("edge", "127.0.0.1", `previous_secret = ${OLD}`);
const shared = (text) => new SharedSecret(new Secret(text));

/** The reply's code, and the secrets under which it is signed. */
async function exchange(device, bytes) {
  const reply = await device.ask(bytes);
  const { authenticator } = decodePacket(bytes);
  const isSignedWith = (text) =>
    hasResponseAuthenticator(reply, shared(text), authenticator) &&
    checkMessageAuthenticator(reply, shared(text), authenticator) !== "wrong";
  return [reply.code, ...[SECRET, OLD].filter(isSignedWith)];
}

t.test("a reply is signed with the secret that its request used", async (t) => {
  const recorder = { record: async () => undefined };
  const accounting = { listen: ["127.0.0.1:0"], recorder };
  const { port, server, checked } = await startServer(t, { conf, accounting });
  const device = await openDevice(t, port);
  const reporter = await openDevice(t, server.accountingAddresses()[0].port);
  for (const secret of [SECRET, OLD]) {
    for (const signed of [true, false]) {
      t.same(await exchange(device, requestBytes({ secret, signed })), [Code.AccessAccept, secret]);
      const wrong = requestBytes({ secret, signed, password: "wrong" });
      t.same(await exchange(device, wrong), [Code.AccessReject, secret]);
    }
    const status = requestBytes({ secret, code: Code.StatusServer, user: null, password: null });
    t.same(await exchange(device, status), [Code.AccessAccept, secret]);
    const attributes = [{ type: Type.AcctStatusType, value: Buffer.of(0, 0, 0, 7) }];
    const report = encodeDigested({ code: Code.AccountingRequest, id: 1, attributes }, shared(secret));
    t.same(await exchange(reporter, report), [Code.AccountingResponse, secret]);
  }
  t.equal(checked.length, 8, "each request is one guess");
});

t.test("a third secret gets nowhere", async (t) => {
  const { port, dropped, checked } = await startServer(t, { conf });
  const device = await openDevice(t, port);
  await device.send(requestBytes({ secret: "neither" }));
  await eventually(() => dropped("wrong_message_authenticator") === 1);
  const unsigned = requestBytes({ secret: "neither", signed: false, authenticator: Buffer.alloc(16, 1) });
  t.same(await exchange(device, unsigned), [Code.AccessReject, SECRET]);
  t.same(checked, []);
});

t.test("an unsigned request shows its secret by its password", async (t) => {
  const [client] = (await readClients(writeFiles({ "clients.conf": conf }))).clients.all;
  const choose = (options) =>
    chooseSecret(decodePacket(requestBytes({ signed: false, ...options })), client).secret.reveal();
  for (const password of ["123456", "sixteen-bytes-16", "pässwörd-ñ-47", "a long pass phrase and 123456"]) {
    let misjudged = 0;
    for (let round = 0; round < 2000; round++) {
      const [secret, authenticator] = [round % 2 ? OLD : SECRET, hash("md5", String(round), "buffer")];
      if (choose({ secret, password, authenticator }) !== secret) misjudged++;
    }
    t.equal(misjudged, 0, password);
  }
  const chap = { password: null, extra: [[Type.ChapPassword, Buffer.alloc(17)]] };
  t.equal(choose(chap), OLD, "one without a password is taken to have the old secret");
});

t.test("a previous secret that changes nothing is pointed out", async (t) => {
  const same = clientBlock("edge", "127.0.0.1", `previous_secret = ${SECRET}`);
  const { clients, warnings } = await readClients(writeFiles({ "clients.conf": same }));
  t.equal(clients.all[0].previous, undefined);
  t.match(warnings, [/'previous_secret' has no effect/]);
});
