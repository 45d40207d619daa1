// The forwarder in this process, with short times, against a collector that the test controls.
import { once } from "node:events";
import { createServer } from "node:net";
import pg from "pg";
import t from "tap";
import { buildAuditForwardConfig, loadCollector } from "#daemon/config/audit-forward.js";
import { AuditForwarder } from "#daemon/forward/forwarder.js";
import { FEED_LEASE_MS } from "#engine/audit/feed.js";
import { recordLocalChange } from "#engine/audit/operations/audit.js";
import { readAuditOnward } from "#engine/audit/operations/cursor.js";
import { moveAuditFeed } from "#engine/audit/operations/feed.js";
import { openEngine, testStorage } from "../support/engine.js";
import { eventually, testEnvironment } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { createSharedDatabase } from "../support/postgres.js";

const TIMES = { pollMs: 10, roundMs: 50, retryMs: 20, renewMs: 50, stopMs: 60_000 };

/** While `isLosing`, it reads what comes and resets the connection. */
async function startCollector(t) {
  const collector = { details: [], lost: 0, isLosing: false };
  const server = createServer((socket) => {
    let rest = "";
    socket.on("error", () => undefined);
    socket.setEncoding("utf8").on("data", (text) => {
      if (collector.isLosing) return void (collector.lost++, socket.resetAndDestroy());
      const lines = (rest + text).split("\n");
      rest = lines.pop();
      collector.details.push(...lines.map((line) => JSON.parse(line.slice(line.indexOf("{"))).detail));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => void server.close());
  return Object.assign(collector, { url: `tcp://127.0.0.1:${server.address().port}` });
}

async function openNode(t, options) {
  const node = await openEngine(t, options);
  const environment = { ...node.environment, elapsed: () => performance.now() };
  return {
    ...node,
    write: (detail) => node.perform(recordLocalChange, { detail }),
    caughtUp: () => eventually(async () => (await node.engine.auditFeed.state()).lagRows === 0),
    forward({ url }) {
      const collector = loadCollector(buildAuditForwardConfig("/", { url, format: "json" }));
      const forwarder = new AuditForwarder(node.engine.auditFeed, collector, environment, TIMES);
      t.teardown(() => forwarder.stop());
      return forwarder;
    },
  };
}

async function openTwoNodes(t) {
  const [url, environment] = [await createSharedDatabase(), testEnvironment()];
  const one = await openNode(t, { storage: testStorage(url), environment });
  const storage = { ...testStorage(url), keysFolder: one.storage.keysFolder };
  return { url, environment, one, two: await openNode(t, { storage, environment }) };
}

t.test("rows that were written into a connection that broke are sent again", async (t) => {
  const [node, collector] = [await openNode(t), await startCollector(t)];
  collector.isLosing = true;
  await node.write("a");
  node.forward(collector);
  await eventually(() => collector.lost > 1);
  t.match(await node.engine.auditFeed.state(), { lagRows: 1, problem: /closed the connection/ });
  collector.isLosing = false;
  await node.caughtUp();
  t.same(collector.details, ["a"]);
  t.same(
    node.environment.logged.map(({ message }) => message),
    ["cannot forward the audit log; its rows wait in the database", "the audit log is forwarded again"],
  );
});

t.test("after a stop, another collector goes on where the first ended", async (t) => {
  const [node, first, second] = [await openNode(t), await startCollector(t), await startCollector(t)];
  await node.write("a");
  const forwarder = node.forward(first);
  await eventually(() => first.details.length > 0);
  await forwarder.stop();
  await node.write("b");
  node.forward(second);
  await node.caughtUp();
  t.same([first.details, second.details], [["a"], ["b"]]);
});

t.test("a running feed can be moved back, and a waiting one to the end", async (t) => {
  const [node, collector] = [await openNode(t), await startCollector(t)];
  await node.write("skipped");
  t.same(await node.perform(moveAuditFeed), { before: 1, after: 0 });
  const from = node.environment.advance(1000);
  await node.write("twice");
  node.forward(collector);
  await node.caughtUp();
  await node.perform(moveAuditFeed, { from });
  await node.caughtUp();
  t.same(
    collector.details.filter((detail) => !detail.startsWith("the feed goes on")),
    ["twice", "twice"],
  );
});

t.test("a chain that ends before the place is sent anew", async (t) => {
  const node = await openNode(t);
  await node.write("a");
  const { cursor } = await node.engine.auditFeed.readAfter(new Map(), 10);
  const ahead = new Map([...cursor].map(([name, seq]) => [name, seq + 5]));
  t.match((await node.engine.auditFeed.readAfter(ahead, 10)).rows, [{ detail: "a" }]);
});

t.test("two nodes send each row once, and one takes over from the other", needs("postgres"), async (t) => {
  const [{ one, two }, collector] = [await openTwoNodes(t), await startCollector(t)];
  const forwarder = one.forward(collector);
  await one.write("a");
  await one.caughtUp();
  two.forward(collector);
  await Promise.all([one.write("b"), two.write("c")]);
  await two.caughtUp();
  await forwarder.stop();
  await one.write("d");
  await two.caughtUp();
  t.same(collector.details.sort(), ["a", "b", "c", "d"]);
});

t.test("the lease of a node that is gone runs out, and its rows go out too", needs("postgres"), async (t) => {
  const [{ one, two, environment }, collector] = [await openTwoNodes(t), await startCollector(t)];
  await one.write("a");
  t.ok(await one.engine.auditFeed.acquire());
  t.notOk(await two.engine.auditFeed.acquire());
  environment.advance(FEED_LEASE_MS + 1);
  two.forward(collector);
  await two.caughtUp();
  t.same(collector.details, ["a"]);
  t.notOk(await one.engine.auditFeed.confirm(new Map()), "the old holder cannot move the place");
});

t.test("neither feed nor cursor skips a row that commits after a higher id", needs("postgres"), async (t) => {
  const [{ url, one, two }, collector] = [await openTwoNodes(t), await startCollector(t)];
  const client = new pg.Client(url);
  await client.connect();
  t.teardown(() => client.end());
  // The late row has its id, and then waits for this client's lock.
  await client.query(`select pg_advisory_lock(1);
    create function wait() returns trigger language plpgsql as 'begin perform pg_advisory_xact_lock(1); return null; end';
    create trigger wait after insert on audit for each row when (new.detail = 'late') execute function wait()`);
  async function readOn(from) {
    const { batches, cursor } = await two.perform(readAuditOnward, { cursor: from });
    const rows = [];
    for await (const batch of batches) rows.push(...batch);
    return { rows, cursor };
  }
  two.forward(collector);
  const late = one.write("late");
  const waiting = `select 1 from pg_locks where locktype = 'advisory' and not granted
    and database = (select oid from pg_database where datname = current_database())`;
  await eventually(async () => (await client.query(waiting)).rowCount > 0);
  await two.write("early");
  await two.caughtUp();
  const first = await readOn([]);
  await client.query("select pg_advisory_unlock(1)");
  await late;
  await two.caughtUp();
  const second = await readOn(first.cursor);
  t.same(collector.details, ["early", "late"]);
  t.match(
    [first.rows, second.rows],
    [
      { length: 1, 0: { detail: "early" } },
      { length: 1, 0: { detail: "late" } },
    ],
  );
  t.ok(second.rows[0].id < first.rows[0].id);
});
