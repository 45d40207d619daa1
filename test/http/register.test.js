import t from "tap";
import { listAudit } from "#engine/audit/operations/audit.js";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { listTokens } from "#engine/tokens/operations/list-tokens.js";
import { updateUser } from "#engine/users/operations/users.js";
import { outcome } from "../support/engine.js";
import { startSmtp } from "../support/senders.js";
import { openApi } from "./support.js";

const CAROL = {
  username: "carol",
  givenname: "C",
  surname: "C",
  email: "carol@example.com",
  password: "carol-password",
};

async function openSite(t, { smtp: smtpOptions, ...options } = {}) {
  const api = await openApi(t, options);
  const smtp = await startSmtp(t, smtpOptions);
  await api.perform(saveSmtpServer, { ...smtp.definition, timeout: 60 });
  await api.perform(updateUser, { user: "alice", attributes: { email: "Alice@example.com" } });
  /** Waits for the work that follows the reply. */
  async function post(path, parameters) {
    const reply = await api.send(`POST ${path}`, parameters);
    await api.engine.anonymousApi.idle();
    return reply;
  }
  const signsIn = async (username, password) =>
    (await api.send("POST /auth", { username, password })).value?.auth === true;
  const mailedCode = () => /\w{24}/.exec(smtp.mails.at(-1).body)[0];
  const allowRegistering = (more = "") =>
    api.policy("signup", "register", `resolver=people, smtpconfig=mail${more}`);
  async function allowResets() {
    await api.set("recovery.identifier", "mail");
    await api.set("recovery.url", "https://2fa.example.com/");
  }
  return { ...api, smtp, post, signsIn, mailedCode, allowRegistering, allowResets };
}

t.test("a registration code admits once, and survives a refusal", async (t) => {
  const { admin, login, policy, perform } = await openApi(t);
  const { detail } = await admin("POST /token/init", { type: "registration", user: "alice", pin: "pin-" });
  const password = `pin-${detail.registrationcode}`;
  await policy("types", "authorization", "tokentype=hotp");
  t.equal(await outcome(login("alice", password)), "not_authorized");
  await policy("types", "authorization", "tokentype=registration");
  t.same(await Promise.all([1, 2].map(() => outcome(login("alice", password)))), ["accept", "no_token"]);
  t.same((await perform(listTokens)).items, []);
});

t.test("a new account is of no use without the mailed code", async (t) => {
  const { send, post, signsIn, mailedCode, allowRegistering, smtp, login, policy } = await openSite(t);
  t.equal((await send("GET /register")).value, false);
  t.equal((await post("/register", CAROL)).error, "403 303");
  await allowRegistering(
    String.raw`, requiredemail=/.*@example\.com/, registration_body=Hi {user}: {regkey}`,
  );
  await policy("through", "authentication", "passthru");
  t.equal((await send("GET /register")).value, true);
  t.equal((await post("/register", { ...CAROL, email: "carol@example.com.example.org" })).error, "403 303");
  t.equal((await post("/register", { ...CAROL, username: "alice@staff" })).error, "400 905");

  t.equal((await post("/register", CAROL)).value, true);
  t.match(smtp.mails, [{ to: [CAROL.email], body: /^Hi carol: \w{24}$/ }]);
  t.notOk(await signsIn("carol", CAROL.password));
  t.equal(await outcome(login("carol", CAROL.password)), "wrong_pin");
  t.ok(await signsIn("carol", CAROL.password + mailedCode()));
  t.ok(await signsIn("carol", CAROL.password));
});

t.test("the mail says how and where to sign in, and a new password works with its code", async (t) => {
  const { post, signsIn, mailedCode, allowRegistering, allowResets, smtp, perform } = await openSite(t);
  await allowRegistering();
  await allowResets();
  await post("/register", CAROL);
  const code = mailedCode();
  t.match(smtp.mails[0].body, /your password and then this code.*https:\/\/2fa\.example\.com/s);
  await post("/recover", { user: "carol", email: CAROL.email });
  await post("/recover/reset", { user: "carol", recoverycode: mailedCode(), password: "new-password" });
  t.notOk(await signsIn("carol", CAROL.password + code));
  t.notOk(await signsIn("carol", "new-password"), "the code is still needed");
  t.ok(await signsIn("carol", `new-password${code}`));

  await post("/register", { ...CAROL, username: "dave" });
  await perform(updateUser, { user: "dave", password: "from-an-admin" });
  t.ok(await signsIn("dave", `from-an-admin${mailedCode()}`));
});

