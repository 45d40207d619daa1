import t from "tap";
import { listAudit } from "#engine/audit/operations/audit.js";
import { MINUTE } from "#engine/base/duration.js";
import { Secret } from "#engine/base/secret.js";
import { NOTIFY_CHANGES } from "#engine/delivery/index.js";
import { saveSmsGateway } from "#engine/delivery/operations/sms-gateways.js";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { listTokens } from "#engine/tokens/operations/list-tokens.js";
import { updateUser } from "#engine/users/operations/users.js";
import { withRollouts } from "../engine/rollout/support.js";
import { newAuthenticator, ORIGIN } from "../support/authenticator.js";
import { appCode } from "../support/app.js";
import { openApprover } from "../support/approver.js";
import { testStorage } from "../support/engine.js";
import { needs } from "../support/peers.js";
import { createSharedDatabase } from "../support/postgres.js";
import { enrollPhone, overHttp } from "../support/phone.js";
import { startWeb } from "../support/senders.js";
import { openTwoRealms } from "./session-support.js";

const PUSH_URL = "push_registration_url=https://2fa.example.com/ttype/push";

/** `begin` logs alice in by her password, and `answer` replies to what that gave. */
async function open(t, action, options) {
  const api = await openTwoRealms(t, options);
  await api.policy("through", "authentication", "passthru=userstore");
  await api.policy("enroll", "authentication", `enroll_via_multichallenge=${action}`);
  const check = (parameters, init) => api.send("POST /validate/check", parameters, init);
  const begin = (pass = "alice-password", user = "alice") => check({ user, pass });
  const answer = ({ detail: { transaction_id } }, pass) => check({ user: "alice", transaction_id, pass });
  const cancel = ({ detail: { transaction_id } }) => check({ transaction_id, cancel_enrollment: true });
  return { ...api, check, begin, answer, cancel };
}

const resultOf = async (pending) => (await pending).result.authentication;

t.test("the prompt warns of settings that Microsoft Authenticator ignores", async (t) => {
  const { begin, policy } = await open(t, "TOTP");
  t.notMatch((await begin()).detail.message, "Microsoft");
  await policy("hash", "user", "totp_hashlib=sha256");
  t.match((await begin()).detail.message, "Microsoft Authenticator may show wrong codes");
});

