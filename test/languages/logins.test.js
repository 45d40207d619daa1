import t from "tap";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { updateUser } from "#engine/users/operations/users.js";
import { replyMessage } from "#radius/auth/reply-message.js";
import { findCharset } from "#radius/clients/devices/charset.js";
import { Type } from "#radius/wire/numbers.js";
import { openApi } from "../http/support.js";
import { openPushSite } from "../radius/push-site.js";
import { openSite } from "../radius/site.js";
import { needs } from "../support/peers.js";
import { radclient } from "../support/radclient.js";
import { startSmtp } from "../support/senders.js";

const ENGLISH_PROMPT = "please enter otp: ";
const GERMAN_PROMPT = "Bitte geben Sie den Code ein: ";
const FROM_A_PAGE = { headers: { "watchword-language": "de" } };

const setLanguage = ({ perform }, user, language) =>
  perform(updateUser, { user, attributes: { language, email: `${user}@example.com` } });

/** Alice reads German, Bob names no language, and the PIN alone brings a prompt. */
async function prepare(world) {
  await setLanguage(world, "alice", "de-AT");
  await world.policy("prompt", "authentication", "challenge_response=hotp");
  await world.enroll("bob");
  return { ...world, token: await world.enroll("alice") };
}

t.test("RADIUS is translated only under the policy", needs("radclient"), async (t) => {
  const { port, secret, policy, lastAudit } = await prepare(await openSite(t));
  const told = async (user, password) =>
    (await radclient({ port, secret }, { "User-Name": user, "User-Password": password })).all(
      "Reply-Message",
    );
  t.same(await told("alice", "pin-"), [ENGLISH_PROMPT]);

  await policy("language", "authentication", "language=en");
  t.same(await told("alice", "pin-"), [GERMAN_PROMPT], "the attribute comes before the policy");
  t.has(await lastAudit(), { info: ENGLISH_PROMPT });
  t.same(await told("bob", "pin-"), [ENGLISH_PROMPT]);

  await policy("language", "authentication", "language=de");
  t.same(await told("bob", "pin-"), [GERMAN_PROMPT]);
  t.same(await told("bob", "wrong"), ["Zugriff verweigert"]);
  await policy("own", "authentication", "challenge_text=Please scan the QR code!");
  t.same(await told("bob", "pin-"), ["Please scan the QR code!"], "an admin's text stands as written");
});

t.test("a reject's language does not tell whether the user exists", async (t) => {
  const { at, policy } = await prepare(await openSite(t, { edge: [], german: [] }));
  await policy("all", "authentication", "language=en", { priority: 9 });
  await policy("known", "authentication", "language=de", { resolver: "people" });
  await policy("client", "authentication", "language=de", { client: "127.0.0.2" });
  for (const user of ["alice", "bob", "nobody"]) {
    t.same((await at.edge("wrong", { user })).all("Reply-Message"), ["Access denied"], user);
    t.same((await at.german("wrong", { user })).all("Reply-Message"), ["Zugriff verweigert"], user);
  }
});

t.test("policies that disagree on the language refuse nobody", async (t) => {
  const { at, policy } = await prepare(await openSite(t));
  await policy("one", "authentication", "language=en");
  await policy("other", "authentication", "language=de");
  t.equal((await at.edge("pin-", { user: "bob" })).outcome, "challenge");
});

t.test("PIN rules come in the user's language and the client's charset", async (t) => {
  const site = await openSite(t, { edge: [], old: ["fallback_charset = latin1"] });
  await site.policy("first", "enrollment", "change_pin_on_first_use, encrypt_pin");
  await site.policy("change", "authentication", "change_pin_via_validate, language=en");
  const { at, policy, token, lastAudit } = await prepare(site);
  await policy("rules", "user", "otp_pin_contents=n");
  const valueOf = ({ reply }, wanted) => reply.attributes.find(({ type }) => type === wanted).value;
  const first = await at.edge(token.pass(0));
  const second = await at.edge("letters", { extra: [[Type.State, valueOf(first, Type.State)]] });
  t.same(second.all("Reply-Message"), ["In der PIN fehlt eine Ziffer. Bitte geben Sie eine neue PIN ein"]);

  for (const [counter, client, charset] of [
    [1, at.edge, "utf8"],
    [2, at.old, "latin1"],
  ]) {
    const refused = await client(token.pass(counter), { by: "MS-CHAPv2" });
    t.match(valueOf(refused, Type.ReplyMessage).toString(charset), "Ihre PIN muss geändert werden.");
  }
  t.match(await lastAudit(), { info: "Your PIN must be changed." });
});

t.test("a long Reply-Message is cut between characters", async (t) => {
  for (const name of [undefined, "shift_jis"]) {
    const { value } = replyMessage("語".repeat(300), name && findCharset(name), " 42");
    t.ok(value.length > 250 && value.length <= 253);
    t.match(new TextDecoder(name, { fatal: true }).decode(value), /^語+ 42$/);
  }
});

