import t from "tap";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { oathCode } from "../support/engine.js";
import { startSmtp } from "../support/senders.js";
import { openTwoRealms } from "./session-support.js";

const keyOf = ({ otpkey }) => Buffer.from(otpkey.value.replace("seed://", ""), "hex");

async function open(t) {
  const api = await openTwoRealms(t);
  const smtp = await startSmtp(t, { greetsAtOnce: true });
  await api.perform(saveSmtpServer, smtp.definition);
  await api.set("email.identifier", "mail");
  await api.policy("verify", "enrollment", "verify_enrollment=email paper tan daypassword indexedsecret");
  const init = (parameters) => api.admin("POST /token/init", parameters);
  return { ...api, smtp, init };
}

t.test("every type that verify_enrollment names waits for its own kind of first code", async (t) => {
  const { init, admin, smtp, tries, environment } = await open(t);
  const firstCodes = {
    email: () => smtp.mails.at(-1).body,
    paper: ({ otps }) => otps[0],
    tan: ({ otps }) => otps[7],
    daypassword: (detail) => oathCode(keyOf(detail), Math.floor(environment.now() / 86_400_000)),
    indexedsecret: ({ password, verify }) =>
      verify.message
        .match(/\d+/g)
        .map((at) => password[at - 1])
        .join(""),
  };
  for (const [type, readCode] of Object.entries(firstCodes)) {
    const { detail } = await init({ type, user: "alice", genkey: 1, pin: "pin-", email: "a@example.com" });
    const { serial } = detail;
    t.equal(detail.rollout_state, "verify", type);
    t.equal(await tries("alice", "pin-", { serial }), "token_half_enrolled");
    t.equal((await init({ serial, type })).error, "400 905", "a missing code");
    t.equal((await init({ serial, verify: "wrong" })).error, "400 905");
    const verify = readCode(detail);
    t.has(await init({ serial, verify }), { value: true, detail: { rollout_state: "enrolled" } });
    t.has((await admin("GET /token/", { serial })).value.tokens, [{ rollout_state: "enrolled" }]);
    if (type !== "daypassword")
      t.not(await tries("alice", `pin-${verify}`, { serial }), "accept", "it is spent");
  }
  t.equal(smtp.mails.length, 1);
});

t.test("a mailed first code cannot be guessed, and no token waits for one that never left", async (t) => {
  const { init, smtp, serials } = await open(t);
  const email = { type: "email", user: "alice", email: "a@example.com" };
  smtp.refusing = true;
  t.ok((await init(email)).error);
  t.same(await serials({ user: "alice" }), []);
  smtp.refusing = false;
  const { serial } = (await init(email)).detail;
  for (let guess = 0; guess < 10; guess++) await init({ serial, verify: "guess" });
  t.match((await init({ serial, verify: smtp.mails[0].body })).text, /Too many wrong codes/);
});

t.test("a link for a list of codes lasts until the first of them is typed", async (t) => {
  const { admin, send } = await open(t);
  const { fragment } = (await admin("POST /enrollment/link", { user: "alice", type: "paper" })).value;
  const code = fragment.split("/").at(-1);
  const { otps } = (await send("POST /enrollment/start", { code })).detail;
  t.has(await send("POST /enrollment/finish", { code, verify: otps[0] }), {
    detail: { rollout_state: "enrolled" },
  });
  t.equal((await send("POST /enrollment/open", { code })).status, 404);
});

t.test("a rollover replaces the key at once, and keeps the owner and the PIN", async (t) => {
  const { as, signIn, policy, enroll, tries } = await openTwoRealms(t);
  const token = await enroll("alice");
  await tries("alice", token.pass(3));
  await policy("rules", "user", "enrollHOTP, hotp_2step=allow, otp_pin_minlength=12");
  await policy("one", "enrollment", "hotp_max_token_per_user=1, require_description=hotp");
  await policy("button", "webui", "token_rollover=HOTP");
  t.same(Object.keys((await signIn("alice")).value.token_rollover), ["hotp"]);
  const alice = await as("alice");
  const rollOver = (more) =>
    alice("POST /token/init", { serial: token.serial, type: "hotp", rollover: 1, ...more });
  const { detail } = await rollOver({ genkey: 1, pin: "" });
  t.equal(await tries("alice", token.pass(4)), "wrong_code");
  t.equal(await tries("alice", `pin-${oathCode(keyOf(detail), 0)}`), "accept");

  const first = (await rollOver({ "2stepinit": 1 })).detail;
  const again = (await rollOver({ "2stepinit": 1 })).detail;
  t.same([first.rollout_state, again.rollout_state], ["clientwait", "clientwait"]);
  t.not(again.otpkey.value, first.otpkey.value);
  t.equal((await rollOver({ serial: "NONE" })).error, "404 601");
});
