import { generateKeyPairSync } from "node:crypto";
import t from "tap";
import { AuditLog } from "#engine/audit/log.js";
import { readAuditBatches, searchAudit } from "#engine/audit/search.js";
import { verifyAudit } from "#engine/audit/verify.js";
import { withDatabase } from "#engine/config/installation.js";
import { testEnvironment } from "../../support/environment.js";
import { connect, onBothDatabases } from "../db/support.js";

const { privateKey, publicKey } = generateKeyPairSync("ed25519");
const ROWS = 2400;

/** Two nodes commit ten rows in turns, so the rows 1 to 10, 21 to 30 and so on are the first one's. */
async function longLog(t, storage) {
  const environment = testEnvironment();
  await withDatabase(storage, environment, { create: true }, (database) => database.close());
  const { database, sql } = await connect(t, storage);
  const logs = ["one", "two"].map((node) => new AuditLog(database, node, privateKey, environment.log));
  for (const log of logs) await log.begin();
  const entryOf = (id) => ({
    time: 0,
    origin: { action: "login", callingStation: id % 100 === 0 ? `192.0.2.${id % 200}` : undefined },
    success: id % 50 !== 0,
    reason: id % 50 === 0 ? ["wrong_code", "wrong_pin"][(id / 50) % 2] : undefined,
    login: `user${id % 40}`,
  });
  for (let commit = 0; commit < ROWS / 10; commit++) {
    const entries = Array.from({ length: 10 }, (_, index) => entryOf(commit * 10 + index + 1));
    await logs[commit % 2].commit(async () => ({ entries }));
  }
  async function download(text = {}) {
    const rows = [];
    for await (const batch of readAuditBatches(database, publicKey, { text })) rows.push(...batch);
    const idsOf = (test) => rows.filter(test).map(({ id }) => id);
    return {
      ids: idsOf(Boolean),
      unsealed: idsOf((it) => !it.sealed),
      afterHole: idsOf((it) => !it.continuous),
    };
  }
  const count = async (text) =>
    (await searchAudit(database, publicKey, { text }, { page: 1, pageSize: 1, order: "desc" })).total;
  return { sql, download, count, verify: (onProgress) => verifyAudit(database, publicKey, onProgress) };
}

const downFrom = (first, length, step = 1) => Array.from({ length }, (_, index) => first - index * step);

onBothDatabases(t, (t, newStorage) => {
  t.test("a log of several batches", async (t) => {
    const { sql, download, count, verify } = await longLog(t, await newStorage());
    for (const [calling_station, total] of Object.entries({
      "192.0.2.0": 12,
      "192.*": 24,
      "*": ROWS,
      "": ROWS - 24,
    }))
      t.equal(await count({ calling_station }), total, `the calling station '${calling_station}'`);
    for (const [reason, total] of Object.entries({ wrong_pin: 24, "wrong*": 48, "*": ROWS, "": ROWS - 48 }))
      t.equal(await count({ reason }), total, `the reason '${reason}'`);
    t.same(await download(), { ids: downFrom(ROWS, ROWS), unsealed: [], afterHole: [] });
    const steps = [];
    t.same((await verify((done, total) => steps.push(done / total))).problems, []);
    t.same(
      steps,
      [1000, 1200, 2200, 2400].map((done) => done / ROWS),
    );

    await sql("update audit set info = 'changed' where id = 1403");
    await sql("update audit set seal = (select seal from audit where id = 10) where id = 810");
    await sql("delete from audit where id = 42");
    t.has(await download(), { unsealed: [1403, 1402, 1401, ...downFrom(810, 10), 43, 41], afterHole: [43] });
    t.same(await download({ login: "user3" }), {
      ids: downFrom(2363, 60, 40),
      unsealed: [1403, 803, 43],
      afterHole: [43],
    });
    t.match((await verify()).problems, [/before row 43/, /row 810.*seal/, /row 1403 was changed/]);

    if (t.parent.name !== "SQLite") return;
    await sql("update audit set login = jsonb(json_quote(login)) where id = 2001");
    t.match((await verify()).problems.at(-1), /row 2001 was changed/, "a blob does not pass for its text");
  });
});
