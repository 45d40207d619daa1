// Policy actions that hide something from a caller, or ask something of a PIN or a description.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { outcome } from "../support/engine.js";
import { scratch } from "../support/scratch.js";
import { openApi } from "./support.js";

async function openSite(t) {
  const api = await openApi(t);
  await api.admin("POST /token/init", { type: "spass", serial: "S1", user: "alice", pin: "old" });
  const { token } = (await api.send("POST /auth", { username: "alice", password: "alice-password" })).value;
  const alice = (route, parameters) => api.send(route, parameters, { headers: { authorization: token } });
  return { ...api, alice };
}

t.test("hide_audit_columns hides a column from lists, downloads, searches and statistics", async (t) => {
  const { admin, alice, policy, login, lastAudit } = await openSite(t);
  await login("alice", "wrong");
  await policy("all", "admin", "*, hide_audit_columns=user log_level");
  await policy("more", "admin", "hide_audit_columns=reason date", { priority: 5 });
  const { auditdata, auditcolumns } = (await admin("GET /audit/", { authentication: "REJECT" })).value;
  t.has(auditdata[0], { user: "", reason: "", date: "", realm: "staff" });
  t.notOk(auditcolumns.includes("user"));
  const { text } = await admin("GET /audit/audit.csv");
  t.match(text, "REJECT");
  t.notMatch(text, "alice");
  for (const filter of [{ user: "a*" }, { timelimit: "1h" }])
    for (const path of ["/audit/", "/audit/audit.csv"])
      t.equal((await admin(`GET ${path}`, filter)).error, "403 303");
  const statistics = await admin("GET /audit/statistics");
  t.match(statistics.text, "S1");
  t.notMatch(statistics.text, "alice");

  t.equal((await alice("GET /audit/")).value.auditdata[0].user, "alice");
  t.equal((await lastAudit()).login, "alice", "the shell sees all");
  await policy("own", "user", "auditlog, hide_audit_columns=user");
  t.equal((await alice("GET /audit/")).value.auditdata[0].user, "");
  await t.rejects(policy("typo", "admin", "hide_audit_columns=usr"), /did you mean 'user'/i);
});

t.test("hide_tokeninfo hides keys from lists, downloads and searches", async (t) => {
  const { admin, alice, policy } = await openSite(t);
  await admin("POST /token/info/S1/room", { value: "B-17" });
  await admin("POST /token/info/S1/floor", { value: "2" });
  await policy("own", "user", "hide_tokeninfo=room");
  t.notMatch((await alice("GET /token/")).text, "B-17");
  t.match((await admin("GET /token/")).text, "B-17");
  await policy("all", "admin", "*");
  await policy("some", "admin", "hide_tokeninfo=room desk", { realm: "staff", user: "alice" });
  const { info } = (await admin("GET /token/")).value.tokens[0];
  t.same([info.room, info.floor], [undefined, "2"]);
  const { text } = await admin("GET /token/", { outform: "csv" });
  t.match(text, "floor");
  t.notMatch(text, "B-17");
  t.equal((await admin("GET /token/", { infokey: "room", infovalue: "B-17" })).error, "403 303");
});

t.test("a random PIN needs its right and its length, and meets the PIN rules", async (t) => {
  const { admin, policy, login, lastAudit } = await openSite(t);
  const set = () => admin("POST /token/setrandompin/S1", { length: 8 });
  await policy("desk", "admin", "*, !setpin");
  t.equal((await set()).error, "400 302");
  await policy("desk", "admin", "setpin, otp_pin_set_random=8");
  t.equal((await set()).error, "403 303");
  await policy("desk", "admin", "setrandompin, otp_pin_set_random=8, otp_pin_minlength=9");
  t.equal((await set()).error, "403 303");
  t.equal(await outcome(login("alice", "old")), "accept");
  for (const [contents, form] of [
    ["-n", /^\d{8}$/],
    ["cns", /^(?=.*\d)(?=.*[a-z])(?=.*\W).{8}$/i],
    ["!cs", /^\d{8}$/],
    ["[ab,]", /^[ab,]{8}$/],
  ]) {
    await policy("desk", "admin", `setrandompin, otp_pin_set_random=8, spass_otp_pin_contents=${contents}`);
    const { pin } = (await set()).detail;
    t.match(pin, form);
    t.notOk(JSON.stringify(await lastAudit()).includes(pin));
    t.equal(await outcome(login("alice", pin)), "accept");
  }
  await policy("desk", "admin", "setrandompin, otp_pin_set_random=2, otp_pin_contents=cns");
  t.equal((await set()).error, "400 302");
});

