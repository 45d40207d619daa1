import fc from "fast-check";
import t from "tap";
import { Fault } from "#engine/base/fault.js";
import { joinValues, splitValues } from "#engine/policy/conditions/comparators.js";
import { Condition, unlessUndecided } from "#engine/policy/conditions/condition.js";
import { buildGroupConditions, formatCondition, parseCondition } from "#engine/policy/conditions/text.js";
import { formatIniPolicies, parsePolicyFile } from "#engine/policy/index.js";
import { checkPolicies } from "#engine/policy/operations/check-policies.js";
import { importPolicies, listPolicies } from "#engine/policy/operations/policies.js";
import { updateUser } from "#engine/users/operations/users.js";
import { openStaffEngine } from "../../support/engine.js";

const NOW = Date.parse("2030-06-10T12:00Z");
const when = (...texts) => ({ conditions: texts.map(parseCondition) });

/** True, false, or undefined where it cannot be tested. */
function test(text, value) {
  const data = { read: () => value };
  const context = { account: data, token: data, request: data, now: NOW };
  return unlessUndecided(() => new Condition(parseCondition(text)).holds(context));
}

t.test("each comparator holds where it should, and its negation elsewhere", async (t) => {
  for (const [comparison, holding, failing, impossible] of [
    ["equals 7", ["7"], ["07", 7, ["7"]], []],
    ["contains a", [["b", "a"]], [["ab"], []], ["a"]],
    ['in a, "b, c" ,d', ["a", "b, c", "d"], ["b", "A", 1], [["a"]]],
    ["matches Be.l", ["Bell"], ["Bells", "xBell", "bell", "Bell\nx"], [5, ["Bell"]]],
    ["matches a|b", ["ax", "b"], ["bx", "xb"], []],
    ["string_contains VALE", ["Everyvale"], ["val"], [["vale"]]],
    [
      "date_within_last 7d",
      ["2030-06-04", "2030-06-03 12:00:01.000000+0000"],
      ["2030-06-03T13:00+02:00"],
      ["x"],
    ],
    ["< 10", ["9", "-11", 9, true], ["10", 11], ["", "9.5", "1e0", ["1"]]],
    ["> 9007199254740992", ["9007199254740993"], ["9007199254740992"], []],
    ["date_before 2030-01-02", ["2030-01-01T23:59"], ["2030-01-02"], ["2029-01-01T00:00Z", "2029-02-30"]],
    ["date_after 2030-01-01T12:00+01:00", ["2030-01-01T11:01Z"], ["2030-01-01T11:00+0000"], ["2031-01-01"]],
  ]) {
    const results = (sign) =>
      [...holding, ...failing, ...impossible].map((data) => test(`userinfo x ${sign}${comparison}`, data));
    const expected = (answer) => [
      ...holding.map(() => answer),
      ...failing.map(() => !answer),
      ...impossible.map(() => undefined),
    ];
    t.strictSame(results(""), expected(true), comparison);
    if (!/^(<|>|date_before|date_after)/.test(comparison)) t.strictSame(results("!"), expected(false));
  }
  t.equal(test("userinfo x matches (a*){100}b", "a".repeat(100_000)), undefined, "too much work is no miss");
});

t.test("missing data is decided by the condition, whatever the negation", async (t) => {
  for (const comparator of ["equals", "!equals"]) {
    const answers = ["", " [missing=true]", " [missing=false]"].map((note) =>
      test(`userinfo x ${comparator} a${note}`),
    );
    t.strictSame(answers, [undefined, true, false]);
  }
  t.equal(test("userinfo x < 1 [missing=true]", "a"), undefined, "but not an impossible comparison");
});

t.test("groups and RADIUS attributes match by any of their values", async (t) => {
  const isIn = (groups, has) =>
    buildGroupConditions(groups).every((each) => test(formatCondition(each), has));
  t.same([isIn(["a", "b"], ["b", "c"]), isIn(["a", "b"], ["c"]), isIn(["a"], [])], [true, false, false]);
  t.same(
    [isIn(["*", "!a"], []), isIn(["!a", "!b"], ["b"]), isIn(["a", "!b"], ["a", "b"])],
    [true, false, false],
  );
  t.ok(isIn(["CN=A,dc=x", "cn=b,dc=x"], ["cn=a,dc=x"]));
  t.same(
    [test("radius Class matches v.*", ["a", "vpn"]), test("radius Class !equals a", ["a", "b"])],
    [true, false],
  );
});

t.test("what is written is read back, and no text causes more than a refusal", async (t) => {
  const item = fc.string({ unit: fc.constantFrom("a", ",", '"', "\\", "é"), minLength: 1 });
  const comparators = ["in", "matches", "<", "date_after", "date_within_last"];
  fc.assert(
    fc.property(
      fc.array(item, { minLength: 1 }),
      fc.string(),
      fc.constantFrom(...comparators),
      (items, text, name) => {
        const stored = [
          "HTTP Request header",
          "X",
          "in",
          joinValues(items),
          text.length < 5,
          "condition_is_true",
        ];
        try {
          test(`userinfo x ${name} ${text}`, text);
        } catch (error) {
          if (!(error instanceof Fault)) throw error;
        }
        const read = [splitValues(joinValues(items)), parseCondition(formatCondition(stored))];
        return JSON.stringify(read) === JSON.stringify([items, stored]);
      },
    ),
    { seed: 16, numRuns: 300 },
  );
  t.pass("for 300 seeded cases");
});

