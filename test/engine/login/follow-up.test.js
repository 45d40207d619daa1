import t from "tap";
import { attachToken } from "#engine/machines/operations/attachments.js";
import { disableTokens, setTokenPin } from "#engine/tokens/operations/change-token.js";
import { openApi } from "../../http/support.js";
import { FIREWALL, openStaffEngine, outcome } from "../../support/engine.js";

const MINUTE = 60_000;
const APPLICATION = { origin: { action: "POST /validate/check", address: "192.0.2.9" } };

/** `answer` replies to a challenge of alice's. */
async function open(t, action) {
  const world = await openStaffEngine(t);
  await world.policy("steps", "authentication", action);
  const answer = ({ transactionId }, text, more) => world.login("alice", text, { transactionId, ...more });
  return { ...world, answer };
}

async function withDuePin(t, input) {
  const world = await open(t, "change_pin_via_validate");
  await world.policy("first", "enrollment", "change_pin_on_first_use");
  return { ...world, token: await world.enroll("alice", input) };
}

t.test("a due PIN is replaced by two more answers, each of which works once", async (t) => {
  const { token, login, answer, lastAudit } = await withDuePin(t);
  const first = await login("alice", token.pass(0));
  t.has(first, { kind: "challenge", prompt: "Please enter a new PIN" });
  t.has(await lastAudit(), { info: "the login needs one more step: new_pin" });
  t.equal(await outcome(login("alice", token.pass(0))), "code_reused", "the code is spent already");
  const second = await answer(first, "fresh");
  t.equal(await outcome(answer(first, "other")), "unknown_challenge");
  t.has(await answer(second, "fresh"), {
    kind: "accept",
    token: { serial: token.serial, pinChange: undefined },
  });
  t.equal(await outcome(answer(second, "fresh")), "unknown_challenge");
  t.equal(await outcome(login("alice", token.pass(1))), "wrong_pin");
  t.equal(await outcome(login("alice", "fresh" + token.code(1))), "accept");
});

for (const type of ["paper", "tan"])
  t.test(`a due PIN is replaced after the last code of a ${type} list`, async (t) => {
    const { admin, login, policy, environment } = await openApi(t);
    await policy("steps", "authentication", "change_pin_via_validate");
    await policy("first", "enrollment", `change_pin_on_first_use, ${type}token_count=1`);
    const answer = ({ transactionId }, user) => login(user, "fresh", { transactionId });
    async function useLastCode(user, more) {
      const { detail } = await admin("POST /token/init", { type, user, pin: "p", ...more });
      return login(user, `p${detail.otps[0]}`);
    }
    const asked = await useLastCode("alice");
    t.has(asked, { prompt: "Please enter a new PIN" });
    t.equal(await outcome(answer(await answer(asked, "alice"), "alice")), "accept");
    t.equal(await outcome(login("alice", "fresh000000")), "token_used_up");

    const end = new Date(environment.now() + 10_000).toISOString();
    const expiring = await useLastCode("bob", { validity_period_end: end });
    environment.advance(MINUTE);
    t.equal(await outcome(answer(expiring, "bob")), "token_used_up", "other obstacles still count");
  });

t.test("two different answers leave the old PIN, and change_pin_every sets the next date", async (t) => {
  const { token, login, answer, policy, environment } = await withDuePin(t);
  await policy("every", "enrollment", "change_pin_every=30d");
  const repeat = async (counter) => answer(await login("alice", token.pass(counter)), "fresh");
  t.has(await answer(await repeat(0), "typo"), { reason: "wrong_answer", message: "PINs do not match" });
  t.equal(await outcome(answer(await repeat(1), "fresh")), "accept");
  environment.advance(31 * 24 * 60 * MINUTE);
  t.equal(await outcome(login("alice", "fresh" + token.code(2))), "challenge");
});

t.test("a PIN that breaks the rules is asked for again, but not without end", async (t) => {
  const { token, login, answer, policy, environment } = await withDuePin(t);
  const first = await login("alice", token.pass(0));
  let asked = first;
  for (const bad of ["", "pin-", token.pass(0)]) {
    asked = await answer(asked, bad);
    t.match(asked.prompt, /^The new PIN must .*\. Please enter a new PIN$/);
  }
  await policy("rules", "user", "otp_pin_minlength=6");
  const overHttp = await login("alice", token.pass(1), APPLICATION);
  t.has(await answer(overHttp, "short", APPLICATION), {
    reason: "pin_refused",
    message: "The minimum OTP PIN length is 6",
  });
  t.equal(await outcome(answer(overHttp, "long enough", APPLICATION)), "challenge");

  let minutes = 0;
  for (; asked.kind === "challenge"; minutes++) {
    environment.advance(MINUTE);
    asked = await answer(asked, "short");
  }
  t.same([minutes, asked.reason], [15, "unknown_challenge"]);
});

t.test("only the same user at the same client can answer, and not with a hash", async (t) => {
  const { token, login, answer, enroll } = await withDuePin(t);
  await enroll("bob");
  const asked = await login("alice", token.pass(0));
  t.equal(await outcome(answer(asked, "fresh", { user: "bob" })), "unknown_challenge");
  t.equal(await outcome(answer(asked, "fresh", APPLICATION)), "unknown_challenge");
  t.equal(
    await outcome(answer(asked, "fresh", { origin: { ...FIREWALL, clientName: "switch" } })),
    "unknown_challenge",
  );
  t.equal(await outcome(answer(asked, "fresh", { forSession: true })), "unknown_challenge");
  t.equal(await outcome(answer(asked, "fresh")), "challenge");
});

