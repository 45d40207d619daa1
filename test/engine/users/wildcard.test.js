import fc from "fast-check";
import t from "tap";
import { matchesSearch, matchesWildcard } from "#engine/users/wildcard.js";

t.test("agrees with a regular expression", async (t) => {
  const text = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const agrees = (value, pattern) =>
    matchesWildcard(value, pattern) === RegExp(`^${pattern.replaceAll("*", ".*")}$`, "i").test(value);
  const property = fc.property(text("abAäÄσςΣ"), text("abAäÄσςΣ****"), agrees);
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 20_000 }));
});

t.test("only the star is a wildcard, and many of them do no harm", async (t) => {
  for (const pattern of ["a_c", "a%", "a?c", "a.c"]) t.notOk(matchesWildcard("abc", pattern), pattern);
  t.notOk(matchesWildcard("a".repeat(100_000), `${"*a".repeat(1000)}*b*`));
});

t.test("every field of a search must match", async (t) => {
  const account = { id: "7", login: "Alice", attributes: { surname: "Östervale", groups: ["vpn", "staff"] } };
  t.ok(matchesSearch(account, {}));
  t.ok(matchesSearch(account, { username: "a*", userid: "7", surname: "öster*", groups: "STAFF" }));
  t.ok(matchesSearch(account, { email: "*" }));
  t.notOk(matchesSearch(account, { username: "a*", userid: "8" }));
  t.notOk(matchesSearch(account, { email: "*@*" }));
  t.notOk(matchesSearch(account, { constructor: "f*" }));
});
