import t from "tap";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { updateUser } from "#engine/users/operations/users.js";
import { openApi } from "../../http/support.js";
import { openStaffEngine } from "../../support/engine.js";
import { enrollPhone, inProcess } from "../../support/phone.js";

const APPLICATION = { origin: { action: "POST /validate/check", address: "192.0.2.9" } };

t.test("challenge_text fills its tags once, and drops unknown ones", async (t) => {
  const { enroll, login, policy, perform } = await openStaffEngine(t);
  await perform(updateUser, {
    user: "alice",
    attributes: { givenname: "{serial}", email: "alice@example.com", mobile: "+49 170 1234" },
  });
  await enroll("alice", { serial: "H1" });
  const text = String.raw`{serial}\, {tokentype} {username}@{userrealm} {user} {email_redacted} {phone_redacted}{nothing}`;
  await policy("text", "authentication", `challenge_response=hotp, challenge_text=${text}`);
  t.equal((await login("alice", "pin-")).prompt, "H1, hotp alice@staff {serial} al****@e**** ****34");
});

t.test("a type's own text keeps its question, and challenge_text replaces no question", async (t) => {
  const { enroll, login, policy } = await openStaffEngine(t);
  await enroll("alice", { type: "indexedsecret", otpkey: "abcdefgh" });
  const promptUnder = async (action) => {
    await policy("text", "authentication", action);
    return (await login("alice", "pin-")).prompt;
  };
  t.match(await promptUnder("challenge_text=Code?"), /^Please enter the positions \d,\d/);
  t.match(await promptUnder("indexedsecret_challenge_text=Letters {0!s} please"), /^Letters \d,\d please$/);
  t.match(await promptUnder("indexedsecret_challenge_text=Letters:"), /^Letters: \d,\d$/);
});

t.test("header and footer frame the sorted texts, and a list escapes them", async (t) => {
  const { enroll, login, policy, perform } = await openStaffEngine(t);
  await perform(updateUser, { user: "alice", attributes: { surname: "<b>" } });
  for (const serial of ["H2", "H1"]) await enroll("alice", { serial });
  await policy("text", "authentication", "challenge_response=hotp, challenge_text={serial}{surname}");
  const prompt = async (more) => (await login("alice", "pin-", more)).prompt;
  await policy("frame", "authentication", "challenge_text_header=Pick:, challenge_text_footer=Thanks");
  t.equal(await prompt(), "Pick:\nH1<b>, H2<b>\nThanks");
  await policy("frame", "authentication", "challenge_text_header=<ol>, challenge_text_footer=</ol>");
  t.equal(await prompt(APPLICATION), "<ol><li>H1&#60;b&#62;</li>\n<li>H2&#60;b&#62;</li>\n</ol>");
  t.equal(await prompt(), "H2<b>, H1<b>", "RADIUS gets no list");
});

t.test("the preferred mode follows the policy, or the type last used there", async (t) => {
  const { enroll, send, policy, perform, engine, environment } = await openApi(t);
  await policy("phones", "enrollment", "push_registration_url=https://127.0.0.1/ttype/push");
  const token = await enroll("alice");
  const { handout } = await perform(enrollToken, { user: "alice", type: "push", genkey: true, pin: "pin-" });
  await enrollPhone(inProcess(engine), handout.link.uri.reveal(), { now: environment.now });
  const check = (pass, agent = "portal/1.0") =>
    send("POST /validate/check", { user: "alice", pass }, { headers: { "user-agent": agent } });
  const mode = async (agent) => (await check("pin-", agent)).detail.preferred_client_mode;
  await policy("ask", "authentication", "challenge_response=hotp");
  t.equal(await mode(), "interactive");
  await policy("mode", "authentication", "preferred_client_mode=u2f");
  t.equal(await mode(), "interactive", "where none is on offer");
  await policy("mode", "authentication", "preferred_client_mode=webauthn poll, client_mode_per_user");
  t.equal(await mode(), "poll");
  await check(token.pass(0));
  t.same([await mode("portal/2.0"), await mode("wiki/1.0")], ["interactive", "poll"]);
  await t.rejects(policy("mode", "authentication", "preferred_client_mode=voice"), /preferred_client_mode/);
});
