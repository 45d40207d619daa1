import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import t from "tap";
import { followDaemon } from "#daemon/control/client.js";
import { serveControl } from "#daemon/control/server.js";
import { Tracer } from "#radius/server/trace.js";
import { Type } from "#radius/wire/numbers.js";
import { eventually } from "../../support/environment.js";
import { scratch } from "../../support/scratch.js";
import { openDevice, requestBytes, startServer } from "../fixtures.js";
import { BY, openSite } from "../site.js";

t.test("nothing is collected while nobody follows", async (t) => {
  const tracer = new Tracer(Date.now);
  const { port, checked } = await startServer(t, { tracer });
  const { ask } = await openDevice(t, port);
  const seen = [];
  const stop = tracer.follow((request) => seen.push(request));
  const request = requestBytes();
  await ask(request);
  await ask(request);
  stop();
  await ask();
  t.same(
    seen.map(({ steps }) => steps.at(-1).isRepeat),
    [false, true],
  );
  t.same(
    checked.map(({ observe }) => typeof observe),
    ["function", "undefined"],
  );
});

t.test("no password, hash, key or State is in a trace", async (t) => {
  const tracer = new Tracer(Date.now);
  const { at, enroll, policy } = await openSite(t, { edge: [] }, { tracer });
  const { code } = await enroll("alice", { pin: "" });
  await policy("steps", "authentication", "challenge_response=hotp");
  const seen = [];
  tracer.follow((request) => seen.push(request));
  for (const [counter, by] of Object.keys(BY).entries()) await at.edge(code(counter), { by });
  await at.edge("");

  const decisions = seen.map(({ steps }) => steps[0].entry.outcome);
  t.same(decisions, ["ACCEPT", "ACCEPT", "ACCEPT", "CHALLENGE"]);
  const attributes = seen.flatMap(({ packet, steps }) => [
    ...packet.attributes,
    ...steps.at(-1).packet.attributes,
  ]);
  const readable = [Type.UserName, Type.ReplyMessage, Type.Prompt];
  for (const { type, value } of attributes.filter(({ type }) => !readable.includes(type))) {
    t.match(value, type === Type.VendorSpecific ? /^00000137..$/ : /^$/);
  }
});

t.test("a follower that falls behind loses items and is told, and there are eight at most", async (t) => {
  const folder = scratch();
  const takers = new Set();
  const feeds = { trace: (_, take) => (takers.add(take), () => takers.delete(take)) };
  t.teardown(await serveControl(folder, {}, feeds));
  const feed = await followDaemon(folder, "trace", {});
  t.same((await feed.next()).value, { ready: true });
  const [take] = takers;
  for (let item = 0; item < 400; item++) take("x".repeat(10_000));
  let taken = 0;
  for await (const { lost } of feed) {
    if (lost === undefined) taken++;
    else {
      t.equal(taken + lost, 400);
      break;
    }
  }
  await eventually(() => takers.size === 0);

  for (let follower = 0; follower < 8; follower++) {
    const socket = connect(join(folder, "control.sock"));
    socket.write('{"name":"trace","input":[{}]}\n');
    await once(socket, "data");
  }
  await t.rejects((await followDaemon(folder, "trace", {})).next(), /8 commands are following/);
});
