import t from "tap";
import { disableTokens, deleteTokens } from "#engine/tokens/operations/change-token.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { listTokens } from "#engine/tokens/operations/list-tokens.js";
import { outcome } from "../../support/engine.js";
import { asAdmin, openEvents } from "./support.js";

const PRE = { position: "pre" };

t.test("a handler runs before the operation, but only for a caller who has the right", async (t) => {
  const { on, enroll, perform, policy, runs } = await openEvents(t);
  const [alice, bob] = [await enroll("alice"), await enroll("bob")];
  await policy("desk", "admin", "enrollHOTP, disable", { user: "alice" });
  await on("token_init,token_disable,token_delete", "Token", "delete", {}, {}, PRE);
  const desk = asAdmin("desk");

  await t.rejects(perform(enrollToken, { user: "bob", genkey: true }, desk), { code: "forbidden" });
  await t.rejects(perform(disableTokens, { serial: bob.serial }, desk), { code: "forbidden" });
  await t.rejects(perform(disableTokens, { user: "alice", serial: bob.serial }, desk));
  await t.rejects(perform(deleteTokens, { serial: alice.serial }, desk), { code: "forbidden" });
  await t.rejects(perform(enrollToken, { user: "alice", genkey: "perhaps" }, desk), {
    code: "invalid_input",
  });
  t.same(await runs(), []);
  await t.rejects(perform(disableTokens, { user: "alice", serial: "NONE" }, desk), { code: "not_found" });
  t.ok(
    (await alice.state()) && (await bob.state()),
    "a wrong serial does not stand for the user's only token",
  );

  const { serial } = await perform(enrollToken, { user: "alice", genkey: true }, desk);
  t.match((await perform(listTokens, { user: "alice" })).items, { length: 1, 0: { serial } });
});

t.test("before a login, nothing may run that could get it accepted", async (t) => {
  const { on } = await openEvents(t);
  const refused = [
    ["validate_check", "Token", "enable", {}, {}, /before a login/],
    ["auth", "Token", "set failcounter", { "fail counter": 0 }, {}, /before a login/],
    ["validate_triggerchallenge", "Token", "delete", {}, {}, /before a login/],
    [
      "auth",
      "CustomUserAttributes",
      "set_custom_user_attributes",
      { attrkey: "a", attrvalue: "b" },
      {},
      /before a login/,
    ],
    ["validate_check", "Token", "enroll", { tokentype: "hotp", user: true }, {}, /user_token_number=0/],
    ["validate_check", "Logging", "logging", {}, { result_value: true }, /no result/],
    ["register", "Logging", "logging", {}, {}, /before register/],
    ["token_init", "ResponseMangler", "delete", { "JSON pointer": "/detail" }, {}, /must be post/],
  ];
  for (const rule of refused) await t.rejects(on(...rule.slice(0, 5), PRE), { message: rule[5] });
});

t.test(
  "a token is enrolled before a login once, and only where the password stands in for its PIN",
  async (t) => {
    const { on, login, perform, policy, runs } = await openEvents(t);
    await policy("grace", "authentication", "passthru=userstore");
    const options = { tokentype: "totp", user: true, additional_params: '{"hashlib": "sha256"}' };
    await on("validate_check", "Token", "enroll", options, { user_token_number: 0 }, PRE);
    t.equal(await outcome(login("alice", "alice-password")), "accept");
    t.match(await runs(), [{ success: false, info: /otppin=userstore/ }]);

    await policy("passwords", "authentication", "otppin=userstore");
    const verdicts = await Promise.all([1, 2].map(() => login("alice", "alice-password")));
    t.notOk(
      verdicts.some(({ kind }) => kind === "accept"),
      "the new token already counts in this login",
    );
    t.match((await perform(listTokens, { user: "alice" })).items, {
      length: 1,
      0: { info: { hashlib: "sha256" } },
    });
  },
);

t.test("a flood of failed logins stops setting off handlers before them", async (t) => {
  const { on, login, counters } = await openEvents(t);
  await on("validate_check", "Counter", "increase_counter", { counter_name: "tries" }, {}, PRE);
  for (let tries = 0; tries < 210; tries++) await login("alice", "wrong");
  t.same(await counters(), { tries: 200 });
});

t.test("a RequestMangler says which account a login is for, and that account must be proved", async (t) => {
  const { on, enroll, login, policy, lastAudit } = await openEvents(t);
  const { pass } = await enroll("alice");
  const rule = { parameter: "user", value: "{0}", match_parameter: "user", match_pattern: "vpn-(.*)" };
  await on("validate_check", "RequestMangler", "set", rule);
  t.equal(await outcome(login("vpn-alice", pass(0))), "accept");
  t.match(await lastAudit(), { login: "alice", policies: "event:rule" });
  t.equal(
    await outcome(login("my-vpn-alice", pass(1))),
    "unknown_user",
    "the pattern must fit the whole name",
  );
  t.equal(await outcome(login("vpn-alice", "pin-000000")), "wrong_code");

  await policy("tokenless", "authentication", "passOnNoToken");
  await policy("strangers", "authentication", "passOnNoUser", { user: "nobody" });
  for (const name of ["bob", "nobody"]) {
    t.equal((await login(name, "anything")).kind, "accept");
    t.equal((await login(`vpn-${name}`, "anything")).kind, "reject");
  }
});

t.test("a RequestMangler leaves a name alone that a proxy has vouched for", async (t) => {
  const { on, login, policy } = await openEvents(t);
  await policy("proxy", "webui", "remote_user=allowed");
  await on("auth", "RequestMangler", "set", {
    ...{ parameter: "username", value: "{0}" },
    ...{ match_parameter: "username", match_pattern: "x(.*)" },
  });
  t.equal(await outcome(login("xalice", "alice-password", { forSession: true })), "accept");
  t.equal(await outcome(login("xalice", "", { forSession: true, isVouchedFor: true })), "unknown_user");
});
