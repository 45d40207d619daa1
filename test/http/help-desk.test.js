import { writeFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { addAdmin } from "#engine/access/operations/admins.js";
import { createCa } from "#engine/ca/operations/authorities.js";
import { saveMachineResolver } from "#engine/machines/operations/resolvers.js";
import { parsePolicyFile } from "#engine/policy/file.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { addUser } from "#engine/users/operations/users.js";
import { onBothDatabases } from "../engine/db/support.js";
import { outcome } from "../support/engine.js";
import { scratch } from "../support/scratch.js";
import { openApi, ROOT } from "./support.js";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** Ann Smith and Joanna Smithson in staff, and another Ann in partners. `as` signs an admin in. */
async function openWithCallers(t, options) {
  const api = await openApi(t, options);
  await api.perform(saveResolver, { name: "outsiders", type: "local" });
  await api.perform(saveRealm, { name: "partners", resolvers: "outsiders" });
  for (const [user, givenname, surname, serial] of [
    ["ann", "Ann", "Smith", "OATH0001"],
    ["joanna", "Joanna", "Smithson", "OATH0002"],
    ["ann@partners", "Ann Marie", "van Özil", "OATH0003"],
  ]) {
    await api.perform(addUser, { user, attributes: { givenname, surname } });
    await api.enroll(user, { serial });
  }
  async function as(username, password = `${username}-password`) {
    const { token } = (await api.send("POST /auth", { username, password })).value;
    return (route, parameters) => api.send(route, parameters, { headers: { authorization: token } });
  }
  async function addDesk(rights, limits) {
    await api.perform(addAdmin, { name: "desk", password: "desk-password" });
    await api.policy("root", "admin", "*", { adminuser: "root" });
    await api.policy("desk", "admin", rights, { adminuser: "desk", ...limits });
    return as("desk");
  }
  return { ...api, as, addDesk };
}

const people = async (ask, text, more) =>
  (await ask("GET /user/search", { text, ...more })).value
    .map(({ username, realm }) => `${username}@${realm}`)
    .sort();
const serials = async (ask, search) =>
  (await ask("GET /token/", { search, search_owners: 1 })).value.tokens.map(({ serial }) => serial);

onBothDatabases(t, (t, newStorage) => {
  t.test("a caller and their tokens are found by what they say, in any realm", async (t) => {
    const { admin, addDesk, policy } = await openWithCallers(t, { storage: await newStorage() });
    for (const [text, users, tokens] of [
      ["ann@staff", ["ann@staff"], ["OATH0001"]],
      ["PARTNERS\\Ann", ["ann@partners"], ["OATH0003"]],
      ["Joanna Smithson", ["joanna@staff"], ["OATH0002"]],
      ["smithson, joanna", ["joanna@staff"], ["OATH0002"]],
      ["Smith", ["ann@staff", "joanna@staff"], ["OATH0001", "OATH0002"]],
      ["Ann Marie van özil", ["ann@partners"], ["OATH0003"]],
      ["oath 0002", [], ["OATH0002"]],
      ["Bob Smith", [], []],
    ]) {
      t.same(await people(admin, text), users, `users: ${text}`);
      t.same(await serials(admin, text), tokens, `tokens: ${text}`);
    }
    t.same(await people(admin, "ann", { realm: "partners" }), ["ann@partners"]);
    t.same(
      await people(admin, "ann", { realm: "staff", limit: 1 }),
      ["ann@staff"],
      "the exact name comes first",
    );
    t.equal((await admin("GET /token/", { search: "ann" })).value.count, 0, "search alone means what it did");

    const desk = await addDesk("tokenlist, userlist", { realm: "partners" });
    t.same(await people(desk, "ann"), ["ann@partners"]);
    t.same(await serials(desk, "ann@staff"), []);
    t.equal((await desk("GET /user/search", { realm: "staff" })).error, "403 303");
    await policy("desk", "admin", "tokenlist", { adminuser: "desk", realm: "partners" });
    t.same(await serials(desk, "ann"), ["OATH0003"]);
    t.same(await serials(desk, "van"), [], "a surname needs the right to list users");
  });

  t.test("the audit log gives one user's rows", async (t) => {
    const { admin, login, policy } = await openWithCallers(t, { storage: await newStorage() });
    for (const name of ["ann", "ann", "joanna", "ann@partners", "a*", "Özil"]) await login(name, "wrong");
    const count = async (filter) =>
      (await admin("GET /audit/", { authentication: "REJECT", ...filter })).value.count;
    for (const [user_search, rows] of Object.entries({ ann: 3, Ann: 3, "ANN@staff": 2, "*ann*": 4, Özil: 1 }))
      t.equal(await count({ user_search }), rows, user_search);
    t.equal(await count({ user_exact: "a*" }), 1);
    await policy("hide", "admin", "*, hide_audit_columns=user");
    for (const filter of ["user_search", "user_exact"])
      t.equal((await admin("GET /audit/", { [filter]: "ann" })).error, "403 303");
  });

  t.test("each count of logins has as many rows, in a log older than the period", async (t) => {
    const { as, login, enroll, environment } = await openWithCallers(t, { storage: await newStorage() });
    const token = await enroll("alice");
    // To 10 March 2030, 15:40 UTC. New York has put its clocks forward that morning.
    const end = Date.UTC(2030, 2, 10, 15, 40);
    const PERIODS = [
      [{ hours: 24, timezone: "UTC" }, "2030-03-09T16:00"],
      [{ hours: 24, timezone: "Asia/Kolkata" }, "2030-03-09T16:30"],
      [{ days: 7, timezone: "Asia/Kolkata" }, "2030-03-03T18:30"],
      [{ days: 7, timezone: "America/New_York" }, "2030-03-04T05:00"],
      [{ days: 30, timezone: "Europe/Berlin" }, "2030-02-08T23:00"],
    ];
    const edges = PERIODS.map(([, start]) => Date.parse(`${start}Z`));
    const times = [end - 45 * DAY, end - HOUR, ...edges, ...edges.map((edge) => edge - MINUTE)].sort();
    for (const [counter, time] of times.entries()) {
      environment.advance(time - environment.now());
      await login("alice", token.pass(counter));
      await login("alice", "pin-000000");
      await login("nobody", "x");
    }
    environment.advance(end - environment.now());
    const root = await as(ROOT.username);
    for (const [period, begins] of PERIODS) {
      const { hours, reasons } = (await root("GET /audit/logins", period)).value;
      const { start } = hours[0];
      t.equal(start, `${begins}:00.000Z`);
      const rows = async (filter) => (await root("GET /audit/", { start, ...filter })).value.count;
      const sum = (kind) => hours.reduce((total, hour) => total + hour[kind], 0);
      const rounds = times.filter((time) => time >= Date.parse(start)).length;
      t.same(
        [sum("rejected"), await rows({ authentication: "REJECT", success: false })],
        [2 * rounds, 2 * rounds],
      );
      t.equal(sum("accepted"), await rows({ authentication: "ACCEPT" }));
      t.equal(reasons.length, 2);
      for (const { reason, count } of reasons) t.equal(await rows({ reason, authentication: "*E*" }), count);
    }
    t.match((await root("GET /audit/logins", { timezone: "Mars" })).text, "must be a time zone");
  });
});

t.test("adding a user", async (t) => {
  const { admin, addDesk, perform } = await openWithCallers(t);
  t.match(
    (await admin("POST /user/", { user: "x@partners", realm: "staff" })).text,
    "names the realm partners",
  );
  t.same(await people(admin, "x"), []);
  t.same((await admin("POST /user/", { user: "x@staff", realm: "staff" })).detail.username, "x");

  const desk = await addDesk("adduser", { realm: "partners" });
  const offered = async () => (await desk("GET /realm/managed")).value[0].editable_resolvers;
  t.same(await offered(), ["outsiders"]);
  await perform(saveRealm, { name: "everyone", resolvers: "people, outsiders" });
  t.same(await offered(), [], "a resolver that another realm shares is not offered");
  const refused = await desk("POST /user/", { user: "y", realm: "partners" });
  t.match([refused.error, refused.text], ["403 303", "outsiders is also in another realm"]);
});

t.test("a token tells that its list is used up, and whether it has a PIN", async (t) => {
  const { admin, login, enroll } = await openApi(t);
  const listed = async (serial, more) => (await admin("GET /token/", { serial, ...more })).value.tokens[0];
  for (const [user, type] of Object.entries({ alice: "paper", bob: "tan" })) {
    const list = { user, type, pin: "pin-", [`${type}token_count`]: 2 };
    const { serial, otps } = (await admin("POST /token/init", list)).detail;
    for (const code of Object.values(otps)) t.equal(await outcome(login(user, `pin-${code}`)), "accept");
    t.equal((await listed(serial)).obstacle, "token_used_up");
    t.equal(await outcome(login(user, "pin-000000")), "token_used_up");
    const renewed = (await admin("POST /token/init", { ...list, serial, genkey: 1 })).detail;
    t.equal(await outcome(login(user, `pin-${renewed.otps[0]}`)), "accept");
    t.equal((await listed(serial, { check_pin: 1 })).has_pin, true);
  }
  await enroll(undefined, { serial: "BARE", pin: "" });
  t.equal((await listed("BARE", { check_pin: 1 })).has_pin, false);
  t.equal((await listed("BARE")).has_pin, undefined);
});

t.test("attachments stay distinct, and tell a machine that is gone from an outage", async (t) => {
  const { admin, perform } = await openApi(t);
  const filename = join(scratch(), "hosts");
  writeFileSync(filename, "192.0.2.9 web\n");
  await perform(saveMachineResolver, { name: "lan", type: "hosts", settings: { filename } });
  const sshkey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl";
  const { serial } = await perform(enrollToken, { type: "sshkey", user: "alice", sshkey });
  const where = { serial, application: "ssh", hostname: "web" };
  await admin("POST /machine/token", where);
  const mtid = (await admin("POST /machine/token", { ...where, user: "deploy" })).value;
  t.match((await admin("POST /machine/tokenoption", { ...where, mtid, user: "" })).text, "already attached");
  const problems = async () => (await admin("GET /machine/token")).value.map((each) => each.machine_problem);
  t.strictSame(await problems(), [undefined, undefined]);
  writeFileSync(filename, "192.0.2.10 other\n");
  t.same(await problems(), ["gone", "gone"]);
  rmSync(filename);
  t.same(await problems(), ["unreachable", "unreachable"]);
});

t.test("bad input is named in plain words", async (t) => {
  const { admin, perform } = await openApi(t);
  await perform(createCa, { name: "ca", key_type: "p256" });
  const { text } = await admin("POST /caconnector/ca/template/user", { key_usage: "," });
  t.match(text, "key_usage: needs at least one entry");
  await t.rejects(perform(saveRealm, { name: 7, resolvers: "people" }), { message: "name: must be text" });
  t.throws(() => parsePolicyFile(" \n", "a.cfg"), { message: "a.cfg is empty" });
});
