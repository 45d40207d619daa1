// The SQL of passkeys, follow-ups, custom attributes, token groups and counters, on both databases and two nodes.
import t from "tap";
import { openApi } from "../../http/support.js";
import { ORIGIN, withKeys } from "../../support/authenticator.js";
import { openEngine, outcome, testStorage } from "../../support/engine.js";
import { eventually } from "../../support/environment.js";
import { connect, onBothDatabases } from "../db/support.js";

onBothDatabases(t, (t, newStorage) => {
  t.test("two nodes", async (t) => onTwoNodes(t, await newStorage()));
});

async function onTwoNodes(t, storage) {
  const site = await withKeys(await openApi(t, { storage }));
  const { admin, enroll, policy, environment } = site;
  const other = await openEngine(t, {
    storage: { ...storage, nodeFile: testStorage().nodeFile },
    environment,
  });
  const onBothNodes = async (...login) =>
    (await Promise.all([site, other].map((node) => outcome(node.login(...login))))).sort();

  await t.test("a passkey's answer lets one login in", async (t) => {
    const { key } = await site.addPasskey("alice", { counter: 0 });
    const signed = await site.answerAlone(key, { counter: 0 });
    const fields = {
      credentialid: signed.credential_id,
      clientdata: signed.clientDataJSON,
      authenticatordata: signed.authenticatorData,
      signaturedata: signed.signature,
    };
    const origin = { action: "POST /validate/check", address: "127.0.0.1" };
    const more = { origin, fields, transactionId: signed.transaction_id, webOrigin: ORIGIN };
    environment.advance(1000);
    t.same(await onBothNodes(undefined, "", more), ["accept", "unknown_challenge"]);
  });

  await t.test("a TAN works once", async (t) => {
    await admin("POST /token/init", { type: "tan", user: "alice", pin: "tan-", tans: "111111 222222" });
    t.same(await onBothNodes("alice", "tan-222222"), ["accept", "code_reused"]);
  });

  await policy("first", "enrollment", "change_pin_on_first_use");
  const { serial, pass } = await enroll("bob");
  await t.test("a follow-up is answered once", async (t) => {
    await policy("pin", "authentication", "change_pin_via_validate, client_mode_per_user");
    environment.advance(1000);
    const first = await site.login("bob", pass(0));
    const { transactionId } = await other.login("bob", "new-", { transactionId: first.transactionId });
    t.same(await onBothNodes("bob", "new-", { transactionId }), ["accept", "unknown_challenge"]);
  });

  await t.test("a custom attribute decides a condition at the other node", async (t) => {
    await policy("desk", "admin", "*, set_custom_user_attributes=:*: *");
    const conditions = [["userinfo", "state", "equals", "left", true, "condition_is_false"]];
    await policy("leavers", "authorization", "authorized=deny_access", { conditions });
    for (const [value, counter, wanted] of [
      ["here", 1, "accept"],
      ["left", 2, "not_authorized"],
    ]) {
      await admin("POST /user/attribute", { user: "bob", key: "state", value });
      environment.advance(1000);
      t.equal(await outcome(other.login("bob", pass(counter).replace("pin-", "new-"))), wanted);
    }
    t.match((await admin("GET /user/", { realm: "staff", username: "b*" })).value, [{ state: "left" }]);
  });

  await t.test("tokens are found by group", async (t) => {
    for (const name of ["a_b", "aXb"]) await admin(`POST /tokengroup/${name}`);
    await admin(`POST /token/group/${serial}/aXb`);
    const count = async (tokengroup) => (await admin("GET /token/", { tokengroup })).value.count;
    t.same([await count("aXb"), await count("a_b")], [1, 0]);
    t.equal((await admin("DELETE /tokengroup/aXb")).error, "400 10");
  });

  await t.test("a counter stops at zero", async (t) => {
    const handler = {
      name: "down",
      event: "validate_check",
      handlermodule: "Counter",
      action: "decrease_counter",
    };
    await admin("POST /event", { ...handler, "option.counter_name": "left" });
    const { rows } = await connect(t, storage);
    await site.login("alice", "tan-111111");
    await site.login("alice", "tan-111111");
    await eventually(async () => (await rows("select value from event_counter")).length > 0);
    t.same(await rows("select name, value from event_counter"), [{ name: "left", value: 0 }]);
  });
}
