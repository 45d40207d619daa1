import t from "tap";
import { checkPasskeys } from "#admin/doctor/passkeys.js";
import { addBypassCode } from "#engine/login/operations/bypass-codes.js";
import { checkFirstFactors } from "#admin/doctor/tokens.js";
import { openApi } from "../../http/support.js";
import { newAuthenticator, ORIGIN, withKeys } from "../../support/authenticator.js";
import { outcome } from "../../support/engine.js";

const open = async (t, options) => withKeys(await openApi(t, options));

t.test("a passkey is enrolled once, and only with the answer to its own challenge", async (t) => {
  const api = await openApi(t);
  t.equal((await api.admin("POST /token/init", { type: "passkey", user: "alice" })).error, "403 303");
  t.equal((await api.send("GET /validate/initialize", { type: "passkey" })).error, "403 303");
  const { addPasskey, admin, policy } = await withKeys(api);
  await policy("pins", "admin", "*, otp_pin_minlength=6");
  const first = await addPasskey("alice");
  t.equal(first.reply.value, true, "the rules for PINs do not ask for one");
  t.match(first.serial, /^PIPK/);
  t.match(first.asked, {
    rp: { id: "example.com" },
    pubKeyCredParams: [{ alg: -7 }, { alg: -37 }, { alg: -257 }],
    authenticatorSelection: { residentKey: "required" },
  });
  const second = await addPasskey("alice", { origin: "https://example.org" });
  t.equal(second.reply.error, "400 404");
  t.same(second.asked.excludeCredentials, [{ id: first.key.id, type: "public-key" }]);
  t.equal(second.asked.user.id, first.asked.user.id);
  const stale = await admin("POST /token/init", {
    serial: second.serial,
    ...second.key.create(first.asked.challenge),
  });
  t.equal(stale.error, "400 404");

  const copy = await addPasskey("bob", {
    key: newAuthenticator({ id: Buffer.from(first.key.id, "base64url") }),
  });
  t.match(copy.reply.result.error.message, /registered already/);
  t.not(copy.asked.user.id, first.asked.user.id);
});

t.test("a login without a name", async (t) => {
  const { addPasskey, answerAlone, check, send, admin, environment, policy, lastAudit } = await open(t);
  const { key, serial } = await addPasskey("alice");
  const bobs = await addPasskey("bob");
  const alone = async (how, more) => check({ ...(await answerAlone(key, how)), ...more });

  const answer = await answerAlone(key, { counter: 2 });
  const replies = await Promise.all([1, 2].map(() => send("POST /validate/check", answer)));
  t.match(replies.find(({ value }) => value).detail, { username: "alice", serial });
  t.equal(replies.find(({ value }) => !value).error, "404 601", "a challenge lets one login in");
  t.equal(await alone({ counter: 2 }), "wrong_answer", "a counter that has not risen");
  t.equal(await alone(), "wrong_answer");
  t.equal(await alone(), "accept");

  t.equal(await alone({ origin: "https://example.org" }), "wrong_answer");
  t.equal(await alone({ party: "example.org" }), "wrong_answer");
  t.equal(await alone({}, { transaction_id: (await answerAlone(key)).transaction_id }), "wrong_answer");
  t.equal(await alone({}, { credential_id: bobs.key.id }), "wrong_answer");
  t.equal(await alone({}, { transaction_id: "" }), "unknown_challenge");
  t.equal(await alone({}, { user: "bob" }), "unknown_challenge", "it does not log another user in");
  t.equal(await alone({}, { user: "alice" }), "accept");
  t.equal(await alone({}, { realm: "guests" }), "wrong_realm");
  t.equal((await admin("GET /token/", { serial })).value.tokens[0].failcount, 0);

  await policy(
    "lax",
    "authentication",
    "passOnNoUser, passOnNoToken, webauthn_user_verification_requirement=discouraged",
  );
  t.equal(await alone({ isVerified: false }), "wrong_answer");
  t.match((await lastAudit()).detail, /did not ask for its own PIN/);
  const unknown = await send("POST /validate/check", await answerAlone(newAuthenticator()));
  t.match(unknown.result, { status: true, authentication: "REJECT" });

  const late = await answerAlone(key);
  environment.advance(120_000);
  t.equal(await check(late), "unknown_challenge");
  t.same((await admin("GET /token/challenges/")).value.challenges, []);
});

