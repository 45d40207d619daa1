import { inspect } from "node:util";
import t from "tap";
import { verifyAuditLog } from "#engine/engine.js";
import { openEngine, openStaffEngine, outcome, testStorage } from "../../support/engine.js";
import { eventually } from "../../support/environment.js";
import { needs } from "../../support/peers.js";
import { freePort } from "../../support/ports.js";
import { startPostgres } from "../../support/postgres.js";
import { connect } from "./support.js";

t.test("while PostgreSQL is away nothing is spent or counted", needs("postgres"), async (t) => {
  const postgres = await startPostgres();
  t.teardown(postgres.stop);
  const storage = testStorage(await postgres.createDatabase());
  const { engine, environment, enroll, login, policy } = await openStaffEngine(t, { storage });
  await policy("open", "authentication", "passOnNoUser, passOnNoToken");
  const token = await enroll("alice");
  t.equal(await outcome(login("alice", token.pass(0))), "accept");

  postgres.stop();
  for (const password of [token.pass(1), "wrong"]) {
    t.match(await login("alice", password), { kind: "unavailable", backend: "database" });
    environment.advance(1000);
  }
  await t.rejects(engine.checkHealth(), { backend: "database" });

  postgres.start();
  t.match(await eventually(() => token.state().catch(() => undefined)), { failures: 0, counter: 1 });
  t.equal(await outcome(login("alice", token.pass(0))), "code_reused");
  t.equal(await outcome(login("alice", token.pass(1))), "accept");
  t.same((await verifyAuditLog(storage, environment)).problems, []);
});

t.test("without its audit row no verdict leaves", async (t) => {
  const { storage, enroll, login } = await openStaffEngine(t);
  const token = await enroll("alice");
  const { sql } = await connect(t, storage);
  await sql("create trigger full before insert on audit begin select raise(abort, 'disk full'); end");
  t.equal(await outcome(login("alice", token.pass(0))), "unavailable");
  t.equal(await outcome(login("alice", "wrong")), "unavailable");
  t.match(await token.state(), { counter: 0, failures: 0 });
  await sql("drop trigger full");
  t.equal(await outcome(login("alice", token.pass(0))), "accept");
});

t.test("an error never shows the database's password", async (t) => {
  const port = await freePort();
  for (const [password, expected] of [
    ["hunter2", { name: "Outage", backend: "database" }],
    ["hunter2/", { code: "bad_configuration", message: /database\.url/ }],
  ]) {
    const storage = testStorage(`postgres://tester:${password}@127.0.0.1:${port}/db`);
    const error = await openEngine(t, { storage }).catch((thrown) => thrown);
    t.match(error, expected);
    t.notMatch(inspect(error, { depth: 9 }), /hunter2/);
  }
});
