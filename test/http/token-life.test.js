import t from "tap";
import { DAY } from "#engine/base/duration.js";
import { connect, onBothDatabases } from "../engine/db/support.js";
import { openTwoRealms } from "./session-support.js";

t.test("a spare is assigned, moved between realms, and made a spare again", async (t) => {
  const { admin, enroll, tries } = await openTwoRealms(t);
  const { serial, code, state } = await enroll(undefined, { realm: "lobby" });
  const second = await enroll("alice");
  t.equal((await admin("POST /token/assign", { serial })).error, "400 905");
  t.equal((await admin("POST /token/assign", { serial, user: "nobody" })).error, "400 904");
  t.equal((await admin("POST /token/assign", { serial, user: "alice", pin: "new-" })).value, true);
  t.equal((await admin("POST /token/assign", { serial, user: "bob" })).error, "400 1103");
  t.same((await state()).realms, ["staff"]);
  t.equal(await tries("alice", `new-${code(0)}`), "accept");

  t.equal((await admin(`POST /token/realm/${serial}`, { realms: "staff, nowhere" })).error, "404 601");
  await admin(`POST /token/realm/${serial}`, { realms: "LOBBY" });
  t.same((await state()).realms, ["lobby", "staff"], "the owner's realm stays");

  t.equal(
    (await admin("POST /token/unassign", { user: "alice" })).value,
    2,
    "all of the user's, not the first",
  );
  t.equal(await tries("alice", second.pass(0)), "no_token");
  await admin("POST /token/assign", { serial, user: "bob" });
  t.equal(await tries("bob", `new-${code(1)}`), "wrong_pin", "the PIN went with its owner");
  t.equal(await tries("bob", code(0)), "code_reused");
  t.equal(await tries("bob", code(1)), "accept");
});

t.test("a change takes an exact serial, and a revoked token takes none", async (t) => {
  const { admin, enroll, tries } = await openTwoRealms(t);
  const [one, other] = [await enroll("alice", { serial: "A1" }), await enroll("alice", { serial: "A2" })];
  const rest = { otppin: "x", otp1: "1", otp2: "2", description: "x", realms: "staff", value: "x" };
  const changing = (serial) => [
    ...["enable", "revoke", "reset", "resync", "setpin", "set", "description", "realm", "lost"].map(
      (verb) => `POST /token/${verb}/${serial}`,
    ),
    `POST /token/info/${serial}/key`,
  ];
  for (const route of changing("A*")) t.equal((await admin(route, rest)).error, "400 905", route);
  for (const route of changing("A")) t.equal((await admin(route, rest)).error, "404 601", route);
  t.equal((await admin("POST /token/disable", { user: " " })).error, "400 904", "a blank name is nobody");
  t.equal((await admin("POST /token/revoke", { serial: "A1", user: "bob" })).error, "404 601");
  t.equal((await admin("POST /token/revoke/A1")).value, 1);
  for (const route of changing("A1")) t.equal((await admin(route, rest)).error, "400 1007", route);
  t.not(await tries("alice", one.pass(0)), "accept");
  t.equal(await tries("alice", other.pass(0)), "accept");
});

t.test("resync, setpin, set and info take effect", async (t) => {
  const { admin, enroll, tries } = await openTwoRealms(t);
  const { serial, code, state } = await enroll("alice");
  t.equal((await admin("POST /token/resync", { serial, otp1: code(50), otp2: code(52) })).value, false);
  t.equal((await admin("POST /token/resync", { serial, otp1: code(50), otp2: code(51) })).value, true);
  t.equal((await admin("POST /token/setpin", { serial, otppin: "x", sopin: "y" })).error, "400 905");
  t.equal((await admin("POST /token/setpin", { serial, otppin: "" })).value, 1);
  t.equal((await admin("POST /token/set", { user: "alice", count_auth_max: 2, description: "d" })).value, 2);
  const logins = [];
  for (const counter of [52, 53, 54]) logins.push(await tries("alice", code(counter)));
  t.same(logins, ["accept", "accept", "token_used_up"], "a limit of n allows n");
  await admin("POST /token/set", { serial, count_auth_max: 0, description: "" });
  t.equal(await tries("alice", code(54)), "accept");

  const info = (method, key, value) => admin(`${method} /token/info/${serial}/${key}`, { value });
  t.equal((await info("POST", "desk", "4th floor")).value, true);
  t.has(await state(), { description: "", info: { desk: "4th floor" } });
  t.same([(await info("DELETE", "desk")).value, (await info("DELETE", "desk")).value], [true, false]);
  for (const key of ["otp1c", "count_auth", "rollout_state", "__proto__", "hashlib"]) {
    for (const method of ["POST", "DELETE"]) t.equal((await info(method, key, "1")).error, "400 905", key);
  }
  await admin("POST /token/set", { serial, hashlib: "SHA256" });
  t.equal((await state()).info.hashlib, "sha256");
});

