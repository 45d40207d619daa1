import t from "tap";
import { listTokens } from "#engine/tokens/operations/list-tokens.js";
import { withEvents } from "../engine/events/support.js";
import { openApi } from "./support.js";

const open = async (t) => withEvents(await openApi(t));

t.test("rights are checked on the request as it was mangled", async (t) => {
  const { on, admin, policy, perform, runs } = await open(t);
  await on("token_init", "RequestMangler", "set", { parameter: "type", value: "totp" });
  const from = { match_parameter: "user", match_pattern: "(a)(.*)" };
  await on("token_init", "RequestMangler", "set", { parameter: "description", value: "{1}-{0}", ...from });
  await on("token_init", "RequestMangler", "delete", { parameter: "otplen" });
  const request = { user: "alice", type: "hotp", genkey: 1, otplen: 8 };
  await admin("POST /token/init", request);
  t.match((await perform(listTokens)).items, [{ type: "totp", description: "lice-a", otpLength: 6 }]);
  t.match(await runs(), [{ detail: "set type" }, { detail: "set description" }, { detail: "delete otplen" }]);
  await policy("desk", "admin", "enrollHOTP");
  t.equal((await admin("POST /token/init", request)).error, "403 303");
});

t.test("a ResponseMangler hides and adds details under its conditions", async (t) => {
  const { on, admin, send, enroll } = await open(t);
  await on(
    "token_init",
    "ResponseMangler",
    "delete",
    { "JSON pointer": "/detail/googleurl" },
    { tokentype: "totp" },
  );
  t.notOk((await admin("POST /token/init", { type: "totp", genkey: 1 })).detail.googleurl);
  t.ok((await admin("POST /token/init", { type: "hotp", genkey: 1 })).detail.googleurl);

  const { pass } = await enroll("alice");
  const level = { "JSON pointer": "/detail/a~1b/level", type: "integer", value: 2 };
  await on("validate_check,auth", "ResponseMangler", "set", level, { result_value: true });
  const check = (password) => send("POST /validate/check", { user: "alice", pass: password });
  t.match(await check(pass(0)), { value: true, detail: { "a/b": { level: 2 }, serial: String } });
  t.notOk((await check("wrong")).detail["a/b"]);
  t.equal(
    (await send("POST /auth", { username: "alice", password: "alice-password" })).detail["a/b"].level,
    2,
  );

  await on("validate_check", "ResponseMangler", "set", {
    "JSON pointer": "/result/value/attributes/x",
    value: "y",
  });
  t.equal(
    (await check("wrong")).value,
    false,
    "false does not become an object, which a client would read as true",
  );
});

t.test("no mangler can be saved that changes a verdict, sets a credential or copies a secret", async (t) => {
  const { on } = await open(t);
  const pointers = [
    "/result",
    "/result/value",
    "/result/status",
    "/result/authentication",
    "/result/value/auth",
  ];
  for (const pointer of [
    ...pointers,
    "/detail",
    "/detail/username",
    "/auth_items/offline",
    "detail/x",
    "/detail/",
  ]) {
    const options = { "JSON pointer": pointer, type: "bool", value: true };
    await t.rejects(
      on("validate_check", "ResponseMangler", "set", options),
      { code: "invalid_input" },
      pointer,
    );
  }
  const copy = (name) => ({
    parameter: "description",
    value: "{0}",
    match_parameter: name,
    match_pattern: "(.*)",
  });
  const refused = [
    ...["pass", "otponly", "serial", "client", "user"].map((parameter) => [
      "validate_check",
      "set",
      { parameter, value: "1" },
    ]),
    ["validate_check", "delete", { parameter: "serial" }],
    ["auth", "set", { ...copy("password"), parameter: "username" }],
    ["token_init", "set", copy("pin")],
    ["token_init", "set", { ...copy("user"), value: "{1}" }],
    ["token_init", "set", { parameter: "otpkey", value: "3132" }],
    ["policy_save", "delete", { parameter: "realm" }],
  ];
  for (const [event, action, options] of refused)
    await t.rejects(
      on(event, "RequestMangler", action, options),
      { code: "invalid_input" },
      JSON.stringify(options),
    );
});
