import fc from "fast-check";
import { RE2JS } from "re2js";
import t from "tap";
import { findRequiredLiterals, foldForLiterals } from "#engine/base/pattern-literals.js";
import { POLICY_ACTIONS } from "#engine/catalogue.js";
import { findAction } from "#engine/policy/action-list.js";
import { EVERY_NAME, SOME_NAME } from "#engine/policy/filters.js";
import {
  caseInsensitiveName,
  matchContextForName,
  NO_NAME,
  OriginClient,
} from "#engine/policy/match-context.js";
import { PolicyRules } from "#engine/policy/policy-rules.js";
import { PolicySet } from "#engine/policy/policy-set.js";
import { Policy } from "#engine/policy/policy.js";

const OTPPIN = findAction(POLICY_ACTIONS, "authentication", "otppin");
const USUAL = { scope: "authentication", action: { otppin: "none" }, active: true, priority: 1 };

const policySetOf = (bodies) =>
  new PolicySet(
    POLICY_ACTIONS,
    bodies.map((body, index) => new Policy(POLICY_ACTIONS, `p${index}`, { ...USUAL, ...body })),
  );
const contextOf = (login, realm = "corp") => matchContextForName(login, [realm], {}, 0);
const namesOf = (policies) => policies.map(({ name }) => name);

function compiled(source, flags) {
  try {
    return RE2JS.compile(source, flags);
  } catch {
    return undefined;
  }
}

const joined = (parts, maxLength) =>
  fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength }).map((list) => list.join(""));
const PARTS =
  String.raw`a a S S k - . .* * + ? | ( ) (a|S) (?: (?i) (?i: (?P<a> {0} {2} {0,2} {,2} { [a|] []a]
  [^a] [[:alpha:]] [A-[:alpha:] ] \. \| \b \w \pL \x61 \141 \Qa|\E ^ $ é`.split(/\s+/);
/** With the letters whose case is odd, and both spellings of an accent. */
const LETTERS = [..."aaAsSk-.|\u212A\u017F\u0130é", "e\u0301"];
const validPattern = joined(PARTS, 5).filter((source) => compiled(source));

t.test("the literals of a pattern", async (t) => {
  for (const [source, literals] of [
    ["Sales-.*", ["sales-"]],
    [String.raw`.*@dept\.example`, ["@dept.example"]],
    [String.raw`(adm|ops)-\d+`, ["adm", "ops"]],
    ["(?i)a.*|bcd?", ["a", "bc"]],
    ["(admin)?x", ["x"]],
    ["adm|[a-z]+", undefined],
    [String.raw`\x41bc`, undefined],
  ])
    t.strictSame(findRequiredLiterals(source), literals, source);
});