t.test("the request must name the page that the passkey has answered", async (t) => {
  const api = await openApi(t);
  const { addPasskey, answerAlone, lastAudit } = await withKeys(api);
  const { key } = await addPasskey("alice");
  const relay = async (headers) =>
    (await api.send("POST /validate/check", await answerAlone(key), { headers })).value;
  t.equal(await relay({}), false);
  t.match((await lastAudit()).detail, /no Origin header/);
  t.equal(await relay({ origin: "https://wiki.example.com" }), false);
  t.equal(await relay({ origin: ORIGIN }), true);
});

t.test("a challenge that a name has brought is no way around the rules for a passkey alone", async (t) => {
  const { addPasskey, check, send, policy, set } = await open(t);
  const [alices, bobs] = [await addPasskey("alice"), await addPasskey("bob", { pin: "1234" })];
  await policy("pin", "authentication", "passkey_trigger_by_pin");
  async function answer(route, first, { key }, how) {
    const [entry] = (await send(route, first)).detail.multi_challenge;
    return { transaction_id: entry.transaction_id, ...key.get(entry.challenge, how) };
  }
  const atApplication = await answer("POST /validate/check", { user: "alice", pass: "" }, alices);
  t.equal(await check({ ...atApplication, realm: "guests" }), "wrong_realm");

  const signIn = async (username, password, passkey, how) =>
    check({ username, ...(await answer("POST /auth", { username, password }, passkey, how)) }, "POST /auth");
  await set("recovery.url", ORIGIN);
  await policy("pages", "webui", "login_mode=privacyIDEA");
  t.equal(await signIn("alice", "", alices, { origin: "https://wiki.example.com" }), "wrong_answer");
  t.equal(await signIn("alice", "", alices), "accept");
  await policy("pages", "webui", "login_mode=privacyIDEA, passkey_login=hide");
  t.equal(await signIn("alice", "", alices), "sign_in_disabled");
  t.equal(await signIn("bob", "1234", bobs), "accept", "after a PIN it is not alone");
});

t.test("a passkey that counts nothing cannot be replayed, also after the clock was set back", async (t) => {
  const { addPasskey, answerAlone, check, environment } = await open(t);
  const { key } = await addPasskey("alice", { counter: 0 });
  const answer = await answerAlone(key, { counter: 0 });
  environment.advance(100_000);
  t.equal(await check(answer), "accept");
  environment.jump(-100_000);
  t.equal(await check(answer), "unknown_challenge");
  t.equal(await check(await answerAlone(key, { counter: 0 })), "accept");
});

t.test("it passes the checks of every other login", async (t) => {
  const { addPasskey, answerAlone, check, admin, policy, enroll, send } = await open(t);
  const { key, serial } = await addPasskey("alice");
  const alone = async () => check(await answerAlone(key));
  await admin("POST /token/set", { serial, validity_period_end: "2029-01-01T00:00+0000" });
  t.equal(await alone(), "token_not_valid_now");
  await admin("POST /token/set", { serial, validity_period_end: "2031-01-01T00:00+0000" });
  await admin("POST /token/disable", { serial });
  t.equal(await alone(), "token_disabled");
  await admin("POST /token/enable", { serial });
  await policy("types", "authorization", "tokentype=hotp");
  t.equal(await alone(), "not_authorized");
  await policy("types", "authorization", "tokentype=hotp passkey");
  t.equal(await alone(), "accept");

  t.equal((await admin("DELETE /user/people/alice")).value, true);
  t.match(await alone(), /^unknown_/);

  const bobs = await addPasskey("bob");
  await enroll("bob");
  await policy("lock", "authentication", "lockout=5/10m");
  for (const pass of "abcde") await send("POST /validate/check", { user: "bob", pass });
  t.equal(await check(await answerAlone(bobs.key)), "locked_out");
});

