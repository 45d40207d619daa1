import t from "tap";
import { withRollouts } from "../../rollout/support.js";
import { readAuditReport } from "#engine/audit/operations/report.js";
import { DAY, HOUR } from "#engine/base/duration.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { listTokens } from "#engine/tokens/operations/list-tokens.js";
import { setUserAttribute } from "#engine/users/operations/custom-attributes.js";
import { getUser } from "#engine/users/operations/list-users.js";
import { openApi } from "../../../http/support.js";
import { openStaffEngine, outcome } from "../../../support/engine.js";

const hashOf = (password) => ({
  hashed: { method: "CHAP", alternative: "PAP", fits: (each) => each.reveal() === password },
});

const asAlice = async ({ perform }) => ({
  actor: { kind: "user", user: await perform(getUser, { user: "alice" }) },
  origin: { action: "test" },
});

t.test("a TAN list's codes work in any order, once each", async (t) => {
  const { perform, policy, login } = await openStaffEngine(t);
  await policy("short", "enrollment", "tantoken_count=3, encrypt_pin");
  const { serial, handout } = await perform(enrollToken, { user: "alice", type: "tan", pin: "pin-" });
  const [first, second, third] = handout.codes.map((code) => `pin-${code.reveal()}`);
  t.equal(await outcome(login("alice", third)), "accept");
  const both = await Promise.all([login("alice", first), login("alice", first)].map(outcome));
  t.same(both, ["accept", "code_reused"]);
  t.equal(await outcome(login("alice", third)), "code_reused");
  t.match((await perform(listTokens, { serial })).items[0], { failures: 0, info: { "tan.count": "1" } });
  t.equal(await outcome(login("alice", "", hashOf(second))), "accept");
  t.equal(await outcome(login("alice", "", hashOf(second))), "token_used_up");
});

t.test("a given TAN list is checked, and giving it again revives no code", async (t) => {
  const world = await openStaffEngine(t);
  const { perform, login, lastAudit } = world;
  const give = (tans, caller) =>
    perform(enrollToken, { user: "alice", serial: "LIST", type: "tan", tans }, caller);
  await t.rejects(give("123456 1234567"), /same length/);
  await t.rejects(give("123456 123456"), /differ/);
  await t.rejects(give("123456 abcdef", await asAlice(world)), /Only an admin/);
  await give("123456 abcdef");
  t.equal(await outcome(login("alice", "abcdef")), "accept");
  await give("123456 abcdef");
  t.equal(await outcome(login("alice", "abcdef")), "wrong_code");
  t.match((await lastAudit()).detail, /not known which codes of LIST are used/);
  const { handout } = await perform(enrollToken, { type: "tan", tantoken_count: 101 });
  t.equal(handout.codes[0].reveal().length, 8);
});

t.test("a day password works until its step ends, and is no guess afterwards", async (t) => {
  const world = await openStaffEngine(t);
  const { enroll, login, environment, perform } = world;
  const { pass, state } = await enroll("alice", { type: "daypassword", timeStep: "12h" });
  const step = Math.floor(environment.now() / (12 * HOUR));
  t.equal(await outcome(login("alice", pass(step))), "accept");
  t.equal(await outcome(login("alice", pass(step))), "accept");
  t.equal(await outcome(login("alice", pass(step + 1))), "wrong_code", "there is no window");
  environment.advance(12 * HOUR);
  t.equal(await outcome(login("alice", pass(step + 1))), "accept");
  t.equal(await outcome(login("alice", pass(step))), "code_reused");
  t.match(await state(), { failures: 0, info: { timeStep: "12h" } });

  const [alice, own] = [await asAlice(world), { type: "daypassword", genkey: true, timeStep: "2d" }];
  await t.rejects(perform(enrollToken, own, alice), /Only an admin/);
  await world.policy("fixed", "user", "enrollDAYPASSWORD, daypassword_timestep=1h, daypassword_otplen=8");
  const { key } = await perform(enrollToken, own, alice);
  t.match(key.uri.reveal(), /^otpauth:\/\/daypassword\/.*&digits=8&period=3600/);
});

t.test("an application password does not take the place of a token", async (t) => {
  const { admin, policy, login, start, states } = await withRollouts(t, await openApi(t));
  const mail = { user: "alice", type: "applspec", service_id: "mail", genkey: 1 };
  const { password, serial } = (await admin("POST /token/init", mail)).detail;
  const atMail = (pass) => outcome(login("alice", pass, { device: { serviceId: "mail" } }));
  await policy("open", "authentication", "passOnNoToken");
  t.equal(await outcome(login("alice", "anything")), "no_token");
  await policy("open", "authentication", "passthru, no_return_to_password");
  t.equal(await outcome(login("alice", "alice-password")), "accept");
  t.not(await outcome(login("alice", password)), "accept");
  t.equal(await atMail(password), "accept");
  await admin("POST /token/disable", { serial });
  t.equal(await atMail("alice-password"), "token_disabled", "at its own service it does end passthru");

  await start("all", { everyone: { everyone: true, deadline: "10d" } });
  t.not((await states()).alice, "enrolled");
  await admin(`DELETE /token/${serial}`);
  t.equal(await outcome(login("alice", "alice-password")), "accept", "nor is it a former token");
});

