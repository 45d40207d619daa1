import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { readPruneRules } from "#admin/audit/prune-rules.js";
import { AuditLog } from "#engine/audit/log.js";
import { pruneAudit } from "#engine/audit/prune.js";
import { searchAudit } from "#engine/audit/search.js";
import { withDialect } from "#engine/db/json-rows.js";
import { verifyAudit } from "#engine/audit/verify.js";
import { DAY } from "#engine/base/duration.js";
import { withDatabase } from "#engine/config/installation.js";
import { testStorage } from "../../support/engine.js";
import { testEnvironment } from "../../support/environment.js";
import { needs } from "../../support/peers.js";
import { createSharedDatabase } from "../../support/postgres.js";
import { scratch } from "../../support/scratch.js";

const NOW = Date.UTC(2030, 0, 1);
const { privateKey, publicKey } = generateKeyPairSync("ed25519");
const ofUsers = (...users) => ({
  by: "age",
  rules: [{ days: 0, matches: ({ login }) => users.includes(login) }],
});
const EVERYTHING = { by: "count", high: 0, low: 0 };

async function openLog(t, url) {
  const environment = testEnvironment();
  const database = await withDatabase(testStorage(url), environment, { create: true }, async (open) => open);
  t.teardown(() => database.close());
  const logs = { one: undefined, two: undefined };
  const all = (sql) => database.all({ sql, parameters: [] });
  return {
    database,
    /** One commit, with a row for each letter or entry. */
    async write(rows, node = "one") {
      logs[node] ??= new AuditLog(database, node, privateKey, environment.log);
      await logs[node].begin();
      const entries = [...rows].map((row) => ({
        time: NOW,
        origin: { action: "login" },
        success: true,
        ...(typeof row === "string" ? { login: row } : row),
      }));
      await logs[node].commit(async () => ({ entries }));
    },
    prune: (retention, more) =>
      pruneAudit(database, privateKey, { retention, now: NOW, dryRun: false, ...more }),
    sql: (sql) => database.transaction((transaction) => transaction.run([{ sql, parameters: [] }])),
    problems: async () =>
      (
        await database.snapshot((reader) => verifyAudit(withDialect(database, reader), publicKey))
      ).problems.join("\n"),
    logins: async () => (await all("select login from audit order by id")).map(({ login }) => login).join(""),
    gaps: async () =>
      (await all("select * from audit_gap order by node, seq")).map((gap) => `${gap.first_seq}-${gap.seq}`),
    search: async () =>
      (await searchAudit(database, publicKey, { text: {} }, { page: 1, pageSize: 1000, order: "asc" })).items,
  };
}

function contract(t, newUrl) {
  t.test("watermarks count the rows of all nodes", async (t) => {
    const log = await openLog(t, await newUrl());
    for (const [rows, node] of [
      ["ab", "one"],
      ["cd", "two"],
      ["ef", "one"],
    ])
      await log.write(rows, node);
    t.match(await log.prune({ by: "count", high: 6, low: 3 }), { removed: 0 });
    t.match(await log.prune({ by: "count", high: 5, low: 3 }, { dryRun: true }), { removed: 3 });
    t.equal(await log.logins(), "abcdef");
    t.match(await log.prune({ by: "count", high: 5, low: 3 }), { removed: 3 });
    t.equal(await log.logins(), "def");
    await log.prune(EVERYTHING);
    t.equal(await log.problems(), "");
    await log.write("g");
    t.same([await log.problems(), await log.gaps()], ["", ["1-4", "1-2"]]);
  });

  t.test("gaps merge across steps and runs, while rows are added", async (t) => {
    const log = await openLog(t, await newUrl());
    for (let commit = 0; commit < 12; commit++) await log.write(`${"a".repeat(198)}ba`);
    const writes = [];
    await log.prune(ofUsers("a"), { onProgress: () => writes.push(log.write("c")) });
    await Promise.all(writes);
    t.ok(writes.length > 1);
    t.equal((await log.gaps()).length, 13);
    t.ok((await log.search()).every(({ sealed, continuous }) => sealed && continuous));
    await log.prune(ofUsers("b"));
    t.same([await log.problems(), await log.gaps()], ["", ["1-2400"]]);
  });

  t.test("a second pruner at the same time does no harm", async (t) => {
    const log = await openLog(t, await newUrl());
    await log.write("abab");
    await Promise.allSettled([log.prune(ofUsers("a")), log.prune(EVERYTHING)]);
    t.equal(await log.problems(), "");
  });
}

t.test("SQLite", async (t) => contract(t, () => undefined));
t.test("PostgreSQL", needs("postgres"), async (t) => {
  contract(t, createSharedDatabase);
});

const copyOfRow = (
  from,
  seq,
) => `insert into audit select 100, node, ${seq}, time, action, success, outcome, reason,
  login, realm, resolver, administrator, serial, token_type, client, client_name, user_agent, info, detail,
  policies, hash, seal, account, calling_station from audit where seq = ${from}`;