t.test("a password reaches a passkey only under passkey_trigger_by_pin", async (t) => {
  const { addPasskey, check, send, admin, policy, login } = await open(t);
  const [alices, bobs] = [await addPasskey("alice", { pin: "1234" }), await addPasskey("bob")];
  await policy("pass", "authentication", "passthru=userstore");
  t.equal(await check({ user: "alice", pass: "alice-password" }), "cannot_challenge");
  t.equal(await check({ user: "alice", pass: "1234" }), "cannot_challenge");
  t.equal((await admin("POST /validate/triggerchallenge", { user: "alice" })).value, 0);
  t.equal((await admin("GET /token/", { user: "alice" })).value.tokens[0].failcount, 0);

  await policy("pin", "authentication", "passkey_trigger_by_pin, passkey_challenge_text=Touch it");
  t.equal(await outcome(login("alice", "1234")), "cannot_challenge", "RADIUS cannot carry it");
  async function afterPin(user, pass, { key }, how) {
    const [entry] = (await send("POST /validate/check", { user, pass })).detail.multi_challenge;
    t.match(entry, { rpId: "example.com", userVerification: "preferred", message: "Touch it" });
    return check({ user, transaction_id: entry.transaction_id, ...key.get(entry.challenge, how) });
  }
  t.equal(await afterPin("alice", "1234", alices, { isVerified: false }), "accept");
  t.equal(await afterPin("bob", "", bobs, { isVerified: false }), "wrong_answer", "that would be one factor");
  t.equal(await afterPin("bob", "", bobs), "accept");
});

t.test("nothing inherits a passkey's empty PIN", async (t) => {
  const site = await open(t);
  const { addPasskey, admin, perform, login } = site;
  const { serial } = await addPasskey("alice");
  t.same(await checkFirstFactors(site), []);
  t.equal((await admin(`POST /token/lost/${serial}`)).error, "400 905");
  t.equal((await admin("POST /token/init", { type: "totp", genkey: 1, replaces: serial })).error, "400 905");
  const code = (await perform(addBypassCode, { user: "alice" })).code.reveal();
  t.not(await outcome(login("alice", code)), "accept");
  t.equal(await outcome(login("alice", `alice-password${code}`)), "accept");
});

t.test("signing in to Watchword", async (t) => {
  const site = await open(t);
  const { addPasskey, answerAlone, check, send, policy, set } = site;
  const { key } = await addPasskey("alice");
  const signIn = async (how) => check(await answerAlone(key, how), "POST /auth");
  t.match((await send("POST /auth", await answerAlone(key))).value, { username: "alice", role: "user" });
  t.equal(await signIn({ isVerified: false }), "wrong_answer");

  t.match(await checkPasskeys(site), [{ problem: /address of Watchword's pages is not known/ }]);
  await set("recovery.url", "https://2fa.example.org");
  t.match(await checkPasskeys(site), [{ problem: /outside example.com/ }]);
  await set("recovery.url", ORIGIN);
  t.same(await checkPasskeys(site), []);
  t.equal(await signIn({ origin: "https://wiki.example.com" }), "wrong_answer", "an application's answer");
  t.equal(await signIn(), "accept");

  t.equal((await send("GET /auth/options")).value.passkey_login, true);
  await policy("pages", "webui", "passkey_login=hide");
  t.equal((await send("GET /auth/options")).value.passkey_login, false);
  t.equal(await signIn(), "sign_in_disabled");
  await policy("pages", "webui", "passkey_login=show, login_mode=disable");
  t.equal(await signIn(), "sign_in_disabled");
});

t.test("an admin's passkey signs in only where a policy says so", async (t) => {
  const { addPasskey, answerAlone, check, send, policy } = await open(t, { adminRealms: ["staff"] });
  const { key } = await addPasskey("alice");
  t.equal(await check(await answerAlone(key), "POST /auth"), "sign_in_disabled");
  await policy("pages", "webui", "passkey_login=show");
  t.match((await send("POST /auth", await answerAlone(key))).value, { role: "admin" });
});

t.test("asking for challenges is limited for each address, and stores nothing", async (t) => {
  const { engine, environment, lastAudit } = await open(t);
  const before = await lastAudit();
  const ask = (address) => engine.passkeys.open({ action: "test", address });
  for (let count = 0; count < 3000; count++) await ask("192.0.2.1");
  await t.rejects(ask("192.0.2.1"), { code: "throttled" });
  await t.resolves(ask("192.0.2.2"));
  environment.advance(60_000);
  await t.resolves(ask("192.0.2.1"));
  t.same(await lastAudit(), before);
});
