import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { PostgresDatabase } from "#engine/db/postgres/database.js";
import { statement } from "#engine/db/sql.js";
import { eventually, testEnvironment } from "../../support/environment.js";
import { needs } from "../../support/peers.js";
import { freePort } from "../../support/ports.js";
import { startPostgres } from "../../support/postgres.js";

function open(t, url) {
  const database = new PostgresDatabase({ url: new Secret(url) }, testEnvironment().log);
  t.teardown(() => database.close());
  return database;
}

t.test("on a real server", needs("postgres"), async (t) => {
  const postgres = await startPostgres();
  t.teardown(postgres.stop);
  const url = await postgres.createDatabase();
  const withHosts = (...ports) => url.replace(/127[^/]*/, ports.map((port) => `127.0.0.1:${port}`).join());
  const [one, closed] = [statement("select 1 as one"), await freePort()];

  t.same(await open(t, withHosts(closed, postgres.port)).all(one), [{ one: 1 }], "a dead host is skipped");
  await t.rejects(open(t, withHosts(closed, closed)).all(one), /no host is the primary.*ECONNREFUSED/);
  const twin = await startPostgres({ primary: postgres });
  t.teardown(twin.stop);
  await t.rejects(open(t, withHosts(twin.port, closed)).all(one), /read-only/);
  await t.rejects(open(t, withHosts(postgres.port, postgres.port)).all(one), /both .* take writes/);

  await postgres.configure("synchronous_standby_names", "absent");
  await eventually(
    async () =>
      (await postgres.query(url, "show synchronous_standby_names")).rows[0].synchronous_standby_names,
  );
  const waiting = open(t, url).transaction((transaction) =>
    transaction.run([statement("create table t ()")]),
  );
  const refused = t.rejects(waiting, /stopped waiting for its standby/);
  const cancel = "select pg_cancel_backend(pid) from pg_stat_activity where wait_event = 'SyncRep'";
  await eventually(async () => (await postgres.query(url, cancel)).rowCount);
  await refused;
});
