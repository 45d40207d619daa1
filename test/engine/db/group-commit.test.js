import t from "tap";
import { readRateTally, replaceTallyWrite } from "#engine/access/store/tallies.js";
import { openInstallation } from "#engine/config/installation.js";
import { GroupCommit } from "#engine/db/group-commit.js";
import { lookup, statement } from "#engine/db/sql.js";
import { verifyAuditLog } from "#engine/engine.js";
import { saveUseWrite } from "#engine/tokens/store/login-writes.js";
import { findTokenBySerial } from "#engine/tokens/store/tokens.js";
import { openStaffEngine } from "../../support/engine.js";
import { testEnvironment } from "../../support/environment.js";
import { onBothDatabases } from "./support.js";

const entry = (login) => ({ time: 1, origin: { action: "test" }, success: true, login });
const claiming = (subject) => replaceTallyWrite({ subject, rule: "r", times: undefined }, [1], 1);

onBothDatabases(t, (t, newStorage) => {
  async function open(t, given) {
    const [storage, environment] = [given ?? (await newStorage()), testEnvironment()];
    const { database, audit } = await openInstallation(storage, environment, true);
    t.teardown(() => database.close());
    const commits = new GroupCommit(audit);
    return {
      database,
      commit: (login, ...writes) => commits.commit(writes, entry(login)),
      column: async (sql) => (await database.all(statement(sql))).flatMap(Object.values),
      verify: () => verifyAuditLog(storage, environment),
    };
  }

  t.test("logins that arrive together share a commit", async (t) => {
    const { commit, column, verify } = await open(t);
    const results = await Promise.all(Array.from({ length: 600 }, (_, n) => commit("u", claiming(`${n}`))));
    t.same(new Set(results), new Set(["committed"]));
    t.ok((await column("select seq from audit where seal is not null")).length < 10);
    t.match(await verify(), { rows: 600, problems: { length: 0 } });
  });

  t.test("a write holds only if its row is as it was read", async (t) => {
    const { database, commit } = await open(t);
    await commit("first", claiming("x"));
    const tally = await readRateTally(database, "x", "r");
    t.equal(await commit("second", replaceTallyWrite(tally, [1, 2], 1)), "committed");
    t.equal(await commit("stale", replaceTallyWrite(tally, [1, 3], 1)), "conflict");
    t.same((await readRateTally(database, "x", "r")).times, [1, 2]);
  });

  t.test("a login with a conflict stores nothing, and takes no other with it", async (t) => {
    const { commit, column, verify } = await open(t);
    const results = await Promise.all([
      commit("first", claiming("contested")),
      commit("before", claiming("a")),
      commit("loser", claiming("b"), claiming("contested")),
      commit("after", claiming("c")),
    ]);
    t.same(results, ["committed", "committed", "conflict", "committed"]);
    t.same(await column("select subject from tally order by subject"), ["a", "c", "contested"]);
    t.same(await column("select login from audit order by login"), ["after", "before", "first"]);
    t.same((await verify()).problems, []);
  });

  async function withTokens(t, count) {
    const world = await openStaffEngine(t, { storage: await newStorage() });
    const serials = [];
    while (serials.length < count) serials.push((await world.enroll(undefined)).serial);
    const opened = await open(t, world.storage);
    const read = () => Promise.all(serials.map((serial) => findTokenBySerial(opened.database, serial)));
    return { ...opened, read, storage: world.storage };
  }

  t.test("a group saves each token as a lone login would, and only from its current version", async (t) => {
    const { commit, read, verify } = await withTokens(t, 4);
    const before = await read();
    const used = before.map((token, n) => ({
      ...token,
      ...{ counter: 2 ** 40 + n, failures: 10 + n, lockedAt: n % 2 ? null : 20 + n, attempts: 30 + n },
      ...{ successes: 40 + n, lastUsed: 50 + n, info: { note: `"\\ü${n}` }, spentCodes: `${n}` },
    }));
    const results = await Promise.all([
      commit("a", saveUseWrite(used[0])),
      commit("stale", saveUseWrite({ ...used[1], version: used[1].version - 1 })),
      commit("c", saveUseWrite(used[2])),
      commit("same token", saveUseWrite({ ...used[2], counter: 1 })),
      commit("d", saveUseWrite(used[3])),
    ]);
    t.same(results, ["committed", "conflict", "committed", "conflict", "committed"]);
    const saved = used.map((token) => ({ ...token, version: token.version + 1, storedInfo: token.info }));
    t.strictSame(await read(), saved.with(1, before[1]));
    t.same((await verify()).problems, []);
  });

  t.test("a login that leaves the tokeninfo as it is keeps it, alone and in a group", async (t) => {
    const { commit, read } = await withTokens(t, 3);
    const [lone, ...grouped] = await read();
    const use = (token) => commit("u", saveUseWrite({ ...token, counter: 7 }));
    await use(lone);
    await Promise.all(grouped.map(use));
    t.match(lone.info, { hashlib: "sha1" });
    t.same(
      (await read()).map(({ counter, info }) => [counter, info]),
      [lone, ...grouped].map(({ info }) => [7, info]),
    );
  });

  t.test("each value of a group reaches its own audit row, whatever the group's size", async (t) => {
    const { commit, column, verify } = await open(t);
    const logins = [];
    for (const size of [7, 8, 9, 17]) {
      const names = Array.from({ length: size }, (_, n) => `ü€${size}/${n}`);
      await Promise.all(names.map((name, n) => commit(name, ...(n % 2 ? [claiming(name)] : []))));
      logins.push(...names);
    }
    t.same(await column("select login from audit order by seq"), logins);
    t.same((await verify()).problems, []);
  });

  t.test("of two nodes that save the same tokens in opposite order, one wins each", async (t) => {
    const one = await withTokens(t, 12);
    const two = await open(t, { ...one.storage, nodeFile: `${one.storage.nodeFile}-2` });
    for (let round = 0; round < 5; round++) {
      const writes = (await one.read()).map(saveUseWrite);
      const [first, second] = await Promise.all([
        Promise.all(writes.map((write) => one.commit("one", write))),
        Promise.all(writes.toReversed().map((write) => two.commit("two", write))),
      ]);
      const pairs = first.map((result, n) => [result, second.at(-1 - n)].sort().join());
      t.same(new Set(pairs), new Set(["committed,conflict"]));
    }
    t.same((await one.verify()).problems, []);
  });

  t.test("look-ups of one tick each get their own rows, in order", async (t) => {
    const { database, commit } = await open(t);
    const tally = (subject, rule, expires) => replaceTallyWrite({ subject, rule }, [], expires);
    await commit("u", tally("a", "1", 5), tally("a", "2", 9), tally('b"\\', "3", 5));
    const sql = "select rule from tally where subject = ? and expires > ? order by rule desc";
    const rules = async (...key) => (await database.all(lookup(sql, ...key))).map(({ rule }) => rule);
    const askAll = () => Promise.all([rules("a", 0), rules("nobody", 0), rules('b"\\', 0), rules("a", 5)]);
    const wanted = [["2", "1"], [], ["3"], ["2"]];
    t.same(await askAll(), wanted);
    const sorted = "select rule, expires from tally where expires > ? order by expires desc, rule desc";
    t.match(
      await database.all(lookup(sorted, 0)),
      [{ rule: "2" }, { rule: "3" }, { rule: "1" }],
      "without an index",
    );
    const [, others] = await Promise.allSettled([rules("a\0", 0), askAll()]);
    t.same(others.value, wanted, "text that the server refuses fails no other look-up");
  });

  t.test("a failed write leaves no audit row and no gap", async (t) => {
    const { commit, column, verify } = await open(t);
    const broken = { statement: statement("delete from nowhere"), row: "z", conditional: false };
    await commit("before");
    await t.rejects(commit("broken", claiming("a"), broken), { backend: "database" });
    await commit("after");
    t.same(await column("select subject from tally"), []);
    t.match(await verify(), { rows: 2, problems: { length: 0 } });
  });
});
