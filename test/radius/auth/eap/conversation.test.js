import fc from "fast-check";
import t from "tap";
import { Reassembly, splitIntoFragments } from "#radius/auth/eap/fragments.js";
import { IDLE_MS, MAX_SESSIONS } from "#radius/auth/eap/sessions.js";
import { METHODS } from "#radius/auth/eap/settings.js";
import { createTunnelContext } from "#radius/auth/eap/tunnel.js";
import { Code, Type } from "#radius/wire/numbers.js";
import { attributeValues } from "#radius/wire/packet.js";
import { makeAuthority } from "../../../support/certificates.js";
import { eventually } from "../../../support/environment.js";
import { needs } from "../../../support/peers.js";
import {
  acceptance,
  clientBlock,
  openDevice,
  requestBytes,
  startServer,
  TRANSACTION,
} from "../../fixtures.js";
import { avp, carrying, pap, PEAP, response, Supplicant, TTLS } from "./supplicant.js";

const packetOf = (eap, lastReply) => ({ user: "anonymous", password: null, extra: carrying(eap, lastReply) });
const peapResult = (id, status) => response(id, 33, [0x80, 3, 0, 2, 0, status]);

t.test("fragments fit their size, and add up to the message", async (t) => {
  const property = fc.property(
    fc.uint8Array({ maxLength: 3000, size: "max" }),
    fc.integer({ min: 6, max: 1015 }),
    (bytes, size) => {
      const [fragments, reassembly] = [splitIntoFragments(Buffer.from(bytes), size), new Reassembly()];
      const results = fragments.map((fragment) => reassembly.add(fragment));
      return (
        fragments.every(({ length }) => length <= size) &&
        results.pop().equals(bytes) &&
        !results.some(Boolean)
      );
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 5281 }));
});

t.test("without a certificate, EAP gets a reject that holds EAP-Failure", async (t) => {
  const { port, refused } = await startServer(t);
  const reply = await (await openDevice(t, port)).ask(packetOf(response(9, 1, "alice")));
  t.same([reply.code, attributeValues(reply, Type.EapMessage)], [Code.AccessReject, [Buffer.of(4, 9, 0, 4)]]);
  t.match(refused, [{ problem: /EAP, which is off/ }]);
});

