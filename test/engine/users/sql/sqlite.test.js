import { renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import t from "tap";
import { scratch } from "../../../support/scratch.js";
import { bareTable, fixtureFor, outage, testContract } from "./contract.js";

const fixture = fixtureFor({
  serialKey: "integer primary key",
  quote: '"',
  create() {
    const Database = join(scratch(), "users.sqlite");
    const run = (sql) => new Sqlite(Database).exec(sql).close();
    return { settings: { Driver: "sqlite", Server: "/", Database }, run };
  },
});

testContract(t, fixture);

t.test("columns without a type, with a collation, or with bytes", async (t) => {
  const { open, run } = await fixture(t);
  run(`create table odd (id, login collate nocase, note);
    insert into odd values (1, 'Bob', x'4af67267'), ('2', cast('eve' as blob), x'c3b6'), (0, 'Öz', 10)`);
  const settings = { Table: "odd", Map: '{"userid": "id", "username": "login", "givenname": "note"}' };
  const source = await open(settings);
  t.match(await source.findByLogin("BOB"), { id: "1", login: "Bob", attributes: { givenname: "Jörg" } });
  t.match(await source.findByLogin("eve"), { id: "2", attributes: { givenname: "ö" } });
  t.equal(await source.findById("x"), undefined);
  t.match(await source.search({ where: { username: "öZ" }, limit: 9 }), [{ id: "0" }]);
  t.match(await (await open({ ...settings, Encoding: "latin1" })).findById("2"), {
    attributes: { givenname: "Ã¶" },
  });
  t.equal(await (await open({ ...settings, Where: "id > 0" })).test(), "found 2 users");
});

t.test("a locked file is an outage, and holds nothing else up", async (t) => {
  const { open, settings } = await fixture(t);
  const source = await open({ conParams: "connect_timeout=4" });
  await source.test();
  const other = new Sqlite(settings.Database).exec("begin exclusive");
  await t.rejects(source.findByLogin("alice"), outage(/locked by another program/));
  setTimeout(() => other.close(), 300);
  t.ok(await source.findByLogin("alice"), "the timer ran while the question waited");
});

t.test("a slow view is given up", async (t) => {
  const { open, run } = await fixture(t);
  run(`create view slow as with recursive n(i) as (select 1 union all select i + 1 from n limit 25000000)
    select max(i) as id, 'alice' as login from n`);
  const source = await open({ ...bareTable("slow"), conParams: "connect_timeout=1" });
  await t.rejects(source.findByLogin("alice"), outage(/no answer within 1 s/));
});

t.test("follows a file that is replaced or removed", async (t) => {
  const [first, second] = [await fixture(t), await fixture(t)];
  const source = await first.open();
  t.ok(await source.findByLogin("alice"));
  second.run("delete from people where login = 'alice'");
  renameSync(second.settings.Database, first.settings.Database);
  t.equal(await source.findByLogin("alice"), undefined);
  rmSync(first.settings.Database);
  await t.rejects(source.findByLogin("zero"), outage(/database missing/));
  writeFileSync(first.settings.Database, "alice:x:1:1:::\n".repeat(100));
  await t.rejects(source.findByLogin("zero"), outage(/not a database/));
});
