// The settings of a connection that a promise rests on. Few show their effect before a power cut, so most are read back.
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { PostgresPools } from "#engine/db/postgres/pools.js";
import { parsePostgresUrl } from "#engine/db/postgres/url.js";
import { statement } from "#engine/db/sql.js";
import { testStorage } from "../../support/engine.js";
import { eventually, testEnvironment } from "../../support/environment.js";
import { needs } from "../../support/peers.js";
import { startPostgres } from "../../support/postgres.js";
import { startRelay } from "../../support/relay.js";
import { connect } from "./support.js";

const readValue = async (reader, sql) => Object.values((await reader.all(statement(sql)))[0])[0];

t.test("SQLite", async (t) => {
  const storage = testStorage();
  writeFileSync(storage.database.file, "");
  const { database, sql } = await connect(t, storage);
  await sql("create table counter (value integer)");
  const pragma = (name) => database.transaction((writer) => readValue(writer, `pragma ${name}`));

  t.equal(await pragma("synchronous"), 2, "each commit is synced to disk");
  t.equal(await pragma("journal_mode"), "wal", "long reads hold up no login");
  t.equal(await pragma("foreign_keys"), 1, "what belongs to a token goes with it");
  t.equal(await pragma("busy_timeout"), 10_000, "a login waits for a command, but not for ever");
  t.equal(await pragma("journal_size_limit"), 64 * 2 ** 20, "an import leaves no huge journal");

  const write = statement("insert into counter values (1) returning value");
  await t.rejects(database.all(write), /readonly/, "only the writer writes");
  await t.rejects(database.background.all(write), /readonly/);
  await t.rejects(
    database.snapshot((reader) => reader.all(write)),
    /readonly/,
  );

  await sql("insert into counter values (0)");
  const other = await connect(t, storage);
  const increment = (database) =>
    database.transaction(async (transaction) => {
      const value = await readValue(transaction, "select value from counter");
      await sleep(200);
      await transaction.run([statement("update counter set value = ?", value + 1)]);
    });
  await other.sql("delete from counter where 1 = 0");
  await Promise.all([increment(database), increment(other.database)]);
  t.equal(await readValue(database, "select value from counter"), 2, "a transaction locks before it reads");
});

t.test("PostgreSQL", needs("postgres"), async (t) => {
  const postgres = await startPostgres();
  t.teardown(postgres.stop);
  const { url } = postgres;
  const open = async (t, url) => (await connect(t, testStorage(url))).database;
  const show = (reader, name) => readValue(reader, `show ${name}`);
  const showInTransaction = (database, name) => database.transaction((writer) => show(writer, name));

  await t.test(
    "a commit waits for every disk, whatever the server says and whenever it says it",
    async (t) => {
      const database = await open(t, url);
      for (const given of ["on", "off", "local", "remote_write", "remote_apply"]) {
        await postgres.configure("synchronous_commit", given);
        await eventually(async () => (await show(database, "synchronous_commit")) === given);
        const wanted = given === "remote_apply" ? given : "on";
        t.equal(await showInTransaction(database, "synchronous_commit"), wanted, given);
      }
      const lowered = await open(t, `${url}?options=-c%20synchronous_commit%3Dlocal`);
      t.equal(await showInTransaction(lowered, "synchronous_commit"), "on", "or the URL");
    },
  );

  await t.test("isolation does not follow the server's default", async (t) => {
    const database = await open(t, `${url}?options=-c%20default_transaction_isolation%3Dserializable`);
    t.equal(await showInTransaction(database, "transaction_isolation"), "read committed");
    await database.snapshot(async (reader) => {
      t.equal(await show(reader, "transaction_isolation"), "repeatable read");
      t.equal(await show(reader, "transaction_read_only"), "on");
    });
  });

  await t.test("the server ends work that takes too long", async (t) => {
    const database = await open(t, url);
    const idle = "idle_in_transaction_session_timeout";
    t.equal(await show(database, "statement_timeout"), "10s");
    t.equal(await showInTransaction(database, idle), "10s");
    t.equal(await show(database.background, "statement_timeout"), "5min");
    t.equal(await database.snapshot((reader) => show(reader, idle)), "5min");
  });

  await t.test(
    "an idle connection is kept alive, and a long read has a limit on this side too",
    async (t) => {
      const pools = new PostgresPools(
        { ...parsePostgresUrl(new Secret(url)), sslMode: "disable" },
        testEnvironment().log,
      );
      t.teardown(() => pools.close());
      const client = await pools.use("background", async (client) => client);
      const port = client.connection.stream.localPort.toString(16).toUpperCase().padStart(4, "0");
      // The kernel's timer 2 is the one for keep-alives.
      const hasTimer = new RegExp(`: \\w+:${port} \\S+ 01 \\S+ 02:`);
      await client.query("select 1");
      t.ok(hasTimer.test(readFileSync("/proc/net/tcp", "utf8")));
      t.equal(client.connectionParameters.query_timeout, 301_000);
      client.release();
    },
  );

  await t.test("a server that falls silent is given up", async (t) => {
    async function askThroughCut(cutAt, hosts) {
      const relay = await startRelay(t, postgres.port);
      const address = Array(hosts).fill(`127.0.0.1:${relay.port}`).join();
      const database = await open(t, url.replace(/127[^/]*/, address));
      void relay.cutAt(cutAt);
      const asking = database.all(statement("select 'marker'")).catch(({ message }) => message);
      const answer = await Promise.race([asking, sleep(40_000, "it still waits", { ref: false })]);
      relay.mend();
      return answer;
    }
    const cuts = [
      [/tester/, 1],
      [/marker/, 1],
      [/tester/, 2],
      [/pg_is_in_recovery/, 2],
    ];
    t.match(await Promise.all(cuts.map((cut) => askThroughCut(...cut))), [
      /timeout expired/,
      /read timeout/,
      /no host is the primary.*timeout expired/,
      /no host is the primary.*read timeout/,
    ]);
  });
});