// The log is "ab", "ccd", "ef" and "g", with c pruned.
const TAMPERINGS = {
  "a row changed": "update audit set login = 'x' where seq = 6",
  "a row made to look old": "update audit set time = 0 where seq = 8",
  "a row moved to the front": "update audit set id = 0 where seq = 5",
  "a row moved to the back": "update audit set id = 100 where seq = 2",
  "a seal changed": "update audit set seal = 'AAAA' where seq = 7",
  "the first row removed": "delete from audit where seq = 1",
  "the row before a gap removed": "delete from audit where seq = 2",
  "the row after a gap removed": "delete from audit where seq = 5",
  "the newest row removed": "delete from audit where seq = 8",
  "a gap removed": "delete from audit_gap",
  "a row put into a gap": copyOfRow(2, 3),
  "a row put at a gap's end": copyOfRow(2, 4),
  "a gap widened over a removed row":
    "update audit_gap set seq = 5, hash = (select hash from audit where seq = 5); delete from audit where seq = 5",
  "a gap forged with a commit's seal": `insert into audit_gap select node, 8, 8, id,
    (select hash from audit where seq = 7), hash, seal from audit where seq = 8; delete from audit where seq = 8`,
};

for (const [name, tampering] of Object.entries(TAMPERINGS)) {
  t.test(`${name} is found, also after pruning everything`, async (t) => {
    const log = await openLog(t);
    for (const rows of ["ab", "ccd", "ef", "g"]) await log.write(rows);
    await log.prune(ofUsers("c"));
    for (const sql of tampering.split(";")) await log.sql(sql);
    t.not(await log.problems(), "");
    await log.prune(EVERYTHING);
    await log.write("h");
    await log.prune(EVERYTHING);
    t.not(await log.problems(), "");
  });
}

t.test("a commit that does not verify stays, and the others go", async (t) => {
  const log = await openLog(t);
  for (const rows of ["ab", "cd", "ef"]) await log.write(rows);
  await log.sql("update audit set login = 'x' where seq = 4");
  t.same(await log.prune(EVERYTHING), { removed: 4, suspect: 2, unsent: 0 });
  t.equal(await log.logins(), "cx");
});

t.test("whatever is pruned in whatever order, the rest verifies and no two gaps touch", async (t) => {
  const log = await openLog(t);
  const user = fc.constantFrom(..."abc");
  const round = fc.tuple(fc.array(fc.array(user, { minLength: 1, maxLength: 4 }), { maxLength: 3 }), user);
  let expected = "";
  for (const [commits, pruned] of fc.sample(round, { seed: 1, numRuns: 30 })) {
    for (const rows of commits) await log.write(rows);
    await log.prune(ofUsers(pruned));
    expected = (expected + commits.flat().join("")).replaceAll(pruned, "");
    const ends = (await log.gaps()).map((gap) => gap.split("-").map(Number));
    const touches = ends.some(([first], index) => first === ends[index - 1]?.[1] + 1);
    const unsealed = (await log.search()).filter(({ sealed, continuous }) => !sealed || !continuous);
    t.same([await log.logins(), await log.problems(), touches, unsealed], [expected, "", false, []]);
  }
});

function rulesIn(content) {
  const path = join(scratch(), "rules.yaml");
  writeFileSync(path, content);
  return readPruneRules(path);
}

t.test("the first rule that matches a row decides", async (t) => {
  const text =
    "# Ours\n- rotate: 0\n  user: ^007$\n- rotate: 100\n  success: false\n  action: log\n- Rotate: 10\n  date: ^2029-12\n";
  for (const content of [text, Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le")]) {
    const log = await openLog(t);
    const aged = (login, days, success = true) => ({ login, time: NOW - days * DAY, success });
    await log.write([
      aged("a", 200),
      aged("b", 101, false),
      aged("c", 11, false),
      aged("d", 11),
      aged("e", 9),
      "007",
      "7",
    ]);
    await log.prune({ by: "age", rules: rulesIn(content) });
    t.equal(await log.logins(), "ace7");
  }
});

t.test("a mistake in the rules is named with its line", async (t) => {
  const mistakes = {
    "- rotate: 1\n  usr: x": /:2: unknown column 'usr'; did you mean 'user'/,
    "- rotate: 1\n  user: (": /:2: bad regular expression/,
    "- rotate: 1\n  user:": /:2: user has no pattern/,
    "- rotate: 1\n  user: [ab]": /:2: the value must be text/,
    "- rotate: 1\n  user: a\n  user: b": /:3: Map keys must be unique/,
    "- rotate: 1\n  user: !nagios x": /:2: .*tag/,
    "- rotate: -1\n  user: a": /:1: rotate: must be a whole number/,
    "- user: a": /:1: the rule has no 'rotate/,
    "- rotate: 1": /:1: the rule names no column/,
    "rotate: 1": /must be a list/,
    "": /must be a list/,
  };
  for (const [text, message] of Object.entries(mistakes)) t.throws(() => rulesIn(text), message, text);
});

t.test("a rule matches an accent however it is composed", async (t) => {
  const forms = ["NFC", "NFD"].map((form) => "jürgen".normalize(form));
  for (const user of forms) {
    const [{ matches }] = rulesIn(`- rotate: 1\n  user: ^${user}$`);
    for (const login of forms) t.ok(matches({ login }));
  }
});
