import t from "tap";
import { addAdmin } from "#engine/access/operations/admins.js";
import { saveSmsGateway } from "#engine/delivery/operations/sms-gateways.js";
import { deleteSmtpServer, saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { deleteTokens, resetTokens } from "#engine/tokens/operations/change-token.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { updateUser } from "#engine/users/operations/users.js";
import { startSmpp, startSmtp } from "../../support/senders.js";
import { connect } from "../db/support.js";
import { asAdmin, openEvents } from "./support.js";

async function openMail(t) {
  const world = await openEvents(t, { adminRealms: ["staff"] });
  const smtp = await startSmtp(t);
  await world.perform(saveSmtpServer, { ...smtp.definition, security: "none" });
  const attributes = {
    givenname: "Al <b>",
    surname: "{serial}",
    email: "alice@example.com",
    mobile: "+44 7700 900123",
  };
  await world.perform(updateUser, { user: "alice", attributes });
  const mail = (event, options, conditions) =>
    world.on(
      event,
      "UserNotification",
      "sendmail",
      { emailconfig: "mail", To: "tokenowner", ...options },
      conditions,
    );
  async function mails() {
    await world.engine.events.idle();
    return smtp.mails.splice(0);
  }
  return { ...world, smtp, mail, mails };
}

t.test("tags are filled in once, and are text in HTML", async (t) => {
  const { mail, mails, perform, set } = await openMail(t);
  await set("recovery.url", "https://2fa.example.com");
  const body =
    "{admin}|{action}|{serial}|{tokentype}|{user}|{surname}|{username}|{userrealm}|{recipient_givenname}|{url}|{client_ip}|{ua_browser}|{registrationcode}|{date} {time}";
  await mail(
    "token_init",
    { body, subject: "New: {serial}", reply_to: "help@example.com" },
    { tokentype: "registration" },
  );
  await mail(
    "token_init",
    { body: "<a title={givenname} href={googleurl_value}><img src={googleurl_img}>", mimetype: "html" },
    { tokentype: "totp" },
  );

  const { password } = await perform(
    enrollToken,
    { user: "alice", type: "registration", serial: "R1" },
    asAdmin("root"),
  );
  const [plain] = await mails();
  const wanted =
    "root|/token/init|R1|registration|Al <b>|{serial}|alice|staff|Al <b>|https://2fa.example.com|192.0.2.9|firefox";
  t.equal(plain.body.replace(/\|2030-01-0\d \d\d:\d\d:00$/, ""), `${wanted}|${password.reveal()}`);
  t.match(plain, { to: ["alice@example.com"], head: /^Subject: New: R1/m });
  t.match(plain.head, /^Reply-To: help@example.com/m);

  const { key } = await perform(enrollToken, { user: "alice", type: "totp", genkey: true });
  const [html] = await mails();
  t.match(html.head, /text\/html/);
  t.match(html.body, /^<a title=Al&#32;&#60;b&#62; href=otpauth:\S+><img src=data:image\/png;base64,\S+>$/);
  t.match(html.body, key.base32.reveal());
});

t.test("each kind of recipient is found, and one without an address is audited", async (t) => {
  const { mail, mails, perform, enroll, runs } = await openMail(t);
  await perform(addAdmin, { name: "root", password: "root-password", email: "root@example.com" });
  await perform(addAdmin, { name: "desk", password: "desk-password", email: "desk@example.com" });
  const tokens = [await enroll("alice"), await enroll("bob")];
  await mail("token_reset", { To: "logged_in_user" });
  await mail("token_reset", { To: "internal admin", "To internal admin": "desk" });
  await mail("token_reset", { To: "admin realm", "To admin realm": "staff" });
  await mail("token_reset", { To: "email", "To email": "a@example.com, b@example.com" });
  await mail("token_delete");
  await perform(resetTokens, { user: "bob" }, asAdmin("root"));
  t.same(
    (await mails()).flatMap(({ to }) => to).sort(),
    ["a", "alice", "b", "desk", "root"].map((name) => `${name}@example.com`),
  );
  for (const { serial } of tokens) await perform(deleteTokens, { serial });
  t.match(await mails(), [{ to: ["alice@example.com"], body: tokens[0].serial }]);
  t.match(
    (await runs()).filter(({ success }) => !success),
    [{ login: "bob", detail: "there is no tokenowner with a usable email" }],
  );
  await t.rejects(perform(deleteSmtpServer, { identifier: "mail" }), {
    code: "in_use",
    message: /event handler rule/,
  });
});

t.test("an SMS tells of a failed login", async (t) => {
  const { on, perform, enroll, login, engine } = await openMail(t);
  const { options, messages } = await startSmpp(t);
  await perform(saveSmsGateway, { name: "centre", module: "smpp", options });
  const { pass } = await enroll("alice");
  const sms = { smsconfig: "centre", To: "tokenowner", body: "{reason} at {client_name}" };
  await on("validate_check", "UserNotification", "sendsms", sms, { result_value: false });
  await login("alice", pass(0));
  await login("alice", pass(0));
  await engine.events.idle();
  t.same(
    messages.map(({ text }) => text),
    ["code_reused at firewall"],
  );
});

t.test("a key that waits to be mailed is not in the table in clear", async (t) => {
  const { mail, mails, perform, smtp, storage, environment, engine, runs } = await openMail(t);
  await mail("token_init", { body: "{googleurl_value}" });
  smtp.refusing = true;
  const { key } = await perform(enrollToken, { user: "alice", genkey: true });
  t.same(await mails(), []);
  const rows = await (await connect(t, storage)).rows("select * from event_job");
  t.match(rows, [{ problem: /mailbox is full/ }]);
  t.notMatch(JSON.stringify([rows, await runs(), environment.logged]), key.base32.reveal());
  smtp.refusing = false;
  environment.advance(30_000);
  engine.events.resume();
  t.match(await mails(), [{ body: key.uri.reveal() }]);
});

t.test("a random PIN reaches its owner, and no audit row", async (t) => {
  const { on, mail, mails, enroll, login, runs } = await openMail(t);
  await on("token_init", "Token", "set random pin", { length: 12 });
  await mail("token_init", { body: "PIN {pin}" });
  const { code } = await enroll("alice");
  const [, pin] = /PIN (\w{12})/.exec(JSON.stringify(await mails()));
  t.equal((await login("alice", pin + code(0))).kind, "accept");
  t.notMatch(JSON.stringify(await runs()), pin);
});
