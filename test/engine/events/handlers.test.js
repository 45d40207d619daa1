// The handlers Logging, CustomUserAttributes and Counter, and the Token handler's actions that build on a token's state.
import t from "tap";
import { deleteEventHandler } from "#engine/events/operations/event-handlers.js";
import { disableTokens, enableTokens } from "#engine/tokens/operations/change-token.js";
import { listUserAttributes } from "#engine/users/operations/custom-attributes.js";
import { asAdmin, openEvents } from "./support.js";

t.test("Logging writes one line, whatever name was typed", async (t) => {
  const { on, login, runs, environment } = await openEvents(t);
  const warn = t.capture(environment.log, "warn");
  await on("validate_check", "Logging", "logging", {
    level: "warning",
    name: "siem",
    message: "{username}: {reason}",
  });
  await login("eve\nforged", "secret");
  await runs();
  t.match(warn.args(), [[{ logger: "siem" }, /^eve[^\n]+forged: unknown_user$/]]);
  await t.rejects(on("token_init", "Logging", "logging", { message: "{googleurl_value}" }), {
    code: "invalid_input",
  });
});

t.test("CustomUserAttributes follows a login, but no operation that was refused", async (t) => {
  const { on, enroll, login, perform, policy, runs } = await openEvents(t);
  const { pass, serial } = await enroll("alice");
  const attributes = async () => (await runs(), perform(listUserAttributes, { user: "alice" }));
  const set = { attrkey: "trouble", attrvalue: "yes" };
  await on("validate_check", "CustomUserAttributes", "set_custom_user_attributes", set, {
    result_value: false,
  });
  const remove = ["CustomUserAttributes", "delete_custom_user_attributes", { attrkey: "trouble" }];
  await on("validate_check", ...remove, { result_value: true });
  await on("token_disable", ...remove, { result_status: false });
  await login("alice", "wrong");
  await policy("desk", "admin", "disable", { user: "bob" });
  await t.rejects(perform(disableTokens, { serial }, asAdmin("desk")), { code: "forbidden" });
  t.same(await attributes(), { trouble: "yes" });
  await login("alice", pass(0));
  t.same(await attributes(), {});
  await t.rejects(on("auth", ...remove.slice(0, 2), { attrkey: "fido2_user_id" }), {
    message: /only Watchword/,
  });
});

t.test("counters go down and back to zero, and Token actions add to what is there", async (t) => {
  const { on, enroll, perform, counters } = await openEvents(t);
  const { serial, state } = await enroll("alice");
  async function twice(...rule) {
    const id = await on("token_enable", ...rule);
    for (let round = 0; round < 2; round++) await perform(enableTokens, { serial });
    await perform(deleteEventHandler, { id });
    return { ...(await counters()), ...(await state()) };
  }
  t.has(await twice("Counter", "decrease_counter", { counter_name: "n" }), { n: 0 });
  t.has(await twice("Counter", "decrease_counter", { counter_name: "n", allow_negative_values: true }), {
    n: -2,
  });
  t.has(await twice("Counter", "reset_counter", { counter_name: "n" }), { n: 0 });
  t.has(await twice("Token", "change failcounter", { "change fail counter": 2 }), { failures: 4 });
  t.has(await twice("Token", "change failcounter", { "change fail counter": -3 }), { failures: 0 });
  t.has(await twice("Token", "set max failcount", { "max failcount": 3 }), { maxFailures: 3 });
  t.has(await twice("Token", "increase tokeninfo", { key: "uses", increment: 5 }), { info: { uses: "10" } });
  t.notOk((await twice("Token", "delete tokeninfo", { key: "uses" })).info.uses);
});
