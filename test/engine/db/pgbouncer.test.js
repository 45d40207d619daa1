import pg from "pg";
import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { statement } from "#engine/db/sql.js";
import { verifyAuditLog } from "#engine/engine.js";
import { createDriver } from "#engine/users/sql/postgres.js";
import { openEngine, openStaffEngine, outcome, testStorage } from "../../support/engine.js";
import { needs } from "../../support/peers.js";
import { startPgBouncer } from "../../support/pgbouncer.js";
import { createSharedDatabase } from "../../support/postgres.js";
import { connect } from "./support.js";

const SETTINGS = `select current_setting('statement_timeout') as statement, current_setting('synchronous_commit') as commit,
  current_setting('idle_in_transaction_session_timeout') as idle`;

async function askOnce(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

for (const mode of ["session", "transaction"]) {
  t.test(`PgBouncer in ${mode} mode`, needs("postgres", "pgbouncer"), async (t) => {
    const direct = await createSharedDatabase();
    const name = new URL(direct).pathname.slice(1);
    await askOnce(direct, `alter database ${name} set synchronous_commit = off`);
    // So few that in transaction mode every connection meets every session.
    const url = await startPgBouncer(t, direct, { mode, sessions: mode === "session" ? 40 : 3 });
    const storage = testStorage(url);

    await t.test("a code admits one login on two nodes", async (t) => {
      const one = await openStaffEngine(t, { storage });
      const { environment } = one;
      const two = await openEngine(t, {
        storage: { ...storage, nodeFile: `${storage.nodeFile}2` },
        environment,
      });
      const token = await one.enroll("alice");
      for (let counter = 0; counter < 10; counter++) {
        const logins = [one, two, one, two].map((node) => outcome(node.login("alice", token.pass(counter))));
        t.same((await Promise.all(logins)).sort(), ["accept", "code_reused", "code_reused", "code_reused"]);
      }
      t.same((await verifyAuditLog(storage, environment)).problems, []);
    });

    await t.test("time limits and durability hold", async (t) => {
      const { database } = await connect(t, storage);
      const read = async (reader) => (await reader.all(statement(SETTINGS)))[0];
      t.same(await database.transaction(read), { statement: "10s", idle: "10s", commit: "on" });
      t.has(await read(database), { statement: "10s" });
      t.has(await read(database.background), { statement: "5min" });
      t.has(await database.snapshot(read), { statement: "5min", idle: "5min" });
      const results = await Promise.allSettled(
        Array.from({ length: 60 }, (_, n) => database.all(statement("select 60 / ?::int as share", n % 3))),
      );
      const shares = results.map(({ value }) => value?.[0].share);
      t.same(shares, Array(20).fill([undefined, 60, 30]).flat(), "a read that fails disturbs no other");
    });

    await t.test("a user store has its time limit too", async (t) => {
      const { port, username } = new URL(url);
      const settings = {
        Server: "127.0.0.1",
        Port: Number(port),
        Database: name,
        User: username,
        poolTimeout: 5,
      };
      const connection = createDriver({ ...settings, Password: new Secret("unused") }).connect();
      t.teardown(() => connection.close());
      const ask = (text) => connection.query({ text, parameters: [] });
      t.not((await ask(SETTINGS))[0][0], "0");
      await ask("begin");
      t.not((await ask(SETTINGS))[0][0], "0");
      await ask("commit");
    });

    for (let session = 0; session < 3; session++)
      t.same(
        await askOnce(url, SETTINGS),
        [{ statement: "0", commit: "off", idle: "0" }],
        "no setting passes to others",
      );
  });
}
