import t from "tap";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { startPostgres } from "../support/postgres.js";
import { startRelay } from "../support/relay.js";
import { installNodes, startLoad } from "./support.js";

async function twoNodes(t, urls) {
  const site = await installNodes(t, urls);
  await Promise.all(site.nodes.map((node) => node.start()));
  const load = startLoad(t, site);
  await load.until("accept");
  return { ...site, load };
}

t.test("the database is restarted, and then frozen", needs("postgres"), async (t) => {
  const postgres = await startPostgres({ durable: true });
  t.teardown(postgres.stop);
  const url = await postgres.createDatabase();
  const { load, nodes } = await twoNodes(t, [url, url]);

  postgres.stop();
  await load.until("silence");
  const replay = load.lastAccepted();
  postgres.start();
  t.same([...new Set(await replay(nodes[0]))], ["reject"]);
  await load.until("accept");

  postgres.signal("SIGSTOP");
  // Each silence takes a second, so this outlasts the time limit of a query.
  await load.until("silence", nodes[0], 16 * 13).finally(() => postgres.signal("SIGCONT"));
  await load.check();
});

t.test("a synchronous standby takes over, and the old primary comes back", needs("postgres"), async (t) => {
  const primary = await startPostgres({ durable: true });
  t.teardown(primary.stop);
  const url = await primary.createDatabase();
  const standby = await startPostgres({ primary });
  t.teardown(standby.stop);
  await primary.configure("synchronous_standby_names", "*");
  const isSynchronous = "select 1 from pg_stat_replication where sync_state = 'sync'";
  await eventually(async () => (await primary.query(url, isSynchronous)).rowCount);
  const listing = (one, two) => url.replace(`:${primary.port}`, `:${one.port},127.0.0.1:${two.port}`);
  const { load, nodes } = await twoNodes(t, [listing(primary, standby), listing(standby, primary)]);

  primary.stop();
  await load.until("silence");
  const replay = load.lastAccepted();
  standby.promote();
  await load.until("accept");
  t.same([...new Set(await replay(nodes[1]))], ["reject"]);

  primary.start();
  const cut = "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'watchword'";
  await standby.query(standby.url, cut);
  await load.check();
});

t.test("a node is cut off", needs("postgres"), async (t) => {
  const postgres = await startPostgres();
  t.teardown(postgres.stop);
  const url = await postgres.createDatabase();
  const cable = await startRelay(t, postgres.port);
  const { load, nodes } = await twoNodes(t, [url, url.replace(`:${postgres.port}`, `:${cable.port}`)]);

  // It holds the locks of the tokens that it was about to spend.
  await cable.cutAt(/commit\0/);
  await load.until("silence", nodes[1]);
  await load.until("accept", nodes[0]);
  cable.mend();
  await load.check();
});
