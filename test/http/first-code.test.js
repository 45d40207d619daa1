import t from "tap";
import { oathCode } from "../support/engine.js";
import { openTwoRealms } from "./session-support.js";

async function begin(send, parameters) {
  const { detail } = await send("POST /token/init", { type: "hotp", genkey: 1, pin: "pin-", ...parameters });
  const key = Buffer.from(detail.otpkey.value.replace("seed://", ""), "hex");
  return { ...detail, code: (counter) => oathCode(key, counter) };
}

t.test("verify_enrollment keeps a token from logging in until a first right code", async (t) => {
  const { admin, as, policy, tries, lastAudit } = await openTwoRealms(t);
  await policy("verify", "enrollment", "verify_enrollment=HOTP");
  const { serial, code, ...detail } = await begin(admin, { user: "alice", verify_first: 0 });
  t.match(detail, { rollout_state: "verify", verify: { message: /valid OTP/ } });
  t.equal(await tries("alice", `pin-${code(0)}`), "token_half_enrolled");
  t.equal(await tries("alice", `pin-${code(0)}`, { serial }), "token_half_enrolled");

  const verify = (send, otp) => send("POST /token/init", { serial, type: "hotp", verify: otp });
  t.equal((await verify(await as("bob"), code(0))).error, "404 601", "only its owner or an admin");
  const alice = await as("alice");
  t.equal((await verify(alice, code(500))).error, "400 905");
  t.match(await lastAudit(), { serial, info: "Verification of the new token failed." });
  t.equal((await admin(`DELETE /token/info/${serial}/rollout_state`)).error, "400 905");
  t.match(await verify(alice, code(0)), { value: true, detail: { rollout_state: "enrolled" } });
  t.equal(await tries("alice", `pin-${code(0)}`), "code_reused");
  t.equal(await tries("alice", `pin-${code(1)}`), "accept");
  t.match((await verify(alice, code(2))).text, /not waiting for a first code/, "it is no way to try codes");
  t.equal((await begin(admin, { user: "bob", type: "totp" })).rollout_state, "");

  await t.rejects(policy("verify", "enrollment", "verify_enrollment=spass"), /must be one of hotp, totp/);
  t.match(
    (await alice("POST /token/init", { type: "spass", pin: "x", verify_first: 1 })).text,
    /cannot wait/,
  );
  t.equal((await admin("POST /token/init", { serial: "NONE", verify: "123456" })).error, "404 601");
});

t.test("an abandoned setup ends no passthru, and fills no quota", async (t) => {
  const { admin, as, signIn, policy, tries, serials } = await openTwoRealms(t);
  await policy("through", "authentication", "passthru=userstore");
  await policy("one", "enrollment", "max_token_per_user=1");
  await policy("wizard", "webui", "tokenwizard");
  const alice = await as("alice");
  await begin(alice, { verify_first: 1 });
  const { serial, code } = await begin(alice, { verify_first: 1 });
  t.same(await serials({ user: "alice" }), [serial]);
  t.equal(await tries("alice", "alice-password"), "accept");
  t.equal((await signIn("alice")).value.token_wizard, true);

  await admin("POST /token/disable", { serial });
  t.equal(await tries("alice", "alice-password"), "token_disabled", "an admin can still bar the user");
  await admin("POST /token/enable", { serial });
  await alice("POST /token/init", { serial, verify: code(0) });
  t.not(await tries("alice", "alice-password"), "accept");

  await begin(alice, { serial, verify_first: 1 });
  t.equal(
    await tries("alice", "alice-password"),
    "token_half_enrolled",
    "a new key is no way back to the password",
  );
  t.equal((await alice("POST /token/init", { genkey: 1, verify_first: 1 })).error, "403 303");
});

t.test("a user's new token leaves alone one that an admin began", async (t) => {
  const { admin, as, serials, policy, signIn } = await openTwoRealms(t);
  await policy("wizard", "webui", "tokenwizard");
  await begin(admin, { user: "alice", verify_first: 1 });
  t.equal((await signIn("alice")).value.token_wizard, false, "the user must get to the list to activate it");
  await begin(await as("alice"), { verify_first: 1 });
  t.equal((await serials({ user: "alice" })).length, 2);
});