t.test("a new token's random PIN follows otp_pin_contents", async (t) => {
  const { admin, policy } = await openApi(t);
  await policy("pins", "enrollment", "otp_pin_random=12");
  await policy("desk", "admin", "*, otp_pin_contents=-n");
  t.match((await admin("POST /token/init", { genkey: 1, user: "alice" })).detail.pin, /^\d{12}$/);
});

t.test("otp_pin_contents can forbid kinds of characters, or list the allowed ones", async (t) => {
  const { admin, policy } = await openSite(t);
  for (const [contents, good, bad] of [
    ["!s", "test1234", "test12$$"],
    ["!cn", "///", "test///"],
    ["[123456]", "1122", "1177"],
    ["[a-c]", "a-c", "b"],
  ]) {
    await policy("pins", "admin", `*, otp_pin_contents=${contents}`);
    t.equal((await admin("POST /token/setpin/S1", { otppin: good })).value, 1);
    t.equal((await admin("POST /token/setpin/S1", { otppin: bad })).error, "403 303");
  }
  for (const contents of ["[]", "!cns"])
    await t.rejects(policy("pins", "admin", `otp_pin_contents=${contents}`), { code: "invalid_input" });
});

t.test("require_description_on_edit keeps a description from being emptied", async (t) => {
  const { admin, policy } = await openSite(t);
  await policy("named", "token", "require_description_on_edit=hotp SPASS");
  for (const path of ["/token/description/S1", "/token/set/S1"]) {
    t.ok((await admin(`POST ${path}`, { description: "desk" })).value);
    t.equal((await admin(`POST ${path}`, { description: " " })).error, "403 303");
  }
  t.equal((await admin("POST /token/set", { user: "alice", description: "" })).error, "403 303");
  t.equal((await admin("POST /token/set/S1", { max_failcount: 5 })).value, 1);
  await policy("named", "token", "require_description_on_edit=hotp");
  t.ok((await admin("POST /token/description/S1", { description: "" })).value);
});

t.test("errors of /register and /ttype can be made to say nothing", async (t) => {
  const { send, policy, lastAudit } = await openApi(t);
  const names = { username: "carol", givenname: "C", surname: "C" };
  const register = () =>
    send("POST /register", { ...names, email: "c@example.org", password: "carol-password" });
  await policy("signup", "register", "resolver=people, requiredemail=/.*@example.com/");
  t.match((await register()).text, "may not register");
  await policy("quiet", "register", "hide_specific_error_message");
  t.same((await register()).result.error, { code: 402, message: "ERR402: The registration failed." });
  t.match((await lastAudit()).info, "may not register");

  const enroll = () =>
    send("POST /ttype/push", { serial: "P1", fbtoken: "x", pubkey: "x", enrollment_credential: "x" });
  t.notMatch((await enroll()).text, "The request failed");
  await policy("mute", "token", "hide_specific_error_message_for_ttype");
  t.same((await enroll()).result.error, { code: 905, message: "ERR905: The request failed." });
});

t.test("a policy's name may have spaces, and its users may match in any letter case", async (t) => {
  const { admin, login } = await openApi(t);
  // Unlike the local store, a passwd file tells letter cases apart.
  const fileName = join(scratch(), "passwd");
  writeFileSync(fileName, "alice:x:1:1::/:/bin/sh\nbob:x:2:2::/:/bin/sh\n");
  await admin("POST /resolver/unix", { type: "passwdresolver", fileName });
  await admin("POST /realm/unix", { resolvers: "unix" });
  const save = (fields) => admin("POST /policy/No%20token%20yet", fields);
  await save({ scope: "authentication", action: "passOnNoToken", user: "*, !ALICE, !B.*" });
  const logins = () =>
    Promise.all(["alice@unix", "bob@unix"].map(async (name) => (await login(name, "x")).kind));
  const shown = async () => (await admin("GET /policy/No%20token%20yet")).value[0].user_case_insensitive;
  t.same([await logins(), await shown()], [["accept", "accept"], false]);
  await save({ user_case_insensitive: "true" });
  await save({ description: "keeps the flag" });
  t.same([await logins(), await shown()], [["reject", "reject"], true]);
  await save({ user: "ALICE, B.*" });
  t.same(await logins(), ["accept", "accept"]);

  const body = new FormData();
  body.set("file", new Blob([(await admin("GET /policy/export/all.cfg")).text]), "all.cfg");
  t.ok((await admin("DELETE /policy/No%20token%20yet")).value);
  t.equal((await admin("POST /policy/import/all.cfg", {}, { body })).value, 1);
  t.equal(await shown(), true);
  await save({ user_case_insensitive: "false" });
  t.same(await logins(), ["reject", "reject"]);
  t.equal((await admin("POST /policy/last%20", { scope: "user", action: "*" })).error, "400 905");
});