t.test("a PIN and an owner are copied, and a PIN cannot be copied in the database", async (t) => {
  const { admin, enroll, tries, storage, policy } = await openTwoRealms(t);
  await enroll("alice", { serial: "FROM", pin: "secret-" });
  const [to, third] = [await enroll(undefined, { serial: "TO" }), await enroll("bob", { serial: "THIRD" })];
  t.equal((await admin("POST /token/copyuser", { from: "TO", to: "FROM" })).error, "400 905");
  t.equal((await admin("POST /token/copyuser", { from: "FROM", to: "THIRD" })).error, "400 1103");
  await admin("POST /token/copyuser", { from: "FROM", to: "TO" });
  await admin("POST /token/copypin", { from: "FROM", to: "TO" });
  await admin("POST /token/copypin", { from: "TO", to: "THIRD" });
  t.equal(await tries("bob", `secret-${third.code(0)}`), "accept", "a copy of a copy");

  const { sql, rows } = await connect(t, storage);
  await sql(
    "update token set pin_hash = (select pin_hash from token where serial = 'TO') where serial = 'THIRD'",
  );
  t.equal(await tries("bob", `secret-${third.code(1)}`), "unavailable");
  for (const counter of [0, 1]) t.equal(await tries("alice", `secret-${to.code(counter)}`), "accept");

  await policy("sealed", "enrollment", "encrypt_pin");
  await admin("POST /token/setpin", { serial: "FROM", otppin: "sealed-" });
  await admin("POST /token/copypin", { from: "FROM", to: "THIRD" });
  t.match(await rows("select pin_hash from token where serial = 'THIRD'"), [{ pin_hash: /^encrypted:/ }]);
  t.equal(await tries("bob", `secret-${third.code(1)}`), "wrong_pin");
  t.equal(await tries("bob", `sealed-${third.code(1)}`), "accept");
});

t.test("its owner can report a locked token lost, and gets a password without look-alikes", async (t) => {
  const { as, enroll, tries, policy } = await openTwoRealms(t);
  await policy("long", "enrollment", "losttoken_PW_length=100, losttoken_PW_contents=Cn");
  const { pass } = await enroll("alice", { serial: "GONE" });
  for (let attempt = 0; attempt < 10; attempt++) await tries("alice", "pin-000000");
  t.equal(await tries("alice", pass(0)), "token_locked");
  const alice = await as("alice");
  const { password } = (await alice("POST /token/lost/GONE")).value;
  t.match(password, /^[^0O1I]{100}$/);
  t.equal(await tries("alice", `pin-${password}`), "accept");
  t.equal((await alice("POST /token/lost/GONE")).error, "403 303", "but only once");
});

t.test("a lost token gives way to a password, for some days", async (t) => {
  const { admin, enroll, tries, policy, environment, lastAudit } = await openTwoRealms(t);
  const { pass } = await enroll("alice", { serial: "GONE" });
  await enroll(undefined, { serial: "SPARE" });
  t.equal((await admin("POST /token/lost/SPARE")).error, "400 905");
  const { value: first } = await admin("POST /token/lost/GONE");
  t.match(first, { serial: "lostGONE", password: /^.{16}$/, end_date: "2030-01-17T12:00+0000" });
  t.notMatch(JSON.stringify(await lastAudit()), first.password);
  t.not(await tries("alice", pass(0)), "accept");
  t.equal(await tries("alice", first.password), "wrong_pin");
  for (const time of ["first", "second"])
    t.equal(await tries("alice", `pin-${first.password}`), "accept", time);
  t.equal((await admin("POST /token/lost/lostGONE")).error, "400 905");

  await policy("lost", "enrollment", "lostTokenPWLen=8, losttoken_PW_contents=n, losttoken_valid=1");
  const { password } = (await admin("POST /token/lost/GONE")).value;
  t.match(password, /^\d{8}$/);
  t.not(await tries("alice", `pin-${first.password}`), "accept");
  t.equal(await tries("alice", `pin-${password}`), "accept");
  environment.advance(DAY + 1);
  t.not(await tries("alice", `pin-${password}`), "accept");
});

