import { pbkdf2Sync } from "node:crypto";
import t from "tap";
import { openApi } from "../../http/support.js";
import { newAuthenticator, withKeys } from "../../support/authenticator.js";

function isHashOf(hashed, password) {
  const [, , rounds, salt, hash] = hashed.replaceAll(".", "+").split("$");
  return pbkdf2Sync(password, Buffer.from(salt, "base64"), Number(rounds), 64, "sha512").equals(
    Buffer.from(hash, "base64"),
  );
}

const at = (computer) => ({ headers: { "user-agent": `privacyidea-cp/3.7 Windows/${computer}` } });
const itemOf = (reply) => reply.auth_items?.offline[0];

t.test("codes for any machine", async (t) => {
  const { admin, send, enroll, policy } = await openApi(t);
  const { serial, pass, code, state } = await enroll("alice");
  const logIn = (fields) => send("POST /validate/check", { user: "alice", ...fields });
  const refill = ({ refilltoken }, pass) =>
    send("POST /validate/offlinerefill", { serial, refilltoken, pass });
  t.equal(itemOf(await logIn({ pass: pass(0) })), undefined);
  const { value: id } = await admin("POST /machine/token", {
    serial,
    application: "offline",
    count: 3,
    rounds: 1000,
  });
  const first = itemOf(await logIn({ pass: pass(1) }));
  t.match(first, { serial, username: "alice", count: "3" });
  t.ok(isHashOf(first.response[2], pass(2)));
  t.equal((await refill(first, code(2))).error, "400 401", "the PIN is needed");

  await policy("prompt", "authentication", "challenge_response=hotp");
  const { transaction_id } = (await logIn({ pass: "pin-" })).detail;
  const second = itemOf(await logIn({ transaction_id, pass: code(5) }));
  t.ok(isHashOf(second.response[6], code(6)), "after a challenge the user types the code alone");
  t.equal((await refill(first, pass(2))).error, "400 905");
  t.equal((await refill(second, `bad-${code(6)}`)).error, "400 401");
  const third = itemOf(await refill(second, code(6)));
  t.ok(isHashOf(third.response[9], code(9)));
  t.equal((await state()).failures, 1, "a code alone clears no failure");

  await admin("POST /token/disable", { serial });
  t.equal((await refill(third, code(7))).error, "400 905", "the machine is told to delete its codes");
  await admin("POST /token/enable", { serial });

  await policy("quiet", "token", "hide_specific_error_message_for_offline_refill");
  for (const refused of [await refill(second, code(7)), await refill(third, "000000")])
    t.match(refused.result.error.message, /: Failed offline token refill$/);
  t.equal((await admin(`DELETE /machine/token/${serial}/offline/${id + 1}`)).value, 0);
  t.equal((await admin(`DELETE /machine/token/${serial}/offline/${id}`)).value, 1);
  t.equal((await refill(third, code(7))).error, "400 905");
});

t.test("only offline does without a machine", async (t) => {
  const { admin, enroll } = await openApi(t);
  const { serial } = await enroll("alice", { type: "totp" });
  const attached = await admin("POST /machine/token", {
    serial,
    application: "luks",
    slot: 1,
    partition: "a",
  });
  t.match(attached.result.error.message, /specify a hostname/);
});

t.test("keys for any machine", async (t) => {
  const { admin, send, addPasskey, addSecurityKey, answerAlone, useSecurityKey } = await withKeys(
    await openApi(t),
  );
  const [passkey, usb] = [await addPasskey("alice"), await addSecurityKey("bob")];
  for (const { serial } of [passkey, usb])
    await admin("POST /machine/token", { serial, application: "offline" });
  t.same(itemOf(await useSecurityKey("bob", usb.key, at("PC1"))).response, {
    pubKey: usb.key.cose.toString("hex"),
    credentialId: usb.key.id,
    rpId: "example.com",
  });

  const { serial, key, asked } = passkey;
  const logIn = async (init) => itemOf(await send("POST /validate/check", await answerAlone(key), init));
  const refill = ({ refilltoken }, computer) =>
    send("POST /validate/offlinerefill", { serial, refilltoken, pass: "" }, at(computer));
  t.equal(await logIn(), undefined, "the computer must say its name");
  const [one, two] = [await logIn(at("PC1")), await logIn(at("PC2"))];
  t.match(one, { serial, username: "alice" });
  t.match(one.response, { pubKey: key.cose.toString("base64url"), userId: asked.user.id });
  t.equal((await refill(one, "PC2")).error, "400 905");
  const next = itemOf(await refill(one, "PC1"));
  t.strictSame(next.response, {});
  t.equal((await refill(one, "PC1")).error, "400 905");

  await admin("POST /token/disable", { serial });
  t.equal((await refill(two, "PC2")).error, "400 905");
  await admin("POST /token/enable", { serial });
  t.equal((await refill(two, "PC2")).value, true);

  const { challenge } = (await admin("POST /token/init", { serial })).detail.passkey_registration;
  t.equal((await admin("POST /token/init", { serial, ...newAuthenticator().create(challenge) })).value, true);
  t.equal((await refill(next, "PC1")).error, "400 905", "the computer holds the token's former key");
});
