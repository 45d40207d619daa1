// Logins that need one more step after the right password, in the EAP methods that can show a prompt.
import t from "tap";
import { Code } from "#radius/wire/numbers.js";
import { withRollouts } from "../../../engine/rollout/support.js";
import { needs } from "../../../support/peers.js";
import { GTC } from "./inner-methods.js";
import { openEapSite } from "./site.js";
import { avp, carrying, pap, PEAP, response, Supplicant, TTLS } from "./supplicant.js";

const [IDENTITY, NAK, EAP_MESSAGE] = [1, 3, 79];

/** Each opens a conversation up to the first password, and gives `type(text)`, which gives the next prompt. */
const METHODS = {
  async "TTLS with PAP"(peer) {
    await peer.open();
    return async (text) => String(await peer.say(pap("alice", text)));
  },
  async "TTLS with GTC"(peer) {
    let request;
    async function say(type, data) {
      request = await peer.say(avp(EAP_MESSAGE, response(request?.[9] ?? 0, type, Buffer.from(data))));
      return String(request.subarray(13));
    }
    await peer.open();
    await say(IDENTITY, "alice");
    if (request[12] !== GTC) await say(NAK, [GTC]);
    return (text) => say(GTC, text);
  },
  async "PEAP with GTC"(peer) {
    const say = (type, data) => peer.say(Buffer.concat([Buffer.of(type), Buffer.from(data)]));
    await peer.open({ maxVersion: "TLSv1.2" });
    await peer.say();
    if ((await say(IDENTITY, "alice"))[0] !== GTC) await say(NAK, [GTC]);
    return async (text) => {
      const request = await say(GTC, text);
      // Anything else is PEAP's result, which the peer repeats.
      if (request[0] !== GTC) await peer.say(response(request[1], request[4], request.subarray(5, 11)));
      return String(request.subarray(1));
    };
  },
  async "GTC without a tunnel"(peer) {
    await peer.respond(IDENTITY, Buffer.from("alice"));
    if (peer.eap[4] !== GTC) await peer.respond(NAK, Buffer.of(GTC));
    return async (text) => {
      await peer.respond(GTC, Buffer.from(text));
      return String(peer.eap.subarray(5));
    };
  },
};
const OUTER_TYPES = { TTLS, PEAP, GTC };

for (const [name, begin] of Object.entries(METHODS)) {
  t.test(name, needs("openssl"), async (t) => {
    const opened = await openEapSite(t, {
      edge: name.startsWith("GTC") ? ['eap_without_tunnel = "gtc"'] : [],
    });
    const site = await withRollouts(t, opened, { greetsAtOnce: true });
    async function connect() {
      const carry = async (bytes) => (await site.at.edge(null, { extra: carrying(bytes, peer.reply) })).reply;
      const peer = new Supplicant(carry, OUTER_TYPES[name.split(" ")[0]]);
      return { type: await begin(peer), code: () => peer.reply.code };
    }

    await site.policy("steps", "authentication", "passthru=userstore, enroll_via_multichallenge=hotp");
    const enrolling = await connect();
    t.match(
      await enrolling.type("alice-password"),
      /Open https:\S+ to set up your token, then type ok here\./,
    );
    const body = await enrolling.type("ok");
    t.equal(enrolling.code(), Code.AccessChallenge, "ok alone lets nobody in");
    await site.enrollBy({ body });
    await enrolling.type("ok");
    t.equal(enrolling.code(), Code.AccessAccept);

    await site.policy("steps", "authentication", "change_pin_via_validate");
    await site.policy("first", "enrollment", "change_pin_on_first_use");
    const token = await site.enroll("alice");
    for (const [counter, repeated, code] of [
      [0, "typo", Code.AccessReject],
      [1, "fresh", Code.AccessAccept],
    ]) {
      const changing = await connect();
      t.match(await changing.type(token.pass(counter)), "Please enter a new PIN");
      t.match(await changing.type("fresh"), "again");
      await changing.type(repeated);
      t.equal(changing.code(), code, `the new PIN is repeated as ${repeated}`);
    }
  });
}
