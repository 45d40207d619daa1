import t from "tap";
import { addAdmin } from "#engine/access/operations/admins.js";
import { mergeRadiusSessionQueries } from "#engine/accounting/store.js";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { disableTokens, revokeTokens } from "#engine/tokens/operations/change-token.js";
import { setToken } from "#engine/tokens/operations/token-details.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { connect, onBothDatabases } from "../engine/db/support.js";
import { openApi } from "./support.js";

const HOUR = 3_600_000;

/** With a second realm, and `desk` for requests as an admin who has these rights there alone. */
async function openWithDesk(t, rights, options) {
  const api = await openApi(t, options);
  await api.perform(saveRealm, { name: "guests", resolvers: "people" });
  await api.perform(addAdmin, { name: "desk", password: "desk-password" });
  await api.policy("root", "admin", "*", { adminuser: "root" });
  await api.policy("desk", "admin", rights, { adminuser: "desk", realm: "guests" });
  const as = (username) => async (route, parameters) => {
    const { token } = (await api.send("POST /auth", { username, password: `${username}-password` })).value;
    return (await api.send(route, parameters, { headers: { authorization: token } })).value;
  };
  return { ...api, root: as("root"), desk: as("desk") };
}

onBothDatabases(t, (t, newStorage) => {
  t.test("logins are counted by the hour, wherever in the log the period begins", async (t) => {
    const storage = await newStorage();
    const { root, desk, login, enroll, environment } = await openWithDesk(t, "auditlog", { storage });
    const flood = (name, count) =>
      Promise.all(Array.from({ length: count }, (_, index) => login(index + name, "x")));
    const token = await enroll("alice");
    await flood("nobody", 600);
    environment.advance(2 * HOUR);
    await flood("nobody@guests", 500);
    await login("alice", token.pass(0));
    environment.advance(HOUR);
    await login("alice", token.pass(0));

    const tally = ({ hours }) => hours.map(({ accepted, rejected }) => `${accepted}/${rejected}`);
    const all = await root("GET /audit/logins", { hours: 4 });
    t.same(tally(all), ["0/600", "0/0", "1/500", "0/1"]);
    t.equal(all.hours[0].start, "2030-01-07T12:00:00.000Z");
    t.same(all.reasons, [
      { reason: "unknown_user", count: 1100 },
      { reason: "code_reused", count: 1 },
    ]);
    t.same(tally(await root("GET /audit/logins", { hours: 2 })), ["1/500", "0/1"]);
    t.same(tally(await root("GET /audit/logins", { hours: 1 })), ["0/1"]);
    t.same(tally(await desk("GET /audit/logins", { hours: 4 })), ["0/0", "0/0", "0/500", "0/0"]);

    const period = { reason: "unknown_user", start: "2030-01-07T14:00+0100", end: "2030-01-07T14:30" };
    t.equal((await root("GET /audit/", period)).count, 500);
    t.equal((await root("GET /audit/", { ...period, end: "2030-01-07T13:30" })).count, 0);
  });

  t.test("each count of tokens is that of a filter of the list", async (t) => {
    const world = await openWithDesk(t, "tokenlist", { storage: await newStorage() });
    const { root, desk, enroll, perform, login, set, environment } = world;
    await set("failcounter_clear_timeout", 10);
    await enroll("alice", { serial: "LOCKED", description: "Blue key" });
    await enroll("bob", { serial: "OFF" });
    await enroll("bob", { serial: "GONE" });
    await enroll(undefined, { serial: "BLUE1", type: "totp", realm: "guests" });
    await perform(disableTokens, { serial: "OFF" });
    await perform(revokeTokens, { serial: "GONE" });
    await perform(setToken, { serial: "LOCKED", max_failcount: 1 });
    await login("alice", "pin-000000");

    const spare = { type: "totp", total: 1, spare: 1, disabled: 0, revoked: 0, locked_out: 0 };
    const hotp = { type: "hotp", total: 3, spare: 0, disabled: 1, revoked: 1, locked_out: 1 };
    t.same(await root("GET /token/counts"), [hotp, spare]);
    t.same(await desk("GET /token/counts"), [spare]);
    const found = async (filter) =>
      (await root("GET /token/", filter)).tokens.map(({ serial, obstacle }) => `${serial} ${obstacle}`);
    t.same(await found({ locked_out: 1 }), ["LOCKED token_locked"]);
    t.equal((await found({ locked_out: 0 })).length, 3);
    t.same(await found({ search: "blue" }), ["BLUE1 null", "LOCKED token_locked"]);

    environment.advance(10 * 60_000);
    t.same(await found({ locked_out: 1 }), [], "a lock that has run out is none");
    t.same(await root("GET /token/counts"), [{ ...hotp, locked_out: 0 }, spare]);
  });
});

t.test("an admin learns their own realms and types, and no others", async (t) => {
  const { root, desk, perform } = await openWithDesk(t, "adduser, enrollTOTP");
  await perform(saveRadiusServer, { name: "old", server: "127.0.0.1", secret: "a-shared-secret" });
  t.same(await desk("GET /realm/managed"), [
    { name: "guests", default: false, rights: ["adduser", "enrollTOTP"], editable_resolvers: [] },
  ]);
  const types = await desk("GET /token/types");
  t.has(
    types.filter((type) => type.may_enroll),
    [{ name: "totp", options: { otplen: ["6", "8"] } }],
  );
  t.notMatch(JSON.stringify(types), '"old"');
  const all = Object.fromEntries((await root("GET /token/types")).map((type) => [type.name, type]));
  t.has(all.radius.parameters[0], { name: "radius.identifier", required: true, choices: ["old"] });
  t.same(all.registration.traits, ["logins"]);
  t.same(all.pw.traits, ["logins", "own_password"]);
  t.equal((await root("GET /user/", { limit: 1 })).length, 1);
});

t.test("who is online is told realm by realm", async (t) => {
  const { root, desk, storage, environment } = await openWithDesk(t, "radius_sessions");
  const now = environment.now();
  const device = { client: "vpn", address: "192.0.2.1", nas: "", framed_address: "10.8.0.5", station: "" };
  const times = { started: now, updated: now, ended: null, end_cause: "", bytes_in: 1, bytes_out: 2 };
  const reports = ["staff", "guests"].flatMap((realm) =>
    mergeRadiusSessionQueries({
      ...device,
      ...times,
      session_id: realm,
      user_name: "Bob",
      login: "bob",
      realm,
      handle: "00",
    }),
  );
  await (await connect(t, storage)).database.transaction((transaction) => transaction.run(reports));
  const realms = (sessions) => sessions.map(({ realm }) => realm);
  t.same(realms(await root("GET /client/sessions")), ["guests", "staff"]);
  t.has(await desk("GET /client/sessions"), [{ user: "bob", realm: "guests", client: "vpn" }]);
  t.same(realms(await desk("GET /client/sessions")), ["guests"]);
  t.same(await desk("GET /client/sessions", { user: "bob@staff" }), []);
});