t.test("whatever a pattern matches contains one of its literals", async (t) => {
  const letters = ["", ...new Set(LETTERS)];
  const texts = [...new Set(letters.flatMap((a) => letters.flatMap((b) => letters.map((c) => a + b + c))))];
  let matches = 0;
  const property = fc.property(validPattern, (source) => {
    const literals = findRequiredLiterals(source);
    if (!literals) return true;
    const pattern = compiled(source, RE2JS.CASE_INSENSITIVE);
    const matched = texts.filter((text) => pattern.testExact(text));
    matches += matched.length;
    return matched.every((text) => literals.some((literal) => foldForLiterals(text).includes(literal)));
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
  t.ok(matches > 1000, "many texts were matched");
});

t.test("the policies that apply are the same with the index as without", async (t) => {
  const word = joined(LETTERS, 3);
  const item = fc.oneof(
    word.filter((each) => compiled(each)),
    validPattern,
    fc.constantFrom("*", "a.*", ".*s", "(k|a)+"),
  );
  const inclusions = fc.array(
    item.filter((each) => !each.startsWith("-")),
    { minLength: 1, maxLength: 2 },
  );
  const list = fc.oneof(
    fc.constant([]),
    inclusions,
    fc.tuple(inclusions, item).map(([items, excluded]) => [...items, `!${excluded}`]),
  );
  const rareList = fc.oneof({ arbitrary: fc.constant([]), weight: 3 }, { arbitrary: list, weight: 1 });
  const body = fc.record({
    user: list,
    realm: rareList,
    resolver: rareList,
    client: fc.constantFrom(
      [],
      [],
      ["edge"],
      ["edge@portal"],
      ["*", "!10.0.0.0/8"],
      ["2001:db8::/32", "vpn"],
    ),
    check_all_resolvers: fc.boolean(),
    priority: fc.integer({ min: 1, max: 3 }),
    action: fc.constantFrom({ otppin: "none" }, { otppin: "userstore" }, { passOnNoToken: true }),
  });
  const name = fc.oneof(
    { arbitrary: word.map(caseInsensitiveName), weight: 5 },
    { arbitrary: word.map((text) => ({ text })), weight: 5 },
    { arbitrary: fc.constantFrom(NO_NAME, SOME_NAME, EVERY_NAME), weight: 1 },
  );
  const names = fc.array(name, { minLength: 1, maxLength: 2 });
  // Few realms and clients, so that what is remembered of them is used again.
  const fewRealms = fc.constantFrom([{ text: "A" }], [caseInsensitiveName("A")], [caseInsensitiveName("s")]);
  const origin = fc.record({
    address: fc.constantFrom(undefined, "10.0.0.1", "2001:db8::1"),
    clientName: fc.constantFrom(undefined, "edge"),
    nasIdentifier: fc.constantFrom(undefined, "portal"),
  });
  const context = fc.record({
    user: name,
    realms: fc.oneof(names, fewRealms),
    resolver: name,
    allResolvers: names,
    client: origin.map((each) => new OriginClient(each)),
  });

  let [applied, ruledOut] = [0, 0];
  const property = fc.property(
    fc.array(body, { minLength: 20, maxLength: 30 }),
    fc.array(context, { minLength: 30, maxLength: 30 }),
    (bodies, contexts) => {
      const indexed = policySetOf(bodies);
      const plain = { withAction: (action) => indexed.withAction(action) };
      return contexts.every((each) => {
        const [fast, slow] = [indexed, plain].map((set) => new PolicyRules(set, each).applying(OTPPIN));
        applied += slow.filter((policy) => policy.body.user.length > 0).length;
        ruledOut += plain.withAction(OTPPIN).length - indexed.withAction(OTPPIN, each).length;
        return namesOf(fast).join() === namesOf(slow).join();
      });
    },
  );
  fc.assert(property, { seed: 1, numRuns: 150 });
  t.ok(applied > 1000 && ruledOut > 1000, "many policies applied, and many were ruled out");
});

t.test("policies for other realms and clients are not matched", async (t) => {
  const policies = policySetOf([
    ...Array.from({ length: 5 }, (_, n) => ({ realm: [`branch${n}`] })),
    ...Array.from({ length: 5 }, (_, n) => ({ client: [`10.${n}.0.0/16`] })),
  ]);
  const candidates = (realm, address) =>
    namesOf(policies.withAction(OTPPIN, matchContextForName("alice", [realm], { address }, 0)));
  t.same(candidates("branch1", "10.2.0.1"), ["p1", "p7"]);
  t.same(candidates("branch1", "10.3.0.1"), ["p1", "p8"]);
  t.same(candidates("corp", "10.3.0.1"), ["p8"]);
});

t.test("a first login is matched against only the policies that name it", async (t) => {
  const policies = policySetOf([
    ...Array.from({ length: 300 }, (_, n) => ({ user: [`(adm|ops)${n}-[a-z]+`, `.*@dept${n}\\.example`] })),
    { realm: ["branch-.*"] },
    { user: ["*", "!root"], priority: 2 },
  ]);
  const candidates = (...given) => namesOf(policies.withAction(OTPPIN, contextOf(...given)));
  t.same(candidates("alice"), ["p301"]);
  t.same(candidates("Bob@Dept17.example", "branch-north"), ["p17", "p300", "p301"]);
});