t.test("the token is stored only with its first code, and keeps the password as its PIN", async (t) => {
  const { begin, answer, cancel, serials, tries, lastAudit, policy, send } = await open(t, "HOTP");
  await policy("digits", "user", "hotp_otplen=6, hotp_hashlib=sha1");
  t.equal(await resultOf(begin("wrong")), "REJECT");
  const [abandoned, asked] = [await begin(), await begin()];
  const { serial, link, image, multi_challenge } = asked.detail;
  t.has(asked.detail, {
    type: "hotp",
    enroll_via_multichallenge: true,
    enroll_via_multichallenge_optional: false,
  });
  t.has(multi_challenge, [{ serial, link, image, client_mode: "interactive" }]);
  t.match(image, /^data:image\//);
  t.same(await serials({ user: "alice" }), [], "so giving up ends nobody's passthru");
  t.equal((await send("POST /validate/radiuscheck", { user: "alice", pass: "alice-password" })).status, 204);
  t.equal(await resultOf(cancel(asked)), "REJECT");
  t.equal(await resultOf(answer(asked, appCode(link, 500))), "REJECT");
  t.has(await answer(asked, appCode(link, 0)), { value: true, detail: { serial } });
  t.match(await lastAudit(), { serial, info: /^against userstore/, detail: /enrolled the hotp token/ });
  t.equal(await resultOf(answer(abandoned, appCode(abandoned.detail.link, 0))), "REJECT");
  t.same(await serials({ user: "alice" }), [serial]);
  t.equal(await tries("alice", `alice-password${appCode(link, 0)}`), "code_reused");
  t.equal(await tries("alice", appCode(link, 1)), "wrong_pin");
  t.equal(await tries("alice", `alice-password${appCode(link, 1)}`), "accept");
});

t.test("a user with another token gets the new one with the same PIN, if the quotas allow it", async (t) => {
  const { begin, answer, enroll, policy, tries, environment } = await open(
    t,
    "totp, enroll_via_multichallenge_text=Scan me",
  );
  const old = await enroll("alice");
  await policy("limit", "enrollment", "max_token_per_user=1");
  t.equal(await resultOf(begin(old.pass(0))), "ACCEPT");
  await policy("limit", "enrollment", "max_token_per_user=2, changes_need_token");
  const asked = await begin(old.pass(1));
  t.equal(asked.detail.message, "Scan me");
  const step = Math.floor(environment.now() / 30_000);
  t.equal(await resultOf(answer(asked, appCode(asked.detail.link, step))), "ACCEPT");
  t.equal(await tries("alice", `pin-${appCode(asked.detail.link, step + 1)}`), "accept");
});

t.test(
  "after another server's accept the user chooses a PIN, and a skip is not cached as a password",
  async (t) => {
    const askUpstream = async (_server, { password }) =>
      password.reveal() === "old" ? { kind: "accept", reply: new Secret("") } : { kind: "reject" };
    const { begin, answer, cancel, perform, policy, tries, environment } = await open(
      t,
      "hotp, enroll_via_multichallenge_optional",
      { askUpstream },
    );
    await perform(saveRadiusServer, { name: "old", server: "127.0.0.1", secret: "a-shared-secret" });
    await policy("through", "authentication", "passthru=old, auth_cache=1h");
    t.equal(await resultOf(cancel(await begin("old"))), "ACCEPT");
    environment.advance(1000);
    t.equal(await resultOf(begin("")), "REJECT");
    let asked = await begin("old");
    for (const pin of ["", "one", "typo", "fresh", "fresh"]) asked = await answer(asked, pin);
    t.equal(await resultOf(answer(asked, appCode(asked.detail.link, 0))), "ACCEPT");
    t.equal(await tries("alice", `fresh${appCode(asked.detail.link, 1)}`), "accept");
  },
);

t.test("an address counts once the code that was sent to it comes back", async (t) => {
  const world = await withRollouts(t, await open(t, "email"), { greetsAtOnce: true });
  const { begin, answer, smtp, policy, admin, perform, set, serials } = world;
  const first = await begin();
  t.has(first.detail, { image: null, message: "Please enter your new email address!" });
  t.match((await answer(first, "nonsense")).detail.message, /^email: /);
  const guessed = await answer(first, "a@example.com");
  for (let guess = 0; guess < 5; guess++) await answer(guessed, "guess");
  t.equal(await resultOf(answer(guessed, smtp.mails[0].body)), "REJECT");
  const second = await answer(await begin(), "b@example.com");
  t.equal(await resultOf(answer(second, smtp.mails[1].body)), "ACCEPT");
  t.has((await admin("GET /token/", { user: "alice" })).value.tokens, [{ info: { email: "b@example.com" } }]);

  await admin(`DELETE /token/${(await serials({ user: "alice" }))[0]}`);
  await policy("enroll", "authentication", "enroll_via_multichallenge=sms");
  t.equal(await resultOf(begin()), "ACCEPT", "a type that is not set up keeps nobody out");
  const web = await startWeb(t);
  await perform(saveSmsGateway, {
    name: "web",
    module: "http",
    options: { URL: web.url, HTTP_METHOD: "GET", text: "{otp}", to: "{phone}" },
  });
  await set("sms.identifier", "web");
  const texted = await answer(await begin(), "+15550100");
  t.equal(await resultOf(answer(texted, /text=(\d+)/.exec(web.requests[0].url)[1])), "ACCEPT");
});

for (const type of ["hotp", "approver"]) {
  t.test(`a new ${type} token causes token_init once, and its owner gets a mail`, async (t) => {
    const phones = { publicUrl: "https://2fa.example.com" };
    const world = await open(t, type, { phones });
    const { smtp } = await withRollouts(t, world, { greetsAtOnce: true });
    const { begin, answer, admin, send, set, engine, environment } = world;
    await set(NOTIFY_CHANGES.key, "true");
    await world.perform(updateUser, { user: "alice", attributes: { email: "alice@example.com" } });
    await admin("POST /event", {
      name: "mark",
      event: "token_init",
      handlermodule: "Token",
      action: "set description",
      conditions: JSON.stringify({ logged_in_user: "user", tokentype: type }),
      "option.description": "seen",
    });
    const asked = await begin();
    const { serial, link } = asked.detail;
    const post = (fields) => send("POST /ttype/approver", fields);
    await engine.events.idle();
    if (type === "approver")
      await openApprover(link, { post, nextTime: () => environment.advance(1000) }).enroll();
    t.equal(await resultOf(answer(asked, type === "hotp" ? appCode(link, 0) : "")), "ACCEPT");
    await engine.events.idle();
    t.has((await admin("GET /token/", { serial })).value.tokens, [{ description: "seen" }]);
    const { items } = await world.perform(listAudit, { page_size: 100 });
    t.equal(items.filter(({ action }) => action.startsWith("EVENT token_init")).length, 1);
    await engine.notices.sendDue();
    t.equal(smtp.mails.filter(({ body }) => body.includes(serial)).length, 1);
  });
}

t.test("an approver is enrolled, and approves the next login", async (t) => {
  const phones = { publicUrl: "https://2fa.example.com" };
  const { begin, answer, send, environment, lastAudit } = await open(t, "approver", { phones });
  const asked = await begin();
  const { serial, link, client_mode, transaction_id } = asked.detail;
  const poll = async () => (await send("GET /validate/polltransaction", { transaction_id })).value;
  t.same([client_mode, await poll(), await resultOf(answer(asked, ""))], ["poll", false, "REJECT"]);
  const post = (fields) => send("POST /ttype/approver", fields);
  const phone = openApprover(link, { post, nextTime: () => environment.advance(1000) });
  await phone.enroll();
  t.same([await poll(), await resultOf(answer(asked, ""))], [true, "ACCEPT"]);
  t.match(await lastAudit(), { serial, detail: /enrolled the approver token/ });

  const next = await begin();
  t.has(next.detail, { serial, client_mode: "poll" });
  const [number] = /\d+/.exec(next.detail.message) ?? [];
  await phone.answer(await phone.waiting(), "approve", { choice: number });
  t.equal(await resultOf(answer(next, "")), "ACCEPT");
});

t.test("a phone finishes by itself, but only while the login lasts", async (t) => {
  const { begin, answer, cancel, policy, send, serials, url, environment } = await open(
    t,
    "push, enroll_via_multichallenge_optional",
  );
  await policy("app", "enrollment", `${PUSH_URL}, max_token_per_user=1`);
  const scan = ({ detail }) => enrollPhone(overHttp(url), detail.link, { now: environment.now });
  const poll = async ({ detail: { transaction_id } }) =>
    (await send("GET /validate/polltransaction", { transaction_id })).value;
  t.equal(await resultOf(cancel(await begin())), "ACCEPT");
  t.same(await serials({ user: "alice" }), []);
  const late = await begin();
  environment.advance(16 * MINUTE);
  await t.rejects(scan(late));

  const asked = await begin();
  t.equal(asked.detail.client_mode, "poll");
  t.same([await poll(asked), await resultOf(answer(asked, ""))], [false, "REJECT"]);
  await scan(asked);
  t.same([await poll(asked), await resultOf(answer(asked, ""))], [true, "ACCEPT"]);
  t.same(await serials({ user: "alice" }), [asked.detail.serial]);
});

t.test("a passkey is registered, handed out for offline use, and then logs in without a name", async (t) => {
  const { begin, check, policy, send } = await open(t, "passkey, enroll_via_multichallenge_passkey_offline");
  await policy("party", "enrollment", "webauthn_relying_party_id=example.com");
  const { serial, transaction_id, multi_challenge, passkey_registration } = (await begin()).detail;
  t.equal(passkey_registration, undefined);
  const key = newAuthenticator();
  const headers = { origin: ORIGIN, "user-agent": "provider/1 ComputerName/laptop" };
  const register = (challenge) =>
    check(
      {
        user: "alice",
        type: "passkey",
        serial,
        transaction_id,
        credential_id: key.id,
        ...key.create(challenge),
      },
      { headers },
    );
  t.equal(await resultOf(register("another challenge")), "REJECT");
  t.has(await register(multi_challenge[0].passkey_registration.challenge), {
    value: true,
    auth_items: { offline: [{ serial, response: { credentialId: key.id } }] },
  });
  const { passkey } = (await send("POST /validate/initialize", { type: "passkey" })).detail;
  const login = await check(
    { transaction_id: passkey.transaction_id, ...key.get(passkey.challenge) },
    { headers },
  );
  t.has(login, { value: true, detail: { username: "alice" } });
});

t.test("a password alone enrolls nothing for an admin, nor for someone who has had a token", async (t) => {
  const { begin, answer, policy, enroll, admin } = await open(t, "hotp", { adminRealms: ["lobby"] });
  t.equal(await resultOf(begin("gil-password", "gil@lobby")), "ACCEPT");
  const asked = await begin();
  await admin(`DELETE /token/${(await enroll("alice")).serial}`);
  await policy("baseline", "enrollment", "changes_need_token");
  t.equal(await resultOf(answer(asked, appCode(asked.detail.link, 0))), "REJECT");
  t.equal(await resultOf(begin()), "ACCEPT");
  await policy("no-return", "authentication", "no_return_to_password");
  t.equal(await resultOf(begin()), "REJECT");
});

t.test("a roll-out's people may skip it until their deadline, and cannot finish it afterwards", async (t) => {
  const world = await withRollouts(t, await open(t, "hotp"), { greetsAtOnce: true });
  const { begin, answer, cancel, start, environment, perform } = world;
  await start("all", {
    first: { list: "alice", deadline: "1h" },
    later: { list: "bob", begins: "1d", deadline: "1d" },
  });
  t.equal(await resultOf(begin("bob-password", "bob")), "ACCEPT", "his wave has not begun");
  t.match(await cancel(await begin()), { value: true, detail: { enrollment_deadline: String } });
  environment.advance(55 * MINUTE);
  const asked = await begin();
  environment.advance(6 * MINUTE);
  t.equal(await resultOf(answer(asked, appCode(asked.detail.link, 0))), "REJECT");
  t.equal(await resultOf(begin()), "REJECT");
  t.same((await perform(listTokens, { user: "alice" })).items, []);
});

t.test(
  "on PostgreSQL, of two enrollments that finish at once only one is stored",
  needs("postgres"),
  async (t) => {
    const storage = testStorage(await createSharedDatabase());
    const { begin, answer, policy, admin } = await open(t, "hotp", { storage });
    await policy("limits", "enrollment", "max_token_per_realm=5, hotp_max_active_token_per_user=1");
    const both = [await begin(), await begin()];
    const results = await Promise.all(
      both.map((asked) => resultOf(answer(asked, appCode(asked.detail.link, 0)))),
    );
    t.same(results.sort(), ["ACCEPT", "REJECT"]);
    const { tokens, count } = (await admin("GET /token/", { user: "alice" })).value;
    t.same([count, tokens[0].realms], [1, ["staff"]]);
  },
);