t.test("a taken name and a failed mail get the same reply, and change nothing", async (t) => {
  const { post, signsIn, allowRegistering, smtp, perform, lastAudit } = await openSite(t);
  await allowRegistering();
  const taken = await post("/register", { ...CAROL, username: "Alice" });
  t.match(await lastAudit(), { success: false, reason: "already_exists" });
  t.ok(await signsIn("alice", "alice-password"));
  smtp.refusing = true;
  t.equal((await post("/register", CAROL)).text, taken.text);
  t.match(await lastAudit(), { success: false, reason: "delivery_outage" });
  t.same((await perform(listTokens)).items, []);
  smtp.refusing = false;
  t.equal((await post("/register", CAROL)).text, taken.text);
  t.match(await lastAudit(), { success: true, login: "carol" });

  await post("/register", { ...CAROL, username: "dave" });
  t.match(await lastAudit(), { reason: "throttled" }, "a mailbox gets three");
  for (let count = 4; count < 10; count++) await post("/register", {});
  t.equal((await post("/register", CAROL)).status, 429);
});

t.test("a mailed link resets one password, once", async (t) => {
  const { post, signsIn, mailedCode, allowResets, smtp, environment, perform } = await openSite(t);
  const ask = async () =>
    (await post("/recover", { user: "alice", email: "alice@EXAMPLE.com" })).error ?? mailedCode();
  const reset = async (recoverycode, user = "alice") =>
    (await post("/recover/reset", { user, recoverycode, password: "new-password" })).value;
  t.equal(await ask(), "403 303");
  await allowResets();
  const expired = await ask();
  t.match(smtp.mails, [
    { to: ["Alice@example.com"], body: `https://2fa.example.com/#/reset/alice@staff/${expired}` },
  ]);
  environment.advance(3_600_000);
  const [other, code] = [await ask(), await ask()];
  await perform(updateUser, { user: "bob", attributes: { email: "alice@example.com" } });
  t.same([await reset(expired), await reset("guess"), await reset(code, "bob")], [false, false, false]);
  t.ok(await signsIn("alice", "alice-password"));
  const isValid = async (recoverycode) => (await post("/recover/check", { recoverycode })).value;
  t.same([await isValid(expired), await isValid("guess"), await isValid(code)], [false, false, true]);
  t.same((await Promise.all([reset(code), reset(code)])).sort(), [false, true]);
  t.equal(await isValid(code), false);
  t.equal(await reset(other), false);
  t.ok(await signsIn("alice", "new-password"));
  t.notMatch(JSON.stringify([await perform(listAudit, { page_size: 100 }), environment.logged]), code);
});

t.test("the reply to a reset request waits for nothing, and tells nothing", async (t) => {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const onConnect = (_session, done) => void held.then(() => done());
  const { send, post, allowResets, smtp, policy, lastAudit } = await openSite(t, { smtp: { onConnect } });
  await allowResets();
  const alice = { user: "alice", email: "alice@example.com" };
  const { text } = await send("POST /recover", alice);
  release();
  for (const wrong of [{ user: "nobody" }, { email: "eve@example.com" }, { realm: "nowhere" }]) {
    t.equal((await post("/recover", { ...alice, ...wrong })).text, text);
  }
  t.equal(smtp.mails.length, 1);
  for (let count = 0; count < 3; count++) t.equal((await post("/recover", alice)).text, text);
  t.equal(smtp.mails.length, 3);
  await policy("users", "user", "enable");
  t.equal((await post("/recover", alice)).text, text);
  t.match((await lastAudit()).info, "password_reset");
});

t.test("a mailbox makes nobody an admin", async (t) => {
  const { post, allowRegistering, allowResets, smtp } = await openSite(t, { adminRealms: ["staff"] });
  await allowRegistering();
  await allowResets();
  t.equal((await post("/register", CAROL)).error, "403 303");
  await post("/recover", { user: "alice", email: "alice@example.com" });
  t.same(smtp.mails, []);
});

t.test("a random PIN is shown or sent, or nothing is enrolled", async (t) => {
  const { admin, policy, set, smtp, login, perform } = await openSite(t);
  const enroll = (user) => admin("POST /token/init", { type: "spass", user, pin: "asked-for" });
  await policy("pins", "enrollment", "otp_pin_random=10");
  const { pin } = (await enroll("bob")).detail;
  t.match(pin, /^\w{10}$/);
  t.same(
    [await outcome(login("bob", "asked-for")), await outcome(login("bob", pin))],
    ["wrong_pin", "accept"],
  );

  await policy("pins", "enrollment", "otp_pin_random=12, pinhandling=email");
  await set("email.identifier", "mail");
  await t.rejects(perform(enrollToken, { type: "spass", user: "bob" }), /has no email for bob/);
  smtp.refusing = true;
  t.equal((await enroll("alice")).status, 503);
  t.equal((await perform(listTokens)).items.length, 1);
  smtp.refusing = false;
  t.notOk((await enroll("alice")).detail.pin);
  t.equal(await outcome(login("alice", smtp.mails[0].body.slice(-12))), "accept");
});