t.test("a push and its number are in the user's language", async (t) => {
  const site = await openPushSite(t);
  await setLanguage(site, "alice", "de");
  await site.policy("match", "authentication", "push_require_presence, language=en");
  const phone = await site.enrollPush("alice");
  t.match((await site.at.edge("pin-")).all("Reply-Message"), [/Telefon\. Bitte drücken Sie: \w+$/]);
  t.match(await phone.poll(), [{ question: /^Möchten Sie die Anmeldung von alice an edge/ }]);
});

t.test("the API stays English unless the caller or the admin asks", async (t) => {
  const { send, policy, set } = await prepare(await openApi(t));
  const told = async (user, pass, init) =>
    (await send("POST /validate/check", { user, pass }, init)).detail.message;
  const browser = { headers: { "accept-language": "de-DE,en;q=0.5" } };
  await set("notice.language", "de");
  await policy("language", "authentication", "language=de");
  t.equal(await told("alice", "pin-", browser), ENGLISH_PROMPT);
  t.equal(await told("alice", "wrong", browser), "wrong otp pin");
  t.equal(await told("bob", "pin-", FROM_A_PAGE), GERMAN_PROMPT);
  t.equal(await told("bob", "wrong", FROM_A_PAGE), "Falsche PIN");

  await policy("language", "authentication", "language=en, translate_api_messages");
  t.equal(await told("alice", "pin-"), GERMAN_PROMPT);
  t.equal(await told("alice", "wrong"), "wrong otp pin", "a reject does not go by the user");
  t.equal(await told("bob", "pin-", browser), GERMAN_PROMPT);
  t.equal(await told("bob", "wrong", browser), "Falsche PIN");
});

t.test("an error keeps its message, and a page gets the translation beside it", async (t) => {
  const { send } = await openApi(t);
  const applicant = {
    username: "c",
    givenname: "C",
    surname: "C",
    email: "c@example.com",
    password: "long enough",
  };
  const error = { code: 303, message: "Registration is not open." };
  t.strictSame((await send("POST /register", applicant)).result.error, error);
  t.strictSame((await send("POST /register", applicant, FROM_A_PAGE)).result.error, {
    ...error,
    translation: "Die Registrierung ist nicht geöffnet.",
  });
});

t.test("mails come in the reader's language", async (t) => {
  const api = await openApi(t);
  const smtp = await startSmtp(t, { greetsAtOnce: true });
  await api.perform(saveSmtpServer, smtp.definition);
  await api.set("email.identifier", "mail");
  await api.set("recovery.identifier", "mail");
  await api.set("recovery.url", "https://2fa.example.com/");
  await setLanguage(api, "alice", "de");
  await setLanguage(api, "bob", "zz");
  async function mailed(path, parameters, init) {
    await api.send(`POST ${path}`, parameters, init);
    await api.engine.anonymousApi.idle();
    return smtp.mails.pop();
  }
  await api.perform(enrollToken, { user: "alice", type: "email", pin: "pin-" });
  t.match(await mailed("/validate/check", { user: "alice", pass: "pin-" }), {
    head: "Subject: Ihr Einmalcode",
  });

  const bob = { user: "bob", email: "bob@example.com" };
  t.match(await mailed("/recover", bob), { body: /^Someone asked/ });
  t.match(await mailed("/recover", bob, FROM_A_PAGE), { body: /^Jemand m.*#\/reset\/bob@staff\//s });

  await api.policy("pin", "enrollment", "otp_pin_random=6, pinhandling=email");
  await api.admin("POST /token/init", { user: "bob", genkey: 1 }, FROM_A_PAGE);
  t.match(smtp.mails.pop(), { body: /^The PIN of your token/ }, "not the language of the admin's page");

  await api.policy("realm", "authentication", "language=de", { realm: "staff" });
  t.match(await mailed("/recover", bob), { body: /^Jemand m/ }, "the realm's default");
  await api.admin("POST /event", {
    ...{ name: "tell", event: "token_init", handlermodule: "UserNotification", action: "sendmail" },
    ...{ "option.emailconfig": "mail", "option.To": "tokenowner" },
  });
  await api.admin("POST /token/init", { user: "alice", genkey: 1 });
  await api.engine.events.idle();
  t.match(smtp.mails.pop(), { body: /^Die Aktion \/token\/init/ }, "a handler's default text");

  await api.policy("signup", "register", "resolver=people, smtpconfig=mail");
  const carol = {
    username: "carol",
    givenname: "C",
    surname: "C",
    email: "c@example.com",
    password: "long enough",
  };
  t.match(await mailed("/register", carol), { body: /^Ihr Registrierungscode ist \w{24}.*als carol an/s });
});