t.test("a condition that could never be tested, or would read a secret, is not saved", async (t) => {
  const { policy, perform } = await openStaffEngine(t);
  const save = (conditions) => policy("p", "authentication", "passthru", { conditions });
  for (const [condition, message] of [
    [["userinf", "a", "equals", "b"], /did you mean 'userinfo'/],
    [["container", "type", "equals", "b"], /no containers/],
    [["userinfo", "a", "!<", "1"], /comparator '!<'/],
    [["userinfo", "a", "equals", ""], /must not be empty/],
    [["userinfo", "a", "matches", "a)(b"], /bad regular expression/],
    [["userinfo", "a", "matches", "a{600}"], /repeats too much/],
    [["userinfo", "a", ">", "many"], /'many' is not a whole number/],
    [["userinfo", "a", "date_after", "31.12.2030"], /is not a date/],
    [["userinfo", "a", "in", 'a, "b'], /double quotes/],
    [["token", "container", "contains", "b"], /key 'container'/],
    [["HTTP Environment", "QUERY_STRING", "matches", ".*"], /key 'QUERY_STRING'/],
    ...[
      ...["pass", "password", "otppin", "otpkey", "otp1", "BINDPW"].map((key) => ["Request Data", key]),
      ...["Authorization", "PI-Authorization", "cookie"].map((key) => ["HTTP Request header", key]),
      ...["user-password", "CHAP-Password", "MS-CHAP2-Response", "EAP-Message"].map((key) => ["radius", key]),
      ["HTTP Environment", "HTTP_AUTHORIZATION"],
    ].map((where) => [[...where, "equals", "x"], /may hold a secret/]),
  ])
    await t.rejects(save([[...condition, true]]), { code: "invalid_input", message });
  await t.rejects(save(Array(21).fill(["userinfo", "a", "equals", "b", true])), /20 at most/);
  await t.rejects(save("[["), /must be a list/);
  await t.rejects(policy("p", "authentication", "passthru", { user_agents: "curl/8" }), /the name alone/);
  t.same(await perform(listPolicies), []);
});

t.test("files keep conditions, and take privacyIDEA's tuples", async (t) => {
  const { policy, perform } = await openStaffEngine(t);
  const limits = when(`userinfo a in it's, "b, c" [missing=false]`, "radius Class matches \\d+ [off]");
  await policy("p", "user", "delete", { ...limits, user_agents: "PAM" });
  await policy("p", "user", "disable");
  const before = await perform(listPolicies);
  t.has(before, [{ ...limits, user_agents: ["PAM"] }], "a change that leaves them out keeps them");
  await perform(importPolicies, { policies: parsePolicyFile(formatIniPolicies(before), "f") });
  t.strictSame(await perform(listPolicies), before);

  const theirs =
    "[p]\nscope = user\naction = delete\nconditions = [('userinfo', 'a', 'equals', 'b', True, None)]\n";
  await perform(importPolicies, { policies: parsePolicyFile(theirs, "f") });
  t.same((await perform(listPolicies))[0].conditions, [
    ["userinfo", "a", "equals", "b", true, "raise_error"],
  ]);
});

t.test("policies conflict only if their conditions can hold together", async (t) => {
  const { policy } = await openStaffEngine(t);
  for (const [one, other, conflicts] of [
    ["userinfo groups contains a", "userinfo groups contains b", true],
    ["userinfo groups contains a", "userinfo groups !contains a", false],
    ["userinfo groups in a, b", "userinfo groups !in a, c", true],
    ["userinfo site equals a", "userinfo site in b, c", false],
    ["userinfo site equals a", "userinfo floor equals b", true],
    ["userinfo mail matches .*@a", "userinfo mail !equals x", true],
    ["userinfo userid < 10", "userinfo userid > 9", false],
    ["userinfo userid < 10", "userinfo userid > 5", true],
    ["userinfo x equals a [missing=true]", "userinfo x equals b [missing=true]", true],
  ]) {
    await policy("one", "authentication", "otppin=none", when(one));
    const { warnings } = await policy("other", "authentication", "otppin=userstore", when(other));
    t.equal(/disagree on otppin/.test(warnings.join()), conflicts, `${one} and ${other}`);
  }
});

t.test("likely slips get a warning", async (t) => {
  const { policy } = await openStaffEngine(t);
  const warned = async (text, scope = "authentication", action = "passthru") =>
    (await policy("p", scope, action, when(text))).warnings.join();
  t.match(await warned("userinfo groups matches admin|ops"), "write (admin|ops)");
  t.match(await warned("token active equals True"), "compare it with < or >");
  t.match(await warned("radius NAS-Port equals 1"), "such as all over HTTP");
  t.match(await warned("token tokentype equals hotp"), "every login that names no serial");
  t.match(await warned("userinfo groups contains desk", "admin", "*"), "no admin has the right policywrite");
  t.equal(await warned("radius NAS-Port matches (1|2) [missing=false]"), "");
});

t.test("the check of a name's policies tests conditions too", async (t) => {
  const { policy, perform } = await openStaffEngine(t);
  await perform(updateUser, { user: "alice", attributes: { email: "a@example.com" } });
  await policy("p", "user", "delete", when("userinfo email equals a@example.com"));
  const count = async (user) =>
    (await perform(checkPolicies, { scope: "user", action: "delete", realm: "staff", user })).length;
  t.same([await count("alice"), await count("bob"), await count("nobody")], [1, 0, 0]);
});