t.test("getserial finds one token by a code, and spends it", async (t) => {
  const { admin, enroll, tries } = await openTwoRealms(t);
  const { code, pass, key } = await enroll("alice", { serial: "MINE", otplen: 8 });
  await enroll(undefined, { serial: "SPARE" });
  await admin("POST /token/init", { type: "pw", otpkey: "password" });
  const find = (otp, filter) => admin(`GET /token/getserial/${otp}`, filter);
  t.same((await find(code(15))).value, { serial: null, count: 3 });
  t.same((await find("password")).value.serial, null, "a fixed password is no code");
  t.same((await find(code(3), { unassigned: 1 })).value, { serial: null, count: 2 });
  t.same((await find(code(3), { count: 1, type: "HOTP" })).value, { serial: null, count: 2 });
  t.same((await find(code(15), { window: 20, serial: "IN" })).value, { serial: "MINE", count: 1 });
  t.equal(await tries("alice", pass(15)), "code_reused");
  await enroll("bob", { otpkey: key.toString("hex"), otplen: 8 });
  t.equal((await find(code(16), { window: 20 })).error, "400 905", "it fits two");
  t.equal(await tries("alice", pass(16)), "accept");
});

onBothDatabases(t, (t, newStorage) => {
  t.test("lists are filtered, sorted, paged and exported; quotas hold in a rush", async (t) => {
    const { admin, enroll, serials, url, session, policy } = await openTwoRealms(t, {
      storage: await newStorage(),
    });
    await enroll("alice", { serial: "A", description: '=1+1, "quoted"' });
    await enroll("gil@lobby", { serial: "B" });
    await enroll(undefined, { serial: "C", realm: "lobby" });
    await admin("POST /token/info/B/desk", { value: "50%" });
    await admin("POST /token/revoke/C");
    for (const [filter, wanted] of [
      [{ sortby: "user_realm", assigned: 1 }, "BA"],
      [{ sortdir: "desc", pagesize: 2, page: 2 }, "A"],
      [{ infokey: "desk", infovalue: "50%" }, "B"],
      [{ infokey: "desk", infovalue: "50" }, ""],
      [{ revoked: "True" }, "C"],
      [{ realm: "lobby" }, "BC"],
      [{ user: "gil@lobby" }, "B"],
    ]) {
      t.equal((await serials(filter)).join(""), wanted, JSON.stringify(filter));
    }
    for (const page of [1, 2, 3]) t.equal((await admin("GET /token/", { pagesize: 2, page })).value.count, 3);

    async function csv(query) {
      const response = await fetch(`${url}/token/?outform=csv&${query}`, {
        headers: { authorization: session },
      });
      return (await response.text()).trimEnd().split("\r\n");
    }
    t.match(await csv("sortdir=desc"), {
      length: 4,
      0: '"id","serial"',
      3: `"A","hotp","'=1+1, ""quoted"""`,
    });
    t.equal((await csv("pagesize=1")).length, 2);
    t.equal((await csv("serial=none")).length, 1);

    await policy("two", "enrollment", "max_token_per_user=2");
    const rush = await Promise.all(
      [1, 2, 3, 4].map(() => admin("POST /token/init", { user: "alice", genkey: 1 })),
    );
    t.same(rush.map(({ status }) => status).sort(), [200, 403, 403, 403]);

    await admin("POST /validate/triggerchallenge", { user: "gil@lobby" });
    await admin("POST /validate/triggerchallenge", { serial: "A" });
    await policy("guests", "admin", "tokenlist, getchallenges", { resolver: "guests" });
    t.same(await serials(), ["B"]);
    t.match((await admin("GET /token/challenges/")).value, {
      count: 1,
      challenges: [{ serial: "B", data: /^$/ }],
    });
  });
});
