import t from "tap";
import { resyncToken } from "#engine/tokens/operations/change-token.js";
import { connect, onBothDatabases } from "../engine/db/support.js";
import { startSmtp } from "../support/senders.js";
import { asJson, openApi } from "./support.js";

t.test("settings are written together or not at all, and take effect", async (t) => {
  const { admin, send, enroll } = await openApi(t);
  const { code } = await enroll("alice");
  t.equal((await admin("POST /system/setConfig", { PrependPin: "0", DefaultOtpLen: "7" })).error, "400 905");
  t.equal((await admin("GET /system/PrependPin")).value, "True");
  t.same((await admin("POST /system/setConfig", {}, asJson({ PrependPin: false }))).value, {
    PrependPin: "insert",
  });
  t.equal((await send("POST /validate/check", { user: "alice", pass: `${code(0)}pin-` })).value, true);
  const { value: all } = await admin("GET /system");
  t.has(await admin("POST /system/setConfig", all), { value: { PrependPin: "update" }, detail: undefined });
  t.same((await admin("GET /system")).value, all, "what was read can be sent back");
  await admin("DELETE /system/prependpin");
  t.equal((await admin("GET /system/PrependPin")).value, "True");
});

t.test("setDefault takes only the defaults of tokens, in any letter case", async (t) => {
  const { admin, enroll } = await openApi(t);
  t.same((await admin("POST /system/setDefault", { defaultmaxfailcount: 4, PrependPin: 0 })).value, {
    DefaultMaxFailCount: "insert",
  });
  t.equal((await (await enroll("alice")).state()).maxFailures, 4);
  t.equal((await admin("POST /system/setDefault", { PrependPin: 0 })).error, "400 905");
});

t.test("DefaultResetFailCount lets a resynchronisation clear the fail counter", async (t) => {
  const { enroll, login, perform, set } = await openApi(t);
  const { serial, code, state } = await enroll("alice");
  await login("alice", "wrong");
  const failuresAfter = async (first, second) => (
    await perform(resyncToken, { serial, otp1: code(first), otp2: code(second) }),
    (await state()).failures
  );
  t.equal(await failuresAfter(20, 21), 1);
  await set("DefaultResetFailCount", true);
  t.equal(await failuresAfter(40, 50), 1);
  t.equal(await failuresAfter(40, 41), 0);
});

t.test(
  "a script's own keys are kept with a warning, never logged, and shown to users only if public",
  async (t) => {
    const { admin, send, lastAudit } = await openApi(t);
    const { detail } = await admin("POST /system/setConfig", {
      PrependPn: "hunter2",
      motd: "hello",
      "motd.type": "public",
    });
    t.match(detail.warnings.join(), /no effect; did you mean 'PrependPin'/);
    t.notMatch(JSON.stringify(await lastAudit()), /hunter2/);
    await admin("POST /system/setConfig", { motd: "welcome" });
    const { token } = (await send("POST /auth", { username: "bob", password: "bob-password" })).value;
    const { value } = await send("GET /system/", {}, { headers: { authorization: token } });
    t.same(
      Object.entries(value).filter(([key]) => !/^(totp|question)\./.test(key)),
      [["motd", "welcome"]],
    );
    for (const secret of [{ mine: "x", "mine.type": "password" }, { "my.secret": "x" }]) {
      t.equal((await admin("POST /system/setConfig", secret)).error, "400 905");
    }
    t.equal((await admin("DELETE /system/motd")).value, true);
    t.equal((await admin("GET /system/motd")).value, null);
    t.equal((await admin("DELETE /system/motd")).error, "404 601");
  },
);

t.test("the email token's server is one that exists, and can be tried", async (t) => {
  const { admin } = await openApi(t);
  const { port } = await startSmtp(t);
  const trial = () => admin("POST /system/test/email", { "email.recipient": "alice@example.com" });
  t.equal((await trial()).error, "400 302");
  t.ok((await admin("POST /system/setConfig", { "email.identifier": "mail" })).error);
  await admin("POST /smtpserver/mail", { server: "127.0.0.1", port, sender: "2fa@example.com" });
  await admin("POST /system/setConfig", { "email.identifier": "mail" });
  t.match(await trial(), { value: true, detail: { message: /took the message for alice@example.com/ } });
});

t.test("random bytes stay out of the audit log", async (t) => {
  const { admin, lastAudit } = await openApi(t);
  t.match((await admin("GET /system/random")).value, /^[\da-f]{40}$/);
  const { value } = await admin("GET /system/random", { len: 33, encode: "b64" });
  t.equal(Buffer.from(value, "base64").length, 33);
  t.notOk(JSON.stringify(await lastAudit()).includes(value));
});

t.test("a subscription file is kept as a record, and an expired one stops no login", async (t) => {
  const { admin, send, enroll } = await openApi(t);
  const { pass } = await enroll("alice");
  const signature = "1".repeat(600);
  const file = `application: ownCloud\ndate_from: 2029-01-01\ndate_till: 2030-01-01\nnum_users: 0\nsignature: ${signature}\n`;
  t.ok((await admin("POST /subscriptions/", { file })).value);
  t.has((await admin("GET /subscriptions/owncloud")).value, [
    {
      date_till: "Tue, 01 Jan 2030 00:00:00 GMT",
      num_users: 0,
      signature,
      timedelta: 6,
      active_tokens: 1,
      active_users: 1,
    },
  ]);
  const headers = { "user-agent": "owncloud-privacyidea" };
  t.equal((await send("POST /validate/check", { user: "alice", pass: pass(0) }, { headers })).value, true);
  t.match((await admin("POST /subscriptions/", { file: "a: b\nc: [" })).text, /line 2 is not valid YAML/);
  await admin("DELETE /subscriptions/owncloud");
  t.same((await admin("GET /subscriptions/")).value, []);
});

onBothDatabases(t, (t, newStorage) => {
  t.test("clients are listed with the time of their last login, which writes nothing for it", async (t) => {
    const { admin, send, login, engine, environment, storage } = await openApi(t, {
      storage: await newStorage(),
    });
    const { rows } = await connect(t, storage);
    await send("POST /validate/check", { user: "alice", pass: "x" }, { headers: { "user-agent": "PAM/2" } });
    await login("alice", "x");
    t.same(await rows("select * from seen_client"), []);
    await engine.sweep();
    t.equal((await rows("select * from seen_client")).length, 2);
    for (const pause of [20_000, 40_000]) {
      environment.advance(pause);
      await login("alice", "x");
    }
    t.has((await admin("GET /client/")).value, {
      RADIUS: [{ ip: "192.0.2.1", hostname: "firewall", lastseen: "Mon, 07 Jan 2030 12:01:00 GMT" }],
      "PAM/2": [{ ip: "127.0.0.1", lastseen: "Mon, 07 Jan 2030 12:00:00 GMT" }],
    });
  });
});
