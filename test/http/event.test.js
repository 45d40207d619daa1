import t from "tap";
import { withEvents } from "../engine/events/support.js";
import { openApi, ROOT } from "./support.js";

t.test("a definition is saved from a form, changed, switched and deleted", async (t) => {
  const { admin } = await openApi(t);
  const form = {
    name: "Trial period",
    event: "token_init, token_assign",
    handlermodule: "Token",
    action: "set validity",
    id: "",
  };
  const first = { ...form, conditions: '{"tokentype": ["hotp", "TOTP"]}', "option.valid till": "+30d" };
  t.equal((await admin("POST /event", first)).value, 1);
  t.equal((await admin("POST /event", { ...form, "option.valid from": "+1d" })).value, 2);
  t.has((await admin("GET /event/1")).value, { length: 1, 0: { conditions: { tokentype: "hotp,totp" } } });
  await admin("POST /event", { ...form, id: 1, ordering: 5, "option.valid from": "+1h" });
  await admin("POST /event/disable/1");
  const [second, changed] = (await admin("GET /event/")).value;
  t.equal(second.id, 2);
  t.same(changed, {
    ...{ ...form, id: 1, event: ["token_init", "token_assign"], active: false, ordering: 5 },
    ...{
      condition: "",
      position: "post",
      conditions: {},
      options: { "valid from": "+1h", "valid till": "+30d" },
    },
  });
  for (const bad of [{ conditions: "{" }, { position: "during" }, { "option.valid til": "+1d" }])
    t.equal((await admin("POST /event", { ...first, ...bad })).error, "400 905");
  t.equal((await admin("DELETE /event/1")).value, 1);
  t.equal((await admin("POST /event", { ...first, id: 1 })).error, "404 601");
});

t.test("a form can be built from the descriptions", async (t) => {
  const { admin } = await openApi(t);
  t.ok((await admin("GET /event/available")).value.includes("validate_check"));
  t.same((await admin("GET /event/handlermodules")).value, [
    "UserNotification",
    "Token",
    "Script",
    "Counter",
    "Federation",
    "WebHook",
    "Logging",
    "CustomUserAttributes",
    "RequestMangler",
    "ResponseMangler",
  ]);
  t.has((await admin("GET /event/actions/UserNotification")).value.sendmail["To internal admin"], {
    ...{ type: "str", required: true, value: ["root"], visibleIf: "To", visibleValue: "internal admin" },
  });
  t.has((await admin("GET /event/conditions/Token")).value.realm, { type: "multi", value: ["staff"] });
  t.has((await admin("GET /event/catalogue")).value.handlers[3], {
    actions: [{ options: [{ name: "counter_name" }] }],
  });
});

t.test("logins, sign-ins and triggered challenges each fire their own event, once", async (t) => {
  const { admin, send, enroll, count, counters, policy } = withEvents(await openApi(t));
  const { pass } = await enroll("alice");
  await policy("prompt", "authentication", "challenge_response=hotp");
  for (const event of ["validate_check", "validate_triggerchallenge", "auth"])
    await count(event, event, { result_value: true });
  await count("recover", "recover", { result_status: false });
  await send("POST /validate/check", { user: "alice", pass: pass(0) });
  await admin("POST /validate/triggerchallenge", { user: "alice" });
  await send("POST /auth", ROOT);
  await send("POST /auth", { username: "bob", password: "bob-password" });
  await send("POST /recover", { user: "bob" });
  t.same(await counters(), { auth: 2, recover: 1, validate_check: 1, validate_triggerchallenge: 1 });
  t.equal((await admin("DELETE /event/counters/auth")).value, true);
  t.equal((await admin("GET /event/counters")).value.length, 3);
});