t.test("an application password works only at its service, and helps no guesser", async (t) => {
  const { admin, send, enroll, policy, login, perform, environment } = await openApi(t);
  const { detail } = await admin("POST /token/init", {
    user: "alice",
    type: "applspec",
    service_id: "Mail",
    genkey: 1,
  });
  const pass = detail.password;
  t.equal(pass.length, 23);
  const check = async (more) => (await send("POST /validate/check", { user: "alice", pass, ...more })).value;
  t.same(
    [await check(), await check({ service_id: "vpn" }), await check({ serial: detail.serial })],
    [false, false, false],
  );
  t.equal(await check({ service_id: "mail" }), true);
  t.equal(await outcome(login("alice", pass, { device: { serviceId: "mail" } })), "accept");
  await policy("tokens", "webui", "login_mode=privacyIDEA");
  t.equal((await send("POST /auth", { username: "alice", password: pass, service_id: "mail" })).status, 401);

  const hotp = await enroll("alice");
  await policy("forgiving", "authentication", "reset_all_user_tokens, lockout=5/30m");
  await login("alice", "pin-000000");
  await check({ service_id: "mail" });
  t.equal((await hotp.state()).failures, 1, "it clears no other token's failures");
  for (const guess of ["a", "b", "c", "d", "e"]) {
    t.equal(await check({ service_id: "mail" }), true);
    await login("alice", `${guess}-000000`);
  }
  t.not(await outcome(login("alice", hotp.pass(0))), "accept", "nor the count of wrong PINs");

  const { logins } = await perform(readAuditReport, { since: 0, until: environment.now() + DAY });
  t.ok(logins.some(({ what }) => what === "an application password"));
});

t.test("an indexed secret asks for the same positions until they are answered", async (t) => {
  const { admin, send, policy } = await openApi(t);
  const secret = "abcdefghijklmnopqrstuvwxyzäöü";
  await admin("POST /token/init", { user: "alice", type: "indexedsecret", otpkey: secret, pin: "pin" });
  await policy("five", "authentication", "indexedsecret_count=5");
  const check = (pass, more) => send("POST /validate/check", { user: "alice", pass, ...more });
  async function ask() {
    const { transaction_id, attributes } = (await check("pin")).detail;
    const answer = attributes.random_positions.map((position) => secret[position - 1]).join("");
    return { answer, send: async (typed) => (await check(typed, { transaction_id })).value };
  }
  const [first, second] = [await ask(), await ask()];
  t.same([first.answer.length, second.answer], [5, first.answer]);
  t.same([await first.send("12345"), await first.send(first.answer)], [false, true]);
  t.equal(await second.send(first.answer), false, "an overheard answer fits no other open challenge");
  t.not((await ask()).answer, first.answer);
  await policy("text", "authentication", "indexedsecret_challenge_text=Letters {0!s} please");
  t.match((await check("pin")).detail.message, /^Letters (\d+,){4}\d+ please$/);
});

t.test("with multichallenge, an indexed secret asks for each position singly", async (t) => {
  const { admin, send, policy } = await openApi(t);
  const secret = "abcd";
  const enrolling = { user: "alice", type: "indexedsecret", otpkey: secret, pin: "pin" };
  const { serial } = (await admin("POST /token/init", enrolling)).detail;
  await admin(`POST /token/info/${serial}/multichallenge`, { value: "1" });
  await policy("four", "authentication", "indexedsecret_count=4, indexedsecret_challenge_text=Letter {0!s}");
  const check = (pass, transaction_id) =>
    send("POST /validate/check", { user: "alice", pass, ...(transaction_id && { transaction_id }) });
  const letterOf = ({ detail }) => secret[/^Letter (\d)$/.exec(detail.message)[1] - 1];
  const answer = (asked, typed = letterOf(asked)) => check(typed, asked.detail.transaction_id);
  const failures = async () => (await admin("GET /token/", { serial })).value.tokens[0].failcount;

  const second = await answer(await check("pin"));
  t.equal((await answer(second, "x")).result.authentication, "REJECT");
  t.equal((await answer(second)).result.authentication, "REJECT", "a wrong letter ends the login");
  let asked = await check("pin");
  t.equal(letterOf(asked), letterOf(second), "the position stays until it is answered");
  const [letters, before] = [[], await failures()];
  t.ok(before > 0);
  while (asked.result.authentication === "CHALLENGE") {
    t.equal(await failures(), before, "a single right letter clears no failure");
    letters.push(letterOf(asked));
    asked = await answer(asked);
  }
  t.same([asked.result.authentication, letters.sort().join("")], ["ACCEPT", secret]);
});

t.test("policies choose a new token's secret", async (t) => {
  const world = await openStaffEngine(t);
  const { perform, policy, login } = world;
  const alice = await asAlice(world);
  await policy("baseline", "enrollment", "changes_need_token");
  for (const type of ["applspec", "daypassword", "indexedsecret"])
    await t.rejects(
      perform(enrollToken, { type, genkey: true, service_id: "mail" }, alice),
      /a policy must grant/,
    );

  await policy("baseline", "enrollment", "max_token_per_user=9");
  await policy(
    "own",
    "user",
    "enroll.*, applspec_force_server_generate, motp_force_server_generate, indexedsecret_force_attribute=badge",
  );
  for (const type of ["applspec", "motp"])
    await t.rejects(
      perform(enrollToken, { type, otpkey: "ab".repeat(16), service_id: "mail" }, alice),
      /server must make/,
    );
  const indexed = { type: "indexedsecret", otpkey: "chosen", pin: "pin" };
  await t.rejects(perform(enrollToken, indexed, alice), /field badge/);
  await perform(setUserAttribute, { user: "alice", key: "badge", value: "xxxxxx" });
  await perform(enrollToken, indexed, await asAlice(world));

  await policy("preset", "webui", "indexedsecret_preset_attribute=badge");
  await perform(setUserAttribute, { user: "bob", key: "badge", value: "xxxxxx" });
  await perform(enrollToken, { user: "bob", type: "indexedsecret", genkey: true, pin: "pin" });
  for (const user of ["alice", "bob"]) {
    const { transactionId } = await login(user, "pin");
    t.equal(await outcome(login(user, "xx", { transactionId })), "accept", user);
  }
});
