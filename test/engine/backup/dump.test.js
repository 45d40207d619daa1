import { isUtf8 } from "node:buffer";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { dumpParts, loadDump, readDumpHeader } from "#engine/backup/index.js";
import { migrateSchema, openDatabase, statement, withDialect } from "#engine/db/index.js";
import { testEnvironment } from "../../support/environment.js";
import { scratch } from "../../support/scratch.js";

const MIB = 1024 * 1024;
const ALL_GAPS = statement("select * from audit_gap order by node, seq");

async function emptyFile(t) {
  const file = join(scratch(), "database");
  writeFileSync(file, "");
  const database = await openDatabase({ dialect: "sqlite", file }, testEnvironment().log);
  t.teardown(() => database.close());
  return { file, database };
}

/** Dumps a database with a row for each text, in a table whose key has two columns. */
async function dumpOf(t, texts) {
  const { database } = await emptyFile(t);
  await migrateSchema(database);
  const insert = (text, index) =>
    statement("insert into audit_gap values (?, 0, ?, -1, '', ?, '')", `node${index % 3}`, index, text);
  await database.transaction((transaction) => transaction.run(texts.map(insert)));
  const header = await readDumpHeader(database, database);
  const parts = [];
  for await (const part of dumpParts(withDialect(database, database), header)) parts.push(part);
  return { database, header, parts };
}

t.test("every row comes back, wherever the pages and parts end", async (t) => {
  const samples = ["", 'a "quote"\\', "two\nlines\0", "Zoë 😀", "x".repeat(3000)];
  for (const length of [1999, 2000, 4001]) {
    const texts = Array.from({ length }, (_, index) => samples[index % samples.length]);
    const { database, header, parts } = await dumpOf(t, texts);
    t.ok(parts.every(({ content }) => content.length < MIB + 4000));
    const copy = await emptyFile(t);
    await loadDump(copy, header, parts);
    t.equal(JSON.stringify(await copy.database.all(ALL_GAPS)), JSON.stringify(await database.all(ALL_GAPS)));
  }
});

t.test("half of a surrogate pair leaves the dump valid UTF-8", async (t) => {
  const { database, header } = await dumpOf(t, [""]);
  const update = statement("update audit_gap set hash = cast(x'eda080' as text)");
  await database.transaction((transaction) => transaction.run([update]));
  for await (const { table, content } of dumpParts(withDialect(database, database), header)) {
    if (table === "audit_gap") t.ok(content.length > 0 && isUtf8(content));
  }
});

t.test(
  "a row is taken in any spelling of JSON, but only with the table's columns and plain values",
  async (t) => {
    const { header, parts } = await dumpOf(t, []);
    const row = '{"node":"a","first_seq":0,"seq":1,"id":1,"previous_hash":"","hash":"","seal":""}';
    const load = async (line) =>
      loadDump(await emptyFile(t), header, [...parts, { table: "audit_gap", content: Buffer.from(line) }]);
    await t.resolves(load(row.replace('"node":"a","first_seq":0', '"first_seq": 0, "node": "a"')));
    for (const value of ["1.5", "9007199254740993", "01", "true", "[]", '"\t"', '1,"more":1', "1}{"]) {
      await t.rejects(
        load(row.replace('"id":1', `"id":${value}`)),
        /does not fit the table audit_gap/,
        value,
      );
    }
  },
);