t.test("the last answer is checked against the token and the policies of that moment", async (t) => {
  const changes = {
    unknown_challenge: ({ perform, token }) => perform(disableTokens, { serial: token.serial }),
    not_authorized: ({ policy }) => policy("only", "authorization", "tokentype=totp"),
    token_locked: async ({ login }) => {
      for (let guess = 0; guess < 10; guess++) await login("alice", `pin-00000${guess}`);
    },
  };
  for (const [reason, change] of Object.entries(changes)) {
    const world = await withDuePin(t);
    const { token, login, answer } = world;
    const repeat = await answer(await login("alice", token.pass(0)), "fresh");
    await change(world);
    t.equal(await outcome(answer(repeat, "fresh")), reason);
  }
});

t.test("a PIN that was set meanwhile is not overwritten", async (t) => {
  const { token, login, answer, perform } = await withDuePin(t);
  const repeat = async (counter, pin) => answer(await login("alice", token.pass(counter)), pin);
  const early = await repeat(0, "early");
  await perform(setTokenPin, { serial: token.serial, otppin: "pin-" });
  t.equal(await outcome(answer(early, "early")), "unknown_challenge");
  const [one, other] = [await repeat(1, "one"), await repeat(2, "other")];
  t.equal(await outcome(answer(one, "one")), "accept");
  t.equal(await outcome(answer(other, "other")), "unknown_challenge");
});

t.test("a client that cannot prompt is refused, and the user is told why", async (t) => {
  const { token, login } = await withDuePin(t);
  const device = { cannotPrompt: true };
  t.has(await login("alice", token.pass(0), { device }), { reason: "cannot_challenge", mayBeShown: true });
  t.equal(await outcome(login("alice", token.pass(0))), "code_reused");
  t.equal((await token.state()).failures, 0);
});

t.test("whoever has not typed the PIN is not asked for a new one", async (t) => {
  const { token, login, answer, policy } = await withDuePin(t);
  const triggered = await login("alice", "", { ...APPLICATION, trigger: {} });
  t.equal(await outcome(answer(triggered, token.code(0), APPLICATION)), "accept");
  t.equal(await outcome(login("alice", token.code(1), { codeOnly: true })), "accept");
  await policy("ask", "authentication", "challenge_response=hotp");
  t.equal(await outcome(answer(await login("alice", "pin-"), token.code(2))), "challenge");
  await policy("directory", "authentication", "otppin=userstore");
  t.equal(await outcome(login("alice", "alice-password" + token.code(3))), "accept");
});

t.test("a code in the sync window brings a prompt that only the next code answers", async (t) => {
  const { enroll, login, answer, set } = await open(t, "resync_via_multichallenge, challenge_response=hotp");
  const token = await enroll("alice");
  t.equal(await outcome(login("alice", token.pass(50))), "wrong_code", "it needs AutoResync");
  await set("AutoResync", true);
  t.equal(await outcome(login("alice", "wrong" + token.code(50))), "wrong_pin");
  const first = await login("alice", token.pass(50));
  t.equal(await outcome(answer(first, token.code(52))), "wrong_answer");
  t.equal(await outcome(answer(first, token.code(51))), "unknown_challenge", "there is one try");
  t.equal((await token.state()).failures, 4, "each code counted");

  t.equal(await outcome(answer(await login("alice", token.pass(60)), token.code(61))), "accept");
  t.equal((await token.state()).failures, 0);
  t.equal(await outcome(login("alice", token.pass(62))), "accept");

  const afterPin = await answer(await login("alice", "pin-"), token.code(200));
  t.equal(await outcome(answer(afterPin, token.code(201))), "accept");

  const device = { cannotPrompt: true };
  t.equal(await outcome(login("alice", token.pass(300), { device })), "wrong_code");
  t.equal(await outcome(login("alice", token.pass(301), { device })), "accept");
});

t.test("a resynchronisation does not get around a due PIN", async (t) => {
  const { token, login, answer, set, policy } = await withDuePin(t);
  await policy("resync", "authentication", "resync_via_multichallenge");
  await set("AutoResync", true);
  t.has(await answer(await login("alice", token.pass(50)), token.code(51)), {
    prompt: "Please enter a new PIN",
  });
});

t.test("question_number asks different questions, and a wrong answer does not skip one", async (t) => {
  const { enroll, login, answer } = await open(t, "question_number=3");
  const questions = { a: "1", b: "2", c: "3", d: "4", e: "5" };
  const token = await enroll("alice", { type: "question", questions, otpkey: undefined });
  const right = (asked) => answer(asked, questions[asked.prompt]);
  const second = await right(await login("alice", "pin-"));
  t.equal(await outcome(answer(second, "wrong")), "wrong_answer");
  t.equal((await token.state()).failures, 1);

  const prompts = [];
  let asked = await login("alice", "pin-");
  for (; asked.kind === "challenge"; asked = await right(asked)) prompts.push(asked.prompt);
  t.same([asked.kind, prompts[0], prompts.length, new Set(prompts).size], ["accept", second.prompt, 3, 3]);
});

t.test("a login that resynchronises gets no offline codes, which would lack the PIN", async (t) => {
  const { enroll, policy, send, perform, set } = await openApi(t);
  await set("AutoResync", true);
  await policy("steps", "authentication", "resync_via_multichallenge");
  const token = await enroll("alice");
  await perform(attachToken, {
    serial: token.serial,
    application: "offline",
    options: { count: "2", rounds: "1000" },
  });
  const check = (pass, asked) =>
    send("POST /validate/check", { user: "alice", pass, transaction_id: asked?.detail.transaction_id ?? "" });
  const resynced = await check(token.code(51), await check(token.pass(50)));
  t.same([resynced.value, resynced.auth_items], [true, undefined]);
  t.ok((await check(token.pass(52))).auth_items);
});
