import t from "tap";
import { TOKEN_TYPES } from "#engine/tokens/types.js";
import { outcome } from "../support/engine.js";
import { startSmtp, startWeb } from "../support/senders.js";
import { openApi } from "./support.js";

const MODULE = "privacyidea.lib.smsprovider.HttpSMSProvider.HttpSMSProvider";

t.test("/smtpserver", async (t) => {
  const { admin, policy } = await openApi(t);
  const login = { username: "mailer", password: "smtp-secret" };
  const { definition, mails } = await startSmtp(t, login);
  t.equal((await admin("POST /smtpserver/mail", { ...definition, ...login })).value, true);
  await admin("POST /smtpserver/far", { server: "mail.invalid" });
  const { mail, far } = (await admin("GET /smtpserver/")).value;
  t.has(
    [mail, far],
    [
      { password: "__CENSORED__", tls: false },
      { password: "", tls: true },
    ],
  );
  const test = { ...mail, identifier: "mail", recipient: "alice@example.com" };
  t.equal((await admin("POST /smtpserver/send_test_email", test)).value, true);
  t.equal(
    (await admin("POST /smtpserver/send_test_email", { ...test, server: "localhost" })).error,
    "400 905",
  );
  t.equal(mails.length, 1);

  t.equal((await admin("POST /system/setConfig", { "email.identifier": "typo" })).error, "400 905");
  await admin("POST /system/setConfig", { "email.identifier": "mail" });
  t.equal((await admin("DELETE /smtpserver/mail")).error, "400 302");
  t.equal((await admin("DELETE /smtpserver/far")).value, true);
  await policy("readers", "admin", "smtpserver_read");
  t.equal((await admin("POST /smtpserver/send_test_email", test)).error, "403 303");
});

t.test("/smsgateway, and a login by SMS", async (t) => {
  const { admin, send, set, policy } = await openApi(t);
  const web = await startWeb(t);
  const given = { URL: web.url, HTTP_METHOD: "POST", TIMEOUT: "30", text: "{otp}", spare: "{phone}" };
  const options = Object.fromEntries(Object.entries(given).map(([key, value]) => [`option.${key}`, value]));
  const { value: id } = await admin("POST /smsgateway", {
    name: "gw",
    module: MODULE,
    ...options,
    "header.Key": "k",
  });
  t.has((await admin(`GET /smsgateway/${id}`)).value, [
    { name: "gw", providermodule: MODULE, options: given, headers: { Key: "__CENSORED__" } },
  ]);
  t.equal((await admin("GET /smsgateway/providers")).value[MODULE].parameters.URL.required, true);
  t.equal((await admin(`DELETE /smsgateway/option/${id}/URL`)).error, "400 905");
  t.equal((await admin(`DELETE /smsgateway/option/${id}/option.spare`)).value, id);

  await set("sms.identifier", "gw");
  await policy("text", "authentication", "smstext={challenge}:{otp}");
  await admin("POST /token/init", { type: "sms", user: "alice", pin: "pin-", phone: "+447700900123" });
  const check = (parameters) => send("POST /validate/check", { user: "alice", ...parameters });
  const sent = () => /^text=(\w*)%3A(\d{6})$/.exec(web.requests.at(-1).body);
  const { transaction_id, ...detail } = (await check({ pass: "pin-", challenge: "Pay5" })).detail;
  t.has(detail, {
    message: "Enter the OTP from the SMS:",
    type: "sms",
    attributes: { state: transaction_id },
  });
  t.same([sent()[1], web.requests[0].headers.key], ["Pay5", "k"]);
  t.equal((await check({ pass: sent()[2], transaction_id })).value, true);

  const triggered = await admin("POST /validate/triggerchallenge", { user: "alice" });
  t.equal((await check({ pass: sent()[2], transaction_id: triggered.detail.transaction_id })).value, true);
  web.answer.status = 500;
  t.equal((await check({ pass: "pin-" })).status, 503);
  t.equal((await admin("POST /validate/triggerchallenge", { user: "alice" })).status, 503);
});

t.test("a type with a challenge of its own is never satisfied by the PIN", async (t) => {
  const { admin, send, login, policy } = await openApi(t);
  // The email token, made to behave like a security key.
  const type = TOKEN_TYPES.find(({ name }) => name === "email");
  t.intercept(type, "challenges", {
    value: {
      clientMode: "webauthn",
      needsHttp: true,
      open: ({ nonce }) => ({
        prompt: "Touch it",
        data: "private",
        attributes: { nonce: nonce.toString("hex") },
      }),
      async check(_answer, { fields, data, token }) {
        if (fields.challenge === undefined) return { kind: "pending" };
        return fields.challenge === data
          ? { kind: "right", progress: { ...token, counter: 7 } }
          : { kind: "wrong" };
      },
    },
  });
  for (const serial of ["KEY1", "KEY2"]) {
    await admin("POST /token/init", { type: "email", serial, user: "alice", pin: "pin-", dynamic_email: 1 });
  }
  await policy("limit", "authorization", "auth_max_fail=2/1h");
  t.equal(await outcome(login("alice", "pin-")), "cannot_challenge");
  const check = (parameters) => send("POST /validate/check", { user: "alice", pass: "", ...parameters });
  const { detail, text } = await check({ pass: "pin-" });
  const { transaction_id, multi_challenge: parts } = detail;
  t.has(detail, { message: "Touch it", preferred_client_mode: "webauthn" });
  t.equal(parts[0].attributes.nonce, parts[1].attributes.nonce);
  t.notMatch(text, "private");
  for (let poll = 0; poll < 4; poll++) t.equal((await check({ transaction_id })).value, false);
  t.equal((await check({ transaction_id, challenge: "guess" })).value, false);
  t.equal((await check({ transaction_id, challenge: "private" })).value, true);
  t.equal((await admin("GET /token/", { serial: "KEY1" })).value.tokens[0].count, 7);
});
