import t from "tap";
import { Code, Type } from "#radius/wire/numbers.js";
import { needs } from "../../support/peers.js";
import { openDevice } from "../fixtures.js";
import { openPushSite } from "../push-site.js";
import { openSite } from "../site.js";
import { openEapSite } from "./eap/site.js";
import { carrying, pap, Supplicant } from "./eap/supplicant.js";

async function askForNewPins({ policy }) {
  await policy("first", "enrollment", "change_pin_on_first_use, encrypt_pin");
  await policy("change", "authentication", "change_pin_via_validate");
}

t.test("a due PIN is changed by Access-Challenges, and MS-CHAPv2 is told why it is refused", async (t) => {
  const { at, policy, enroll } = await openSite(t);
  await askForNewPins({ policy });
  const token = await enroll("alice");
  const hashed = await at.edge(token.pass(0), { by: "MS-CHAPv2" });
  t.match([hashed.outcome, hashed.all("Reply-Message")], ["cannot_challenge", [/PIN must be changed/]]);

  const stateOf = ({ reply }) => [
    [Type.State, reply.attributes.find(({ type }) => type === Type.State).value],
  ];
  const first = await at.edge(token.pass(1));
  t.same(first.all("Reply-Message"), ["Please enter a new PIN"]);
  const second = await at.edge("fresh", { extra: stateOf(first) });
  t.equal((await at.edge("fresh", { extra: stateOf(second) })).outcome, "accept");
  t.equal((await at.edge("fresh" + token.code(2), { by: "MS-CHAPv2" })).outcome, "accept");
});

t.test("after a push, PAP is asked for the new PIN and MS-CHAPv2 is refused", async (t) => {
  const site = await openPushSite(t);
  await askForNewPins(site);
  const phone = await site.enrollPush("alice");
  t.equal((await phone.approving(site.at.edge("pin-", { by: "MS-CHAPv2" }))).outcome, "cannot_challenge");
  t.same((await phone.approving(site.at.edge("pin-"))).all("Reply-Message"), ["Please enter a new PIN"]);
});

t.test("the PIN is changed inside an EAP tunnel", needs("openssl"), async (t) => {
  const site = await openEapSite(t);
  await askForNewPins(site);
  const token = await site.enroll("alice");
  const device = await openDevice(t, site.port);
  const peer = new Supplicant((eap) => device.ask({ password: null, extra: carrying(eap, peer.reply) }));
  await peer.open({ maxVersion: "TLSv1.2" });
  t.match(String(await peer.say(pap("alice", token.pass(0)))), "Please enter a new PIN");
  t.match(String(await peer.say(pap("alice", "fresh"))), "Please enter the new PIN again");
  await peer.say(pap("alice", "fresh"));
  peer.socket.destroy();
  t.equal(peer.reply.code, Code.AccessAccept);
});