t.test("conversations", needs("openssl"), async (t) => {
  const { cert, key } = makeAuthority().issue("radius.example", { aliases: 60 });
  const eap = { context: createTunnelContext({ cert, key }), methods: Object.values(METHODS) };

  async function start(t, options) {
    const server = await startServer(t, { eap, ...options });
    const device = await openDevice(t, server.port);
    function supplicant(type, carry = device.ask) {
      const peer = new Supplicant((bytes) => carry(packetOf(bytes, peer.reply)), type);
      return peer;
    }
    return { ...server, device, supplicant };
  }

  t.test("EAP-TTLS carries a challenge as Reply-Message inside the tunnel, and none outside", async (t) => {
    const { supplicant, checked, device } = await start(t, {
      rules: [{ attribute: "Reply-Message", value: "Hi" }],
    });
    const peer = await supplicant().open();
    t.same(await peer.say(pap("alice", "pin\0\x7fjunk\0")), avp(18, "please enter otp: "));
    await peer.say(pap("bob", "123456"));
    t.equal(peer.reply.code, Code.AccessAccept);
    t.match(checked[1], { user: "alice", transactionId: TRANSACTION }, "the name cannot change on the way");
    t.same(
      device.replies.flatMap((reply) => attributeValues(reply, Type.ReplyMessage)),
      [],
    );
  });

  t.test("PEAP cannot be ended with a result in place of a password, or after a refused one", async (t) => {
    const { supplicant, checked, refused } = await start(t);
    async function atPrompt() {
      const peer = await supplicant(PEAP).open();
      await peer.say();
      await peer.say(Buffer.from("\x01alice"));
      return peer;
    }
    const hasty = await atPrompt();
    await hasty.say(peapResult(hasty.eap[1], 1));
    t.same([hasty.reply.code, checked.length], [Code.AccessReject, 0]);

    const unhappy = await atPrompt();
    const [, id] = await unhappy.say(Buffer.from("\x06right"));
    await unhappy.say(peapResult(id, 2));
    t.equal(unhappy.reply.code, Code.AccessReject);
    t.match(refused[1], { user: "alice", problem: /refused PEAP's result/ });
  });

  t.test("a PEAP peer cannot keep its accept for later", async (t) => {
    const { supplicant, environment, refused } = await start(t);
    const peer = await supplicant(PEAP).open();
    await peer.say();
    await peer.say(Buffer.from("\x01alice"));
    const [, id] = await peer.say(Buffer.from("\x06right"));
    environment.advance(IDLE_MS - 1);
    await peer.say(peapResult(id, 1));
    t.equal(peer.reply.code, Code.AccessReject);
    t.match(refused, [{ problem: /took more than 60 s/ }]);
  });

  t.test("an outage is silence, and the retransmission is checked anew", async (t) => {
    const verdicts = [{ kind: "unavailable", backend: "database", message: "down" }, acceptance()];
    const { supplicant, device, dropped } = await start(t, { decide: () => verdicts.shift() });
    let isLogin = false;
    const peer = supplicant(TTLS, async (packet) => {
      const bytes = requestBytes(packet);
      if (isLogin) await device.send(bytes).then(() => eventually(() => dropped("unavailable")));
      return device.ask(bytes);
    });
    await peer.open();
    isLogin = true;
    await peer.say(pap("alice", "right"));
    t.equal(peer.reply.code, Code.AccessAccept);
  });

  t.test(
    "a response that is repeated in a new request gets the same answer, and a stray one none",
    async (t) => {
      const { supplicant, device, dropped } = await start(t);
      const peer = supplicant();
      const first = await peer.respond(1, "anonymous");
      const nak = packetOf(response(peer.eap[1], 3, [TTLS]), first);
      const answers = [await device.ask(nak), await device.ask(nak)];
      t.same(...answers.map((answer) => attributeValues(answer, Type.EapMessage)));
      await device.send(requestBytes(packetOf(response(99, TTLS, [0]), first)));
      t.ok(await eventually(() => dropped("stray_eap")));
    },
  );

  t.test("a code that may have been sent is not sent again", async (t) => {
    const decide = () => ({ kind: "unavailable", backend: "delivery", message: "timed out" });
    const { supplicant, device, dropped, checked } = await start(t, { decide });
    let isLogin = false;
    const peer = supplicant(TTLS, async (packet) => {
      if (isLogin)
        await device.send(requestBytes(packet)).then(() => eventually(() => dropped("undelivered")));
      return device.ask(packet);
    });
    await peer.open();
    isLogin = true;
    await peer.say(pap("alice", "pin"));
    t.same([peer.reply.code, checked.length], [Code.AccessReject, 1]);
  });

  t.test("an empty EAP-Message is answered by asking for the identity", async (t) => {
    const { supplicant, device } = await start(t);
    const peer = supplicant();
    peer.reply = await device.ask(packetOf(Buffer.alloc(0)));
    t.equal(peer.eap[4], 1);
    await (await peer.open()).say(pap("alice", "right"));
    t.equal(peer.reply.code, Code.AccessAccept);
  });

  t.test("a State works for its own device only, and not after the end", async (t) => {
    const conf = clientBlock("edge", "127.0.0.1") + clientBlock("other", "127.0.0.2");
    const { supplicant, device, port, checked } = await start(t, { conf });
    const other = await openDevice(t, port, { from: "127.0.0.2" });
    let last;
    const peer = supplicant(TTLS, async (packet) => {
      if (peer.reply) t.equal((await other.ask(packet)).code, Code.AccessReject);
      return device.ask((last = packet));
    });
    await (await peer.open()).say(pap("alice", "right"));
    t.equal(peer.reply.code, Code.AccessAccept);
    t.same([(await device.ask(last)).code, checked.length], [Code.AccessReject, 1]);
  });

  t.test("a silent conversation expires, with a line in the log", async (t) => {
    const { supplicant, environment, checked } = await start(t);
    const peer = await supplicant().open();
    environment.advance(IDLE_MS);
    await peer.say(pap("alice", "right"));
    t.same([peer.reply.code, checked], [Code.AccessReject, []]);
    t.ok(environment.logged.some(({ message }) => message === "EAP login abandoned"));
  });

  t.test("a peer that is never silent for long cannot keep its conversation open", async (t) => {
    const { supplicant, environment, refused } = await start(t);
    const peer = supplicant();
    await peer.respond(1, "anonymous");
    for (let round = 0; round < 4; round++) {
      environment.advance(IDLE_MS - 1);
      await peer.respond(PEAP, [0x40, 1]);
    }
    t.equal(peer.reply.code, Code.AccessReject);
    t.match(refused, [{ problem: /took more than 10 minutes/ }]);
  });

  t.test("the log says where a peer fell silent, under a name of bounded length", async (t) => {
    const { supplicant, environment } = await start(t);
    const [accepted, wordy] = [await supplicant(PEAP).open(), await supplicant(PEAP).open()];
    for (const plain of [undefined, "\x01alice", "\x06right"]) await accepted.say(plain);
    for (const plain of [undefined, `\x01${"a".repeat(2000)}`]) await wordy.say(plain);
    environment.advance(IDLE_MS);
    await wordy.say("\x06right");
    t.match(
      environment.logged.filter(({ message }) => message === "EAP login abandoned"),
      [
        { user: "alice", problem: /the login was right, but/ },
        { user: /^a{253}$/, problem: /after it gave its name/ },
      ],
    );
  });

  t.test("when the table is full, those who have shown a right PIN keep their place", async (t) => {
    const { supplicant } = await start(t);
    const [known, unknown] = [await supplicant().open(), await supplicant().open()];
    await known.say(pap("alice", "pin"));
    for (let count = 0; count < MAX_SESSIONS; count++) await supplicant().respond(1, "anonymous");
    await unknown.say(pap("alice", "right"));
    await known.say(pap("alice", "123456"));
    t.same([unknown.reply.code, known.reply.code], [Code.AccessReject, Code.AccessAccept]);
  });

  t.test("wrong framing and endless messages are refused", async (t) => {
    const { supplicant, refused } = await start(t);
    for (const [fragment, problem] of [
      [[], /wrong flags/],
      [[1], /version/],
      [[0x80, 0], /lacks its length/],
      [[0xc0, 0xff, 0, 0, 0, 1], /longer than 16384/],
      [[0x80, 0, 0, 0, 9, 1], /do not add up/],
      [[0x40], /is empty/],
      [[0], /broke off/],
      [[0, ...Buffer.from("this is not TLS")], /TLS failed/],
      [[0x40, ...Buffer.alloc(1000)], /longer than 16384/],
      [[0x40, 1], /more than 200 rounds/],
    ]) {
      const peer = supplicant();
      await peer.respond(1, "anonymous");
      while (peer.goesOn) await peer.respond(PEAP, fragment);
      t.match(refused.at(-1), { problem });
    }
  });

  t.test("credentials that PAP would refuse reach no user store", async (t) => {
    const { supplicant, refused, checked } = await start(t);
    for (const [plain, problem] of [
      [pap("alice", "x".repeat(129)), /longer than 128/],
      [pap("a".repeat(254), "right"), /longer than 253/],
      [pap("", "right"), /is empty/],
      [pap("ali\nce", "right"), /control characters/],
      [pap("alice", "right\tmore"), /control characters/],
      [Buffer.concat([pap("alice", "right"), avp(2, "other")]), /repeated/],
      [Buffer.concat([pap("alice", "right"), avp(200, "?")]), /unknown attribute 200/],
      [pap("alice", "right").subarray(0, 22), /wrong length/],
    ]) {
      await (await supplicant().open()).say(plain);
      t.match(refused.at(-1), { problem });
    }
    t.same(checked, []);
  });
});
