import { appendFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { parseFields } from "#engine/base/fields.js";
import { secretText } from "#engine/base/secret.js";
import { parsePasswdLine } from "#engine/users/passwd/line.js";
import { passwdResolver } from "#engine/users/passwd/type.js";
import { testEnvironment } from "../../../support/environment.js";
import { scratch } from "../../../support/scratch.js";

// Made by mkpasswd.
const HASH = "$5$saltstring$5B8vYYiY.CVt1RlTTf8KbXBH3hsxY/GNooZaBBGWEc5";
const PASSWORD = secretText("Hello world!");

const line = (login, uid, hash = "x", gecos = "") => `${login}:${hash}:${uid}:100:${gecos}:/home:/bin/sh\n`;
const outage = (message) => ({ name: "Outage", message });

async function open(t, content) {
  const [fileName, environment] = [join(scratch(), "users"), testEnvironment()];
  writeFileSync(fileName, content);
  const source = await passwdResolver.open(parseFields(passwdResolver.settings, { fileName }), environment);
  t.teardown(() => source.close());
  return { source, fileName, environment };
}

t.test("settings", async (t) => {
  const parse = (settings) => parseFields(passwdResolver.settings, settings);
  t.throws(() => parse({ fileName: "users" }), /absolute path/);
  t.throws(() => parse({ fileName: "/a", filename: "/b" }), /different files/);
  t.throws(() => parse({ file: "/a" }), /unknown setting/);
  const { fileName } = await open(t, line("alice", 1));
  const respelt = await passwdResolver.open(parse({ filename: fileName }), testEnvironment());
  t.equal(await respelt.test(), "found 1 user");
  const system = await passwdResolver.open(parse({}), testEnvironment());
  t.match(await system.findByLogin("root"), { id: "0" });
});

t.test("finds and lists users, without their hashes", async (t) => {
  const description = "Alice van Dam,12,+1 202 555 0100,+1 303 555 0100,desk,alice@example.com";
  const { source } = await open(t, line("alice", 1001, HASH, description) + line("bob", 2) + line("bo", 3));
  const names = { givenname: "Alice", surname: "van Dam", email: "alice@example.com" };
  const attributes = { description, ...names, mobile: "+1 202 555 0100", phone: "+1 303 555 0100" };
  t.strictSame(await source.findByLogin("alice"), { id: "1001", login: "alice", attributes });
  t.strictSame(await source.findById("2"), { id: "2", login: "bob", attributes: {} });
  for (const login of ["Alice", "a*", "", "alice "]) t.equal(await source.findByLogin(login), undefined);
  const logins = async (where, limit) => (await source.search({ where, limit })).map(({ login }) => login);
  t.same(await logins({ username: "B*" }, 10), ["bob", "bo"]);
  t.same(await logins({ email: "*@EXAMPLE.com" }, 10), ["alice"]);
  t.same(await logins({}, 2), ["alice", "bob"]);
});

t.test("passwords and locks", async (t) => {
  const hashes = [HASH, `!${HASH}`, `*LK*${HASH}`, "x", "*", "", "!", "!!", "$9$odd"];
  const { source, fileName } = await open(t, hashes.map((hash, uid) => line(`u${uid}`, uid, hash)).join(""));
  const [alice, ...others] = await source.search({ where: {}, limit: 100 });
  t.equal(await source.checkPassword(alice, PASSWORD), true);
  t.equal(await source.checkPassword(alice, secretText("Hello world")), false);
  t.equal(await source.checkPassword({ ...alice, login: "former owner" }, PASSWORD), false);
  await t.rejects(source.checkPassword(others.pop(), PASSWORD), outage(`${fileName}, line 9: the password`));
  for (const account of others) {
    t.equal(account.status, ["1", "2"].includes(account.id) ? "disabled" : undefined);
    for (const password of [PASSWORD, secretText(hashes[account.id])]) {
      t.equal(await source.checkPassword(account, password), false);
    }
  }
});

t.test("a flawed line costs only its own users their login", async (t) => {
  const { source, fileName, environment } = await open(
    t,
    [
      line("alice", 1),
      line("twice", 2),
      line("twice", 3),
      line("first", 4),
      line("second", 4),
      `short:${HASH}:5\n`,
      `commas,${HASH},6,100,,/home,/bin/sh\n`,
      line("letters", "seven"),
      line("hid\u200bden", 8),
      line("long", 9, "x", "a".repeat(5000)),
      `shadow:${HASH}:19000:0:99999:7:::\n`,
    ].join(""),
  );
  t.ok(await source.findByLogin("alice"));
  const lines = {
    twice: 2,
    first: 4,
    second: 5,
    short: 6,
    commas: 7,
    letters: 8,
    hidden: 9,
    long: 10,
    shadow: 11,
  };
  for (const [login, number] of Object.entries(lines)) {
    await t.rejects(async () => source.findByLogin(login), outage(`${fileName}, line ${number} `), login);
  }
  for (const id of ["2", "3", "4", "5"]) await t.rejects(source.findById(id), outage(fileName));
  t.equal((await source.search({ where: {}, limit: 100 })).length, 1);
  const report = await source.test();
  t.match(
    report,
    /^found 1 user, .* line 2 has the same login as line 3;.* line 5 has the same uid as line 4/,
  );
  t.notMatch(report + JSON.stringify(environment.logged), /saltstring|seven/);
  t.match(environment.logged, [{ level: "warn", file: fileName }]);
});

t.test("follows the file: a new user at once, anything else within a second", async (t) => {
  const { source, fileName, environment } = await open(t, line("alice", 1));
  t.ok(await source.findByLogin("alice"));
  appendFileSync(fileName, line("bob", 2));
  t.ok(await source.findByLogin("bob"));
  writeFileSync(fileName, line("bob", 2));
  t.ok(await source.findByLogin("alice"), "the file is not looked at for every login");
  environment.advance(1000);
  t.equal(await source.findByLogin("alice"), undefined);

  rmSync(fileName);
  await t.rejects(async () => source.findByLogin("alice"), outage(/no such file/));
  await t.rejects(async () => source.findByLogin("bob"), outage(/no such file/));
  writeFileSync(fileName, line("bob", 2));
  environment.advance(-5000);
  t.ok(await source.findByLogin("bob"), "also when the clock was set back");
});

t.test("an empty file is an outage, unless a comment shows that it is meant", async (t) => {
  const { source, fileName } = await open(t, "");
  await t.rejects(async () => source.findByLogin("alice"), outage(/is empty/));
  writeFileSync(fileName, "# nobody yet\n");
  t.equal(await source.test(), "found 0 users");
});

t.test("reads the file however it was saved", async (t) => {
  const text = `# staff\n\n${line("jörg", 1, "x", "Jörg Öster")}  \n ${line("bob ", " 2")}`;
  for (const content of [
    `\uFEFF${text}`,
    text.replaceAll("\n", "\r\n"),
    Buffer.from(text, "latin1"),
    Buffer.from(`\uFEFF${text}`, "utf16le"),
  ]) {
    const { source } = await open(t, content);
    t.match(await source.findByLogin("jörg"), { id: "1", attributes: { surname: "Öster" } });
    t.match(await source.findById("2"), { login: "bob" });
    t.equal(await source.test(), "found 2 users");
  }
});

t.test("takes a million lines and no more", async (t) => {
  const { source, fileName } = await open(t, "\n".repeat(999_999) + line("last", 1));
  t.ok(await source.findByLogin("last"));
  appendFileSync(fileName, line("more", 2));
  await t.rejects(async () => source.findByLogin("more"), outage(/more than 1000000 lines/));
});

t.test("any line is skipped, flawed or has a login and a uid", async (t) => {
  const field = fc.oneof(fc.string({ unit: "binary", maxLength: 5 }), fc.nat().map(String));
  const property = fc.property(fc.array(field, { minLength: 6, maxLength: 8 }), (fields) => {
    const parsed = parsePasswdLine(fields.join(":"));
    return !parsed || parsed.problem !== undefined || (parsed.login !== "" && /^\d+$/.test(parsed.uid));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 2000 }));
});
