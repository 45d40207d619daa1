import t from "tap";
import { Secret } from "#engine/base/secret.js";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { openApi } from "../../http/support.js";
import { openStaffEngine, outcome } from "../../support/engine.js";

t.test("authorized=deny_access refuses right passwords, unless a stronger policy grants", async (t) => {
  const { enroll, login, policy } = await openStaffEngine(t);
  const token = await enroll("alice");
  await policy("pass", "authentication", "passthru, passOnNoUser");
  await policy("deny", "authorization", "authorized=deny_access", { priority: 9 });
  t.equal(await outcome(login("alice", token.pass(0))), "not_authorized");
  t.equal(await outcome(login("bob", "bob-password")), "not_authorized");
  t.equal(await outcome(login("nobody", "x")), "not_authorized");
  t.equal(await outcome(login("bob", "bob-password", { forSession: true })), "accept");
  await policy("grant", "authorization", "authorized=grant_access", { priority: 1, user: "alice" });
  t.equal(await outcome(login("alice", token.pass(0))), "code_reused");
  t.equal(await outcome(login("alice", "pin-000000")), "wrong_code", "a grant admits nobody by itself");
  t.equal(await outcome(login("alice", token.pass(1))), "accept");
});

t.test("a disabled type logs nobody in, and does not bring passthru back", async (t) => {
  const { enroll, login, policy, lastAudit } = await openStaffEngine(t);
  const token = await enroll("alice");
  await policy("off", "authentication", "disabled_token_types=HOTP sms, passthru, challenge_response=hotp");
  for (const password of [token.pass(0), "pin-", "alice-password"])
    t.equal(await outcome(login("alice", password)), "no_token");
  t.match((await lastAudit()).detail, "disabled_token_types");
  await enroll("alice", { type: "spass", pin: "static" });
  t.equal(await outcome(login("alice", "static")), "accept");
});

t.test("an application's type counts only under application_tokentype, and opens no passthru", async (t) => {
  const { enroll, send, policy } = await openApi(t);
  const token = await enroll("alice");
  await policy("pass", "authentication", "passthru");
  const check = async (pass, type) =>
    (await send("POST /validate/check", { user: "alice", pass, type })).value;
  t.equal(await check(token.pass(0), "totp"), true);
  await policy("type", "authorization", "application_tokentype");
  t.same([await check(token.pass(1), "totp"), await check("alice-password", "totp")], [false, false]);
  t.same([await check(token.pass(1), "HOTP"), await check(token.pass(2), "")], [true, true]);
});

t.test("force_challenge_response takes the PIN only alone", async (t) => {
  const { enroll, login, policy } = await openStaffEngine(t);
  const token = await enroll("alice");
  const twoSteps = async (first, counter) =>
    outcome(
      login("alice", token.code(counter), { transactionId: (await login("alice", first)).transactionId }),
    );
  await policy("force", "authentication", "force_challenge_response");
  t.equal(
    await outcome(login("alice", token.pass(0), { device: { cannotPrompt: true } })),
    "cannot_challenge",
  );
  t.equal((await token.state()).failures, 0);
  t.equal(await outcome(login("alice", token.pass(0))), "wrong_pin");
  t.equal(await twoSteps("pin-", 0), "accept");
  await policy("directory", "authentication", "otppin=userstore");
  t.equal(await outcome(login("alice", "alice-password" + token.code(1))), "wrong_password");
  t.equal(await twoSteps("alice-password", 1), "accept");
});

t.test("hide_specific_error_message makes all rejects alike, except in the audit log", async (t) => {
  const { enroll, send, policy, lastAudit } = await openApi(t);
  await enroll("alice");
  await policy("hide", "authentication", "hide_specific_error_message");
  for (const [user, pass, reason] of [
    ["alice", "pin-000000", "wrong_code"],
    ["bob", "x", "no_token"],
    ["nobody", "x", "unknown_user"],
  ]) {
    const { status, value, detail } = await send("POST /validate/check", { user, pass });
    t.same([status, value, detail], [200, false, { message: "Authentication failed." }]);
    t.has(await lastAudit(), { reason });
  }
});

t.test("increase_failcounter_on_challenge counts each challenge until one is answered", async (t) => {
  const { enroll, login, policy } = await openStaffEngine(t);
  const [token, withoutPin] = [await enroll("alice"), await enroll("bob", { pin: "" })];
  await policy("count", "authentication", "increase_failcounter_on_challenge, challenge_response=hotp");
  await login("alice", "pin-");
  const { transactionId } = await login("alice", "pin-");
  t.equal((await token.state()).failures, 2);
  t.equal(await outcome(login("alice", token.code(0), { transactionId })), "accept");
  t.equal((await token.state()).failures, 0);

  await policy("lockout", "authentication", "lockout=10/15m");
  t.equal(await outcome(login("bob", "")), "challenge");
  t.equal((await withoutPin.state()).failures, 0, "under lockout, a stranger's challenge does not count");
});

t.test("set_realm wins over the request and setrealm, and holds at a sign-in", async (t) => {
  const { enroll, login, policy, perform } = await openStaffEngine(t);
  await perform(saveRealm, { name: "other", resolvers: "people" });
  const token = await enroll("alice", { realm: "other" });
  await policy("old", "authorization", "setrealm=staff");
  await policy("new", "authentication", "set_realm=Other");
  t.has(await login("alice@staff", token.pass(0), { realm: "staff" }), { kind: "accept", realm: "other" });
  t.has(await login("alice", "alice-password", { forSession: true }), { kind: "accept", realm: "other" });
  t.has(await login("alice", "alice-password", { forSession: true, isVouchedFor: true }), { realm: "staff" });
});

t.test("passthru_assign gives the spare token whose code the old server has accepted", async (t) => {
  const reply = new Secret("attributes");
  const askUpstream = async (_, { password }) =>
    password.reveal().endsWith("old") ? { kind: "accept", reply } : { kind: "reject" };
  const { enroll, login, policy, perform } = await openStaffEngine(t, { askUpstream });
  await perform(saveRadiusServer, { name: "former", server: "former", secret: "a-shared-secret" });
  const spare = await enroll(undefined, { realm: "staff" });
  await policy("move", "authentication", "passthru=former, passthru_assign=6:pin");
  t.equal(await outcome(login("alice", spare.code(50) + "bad")), "upstream_rejected");
  t.match(await login("alice", spare.code(100) + "old"), {
    proof: "upstream",
    message: /fits 0 spare tokens/,
  });
  t.has(await login("alice", spare.code(50) + "old"), {
    token: { serial: spare.serial },
    upstreamReply: reply,
  });
  t.equal(await outcome(login("alice", "old" + spare.code(50))), "code_reused");
  t.has(await login("alice", "old" + spare.code(51)), { kind: "accept", proof: "token" });
  for (const bad of ["pin", "pin:3", "pin:6:0", "6:6"])
    await t.rejects(policy("move", "authentication", `passthru_assign=${bad}`), /is not like pin:6/);
});
