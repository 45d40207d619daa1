// An SMS centre that allows one session at a time, as carriers' do.
import t from "tap";
import { saveSmsGateway, testSmsGateway } from "#engine/delivery/operations/sms-gateways.js";
import { openEngine } from "../../support/engine.js";
import { eventually } from "../../support/environment.js";
import { startSmpp } from "../../support/senders.js";

async function openSender(t, options) {
  const { perform } = await openEngine(t);
  const save = (more) =>
    perform(saveSmsGateway, { name: "gw", module: "smpp", options: { ...options, ...more } });
  await save();
  const send = (phone = "+447700900123") => perform(testSmsGateway, { name: "gw", phone });
  return { save, send };
}

t.test("messages at the same time share one session, which outlives a refusal", async (t) => {
  const centre = await startSmpp(t);
  const { send } = await openSender(t, centre.options);
  const phones = Array.from({ length: 20 }, (_, index) => `4477009001${10 + index}`);
  t.ok((await Promise.all(phones.map(send))).every(({ works }) => works));
  t.same(centre.messages.map((each) => each.destination_addr).sort(), phones);
  centre.refusals.push("ESME_RINVDSTADR", "ESME_RTHROTTLED");
  t.match(await send(), { works: false, description: /submit_sm with ESME_RINVDSTADR/ });
  t.match(await send(), { works: true }, "a throttled message is sent again");
  t.same([centre.binds, centre.messages.length], [["ESME_ROK"], 21]);
  t.match(await new Promise((answered) => centre.bound.enquire_link(answered)), { command_status: 0 });
});

t.test("a session that the centre ends, or whose password changes, is replaced", async (t) => {
  const centre = await startSmpp(t);
  const { send, save } = await openSender(t, centre.options);
  await send();
  await new Promise((answered) => centre.bound.unbind(answered));
  t.match(await send(), { works: true });
  await save({ PASSWORD: "typo" });
  t.match(await send(), { description: /ESME_RINVPASWD/ });
});

t.test("another process waits until the idle session is given up", async (t) => {
  const centre = await startSmpp(t);
  const [daemon, command] = [await openSender(t, centre.options), await openSender(t, centre.options)];
  await daemon.send();
  t.match(await command.send(), { works: true });
  t.same([centre.binds[1], centre.binds.at(-1), centre.messages.length], ["ESME_RALYBND", "ESME_ROK", 2]);
});

t.test("a bind that stays refused is named, and the message is not sent later", async (t) => {
  const centre = await startSmpp(t);
  const { send, save } = await openSender(t, { ...centre.options, TIMEOUT: 1 });
  centre.bound = {};
  t.match(await send("111"), { works: false, description: /bind_transmitter with ESME_RALYBND/ });
  centre.bound = undefined;
  await save({ TIMEOUT: 30 });
  await send("222");
  t.same(
    centre.messages.map((each) => each.destination_addr),
    ["222"],
  );
});

t.test("closing the engine unbinds", async (t) => {
  const centre = await startSmpp(t);
  await t.test("while it is open", async (t) => {
    await (await openSender(t, centre.options)).send();
    t.equal(centre.unbinds, 0);
  });
  await eventually(() => centre.unbinds === 1);
});
