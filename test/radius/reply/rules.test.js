import t from "tap";
import { nameAttributes } from "#radius/dictionary/coding.js";
import { loadDictionary } from "#radius/dictionary/load.js";
import { replyRulesSchema } from "#radius/reply/schema.js";
import { acceptance, dictionary, rulesOf, writeFiles } from "../fixtures.js";

const alice = acceptance({
  email: "alice@example.org",
  groups: ["vpn-sales", "admins", "vpn-ops"],
  ttl: "600",
});

function sent(rules, { login = alice, client = "edge" } = {}) {
  return nameAttributes(dictionary, rulesOf(rules).attributesFor(login, client)).map(({ value }) => value);
}
const classes = (rule, options) => sent([{ attribute: "Class", ...rule }], options);

t.test("fields", async (t) => {
  for (const [from, values] of Object.entries({
    realm: ["staff"],
    resolver: ["people"],
    message: ["matching 1 tokens"],
    "user.username": ["alice"],
    "user.userid": ["1001"],
    "user.email": ["alice@example.org"],
    "user.groups": ["vpn-sales", "admins", "vpn-ops"],
    "user.mobile": [],
    "user.constructor": [],
    "token.serial": ["OATH0001"],
    "token.type": ["hotp"],
    "token.otplen": ["6"],
    "token.description": [],
    "token.info.site": ["north"],
  })) {
    t.same(classes({ from }), values, from);
  }
  const bare = { ...alice, user: undefined, token: undefined };
  for (const from of ["user.groups", "resolver", "token.info.site"])
    t.same(classes({ from }, { login: bare }), []);
});

t.test("picking and shaping", async (t) => {
  const groups = (rule) => classes({ from: "user.groups", ...rule });
  t.same(groups({ match: "^vpn-(.*)", prefix: "OU=", suffix: ";" }), ["OU=sales;", "OU=ops;"]);
  t.same(groups({ prefix: "CN=", first: true }), ["CN=vpn-sales"]);
  t.same(groups({ match: "pn-" }), ["vpn-sales", "vpn-ops"], "unanchored, and without a group it filters");
  t.same(groups({ match: "VPN" }), [], "case-sensitive");
  t.same(groups({ match: "vpn", prefix: "remote" }), ["remote"], "no group: prefix and suffix, once");
  t.same(groups({ match: "(\\w+)-(\\w+)", template: "$2@$1 $$1 $0", first: true }), [
    "sales@vpn $1 vpn-sales",
  ]);
  t.same(groups({ match: "^vpn-(.*)", join: ";" }), ["sales;ops"]);
  t.same(groups({ match: "^none", join: ";" }), []);
  t.same(classes({ from: "user.mobile", match: "^$", value: "no phone" }), ["no phone"]);
  t.same(classes({ from: "user.mobile", prefix: "tel:" }), []);
});

t.test("users' text stays text", async (t) => {
  const login = acceptance({ groups: ["$0$&", "0x41"] });
  t.same(classes({ from: "user.groups", template: "$0" }, { login }), ["$0$&", "0x41"]);
  t.same(classes({ value: "0x41" }), ["A"]);
});

t.test("a value by group, with a fallback", async (t) => {
  const rules = [
    { attribute: "Service-Type", from: "user.groups", match: "^admins$", value: "Administrative-User" },
    { attribute: "service-type", from: "user.groups", match: "^vpn-", value: 7, fallback: true },
  ];
  t.same(sent(rules), ["Administrative-User"]);
  t.same(sent(rules, { login: acceptance({ groups: ["vpn-a", "vpn-b"] }) }), ["NAS-Prompt-User"]);
  t.same(sent(rules, { login: acceptance() }), []);
});

t.test("rules apply in order, to their clients and realms", async (t) => {
  const rules = [
    { attribute: "Session-Timeout", from: "user.ttl", clients: ["edge", "core"] },
    { attribute: "Class", value: "staff", realms: "Staff" },
    { attribute: "Class", value: "guest", realms: ["guests"], clients: "edge" },
    { attribute: "privacyIDEA-Serial", from: "token.serial" },
  ];
  t.same(sent(rules), ["600", "staff", "OATH0001"]);
  t.same(sent(rules, { client: "other", login: { ...alice, realm: "guests" } }), ["OATH0001"]);
  t.same(rulesOf(rules).warningsFor(["edge", "core1"]), [
    "radius.reply rule 1 (Session-Timeout): unknown client 'core'; did you mean 'core1'?",
  ]);
});

t.test("a value that does not fit fails the whole reply", async (t) => {
  const login = acceptance({ groups: ["a", "b;admins", "c".repeat(254)] });
  t.throws(() => classes({ from: "user.groups" }, { login }), /rule 1 \(Class\): .* 254 bytes/);
  t.throws(() => classes({ from: "user.groups", join: ";" }, { login }), /"b;admins" holds the separator/);
  t.throws(() => sent([{ attribute: "Session-Timeout", from: "user.email" }]), /whole number/);
});

t.test("a rule that could never work is refused at load, by its number", async (t) => {
  for (const [rule, message] of [
    [{ attribute: "Fortinet-Groupname", value: "x" }, /did you mean 'Fortinet-Group-Name'/],
    [{ attribute: "Message-Authenticator", value: "x" }, /belongs to the protocol/],
    [{ attribute: "State", value: "x" }, /belongs to the protocol/],
    [{ attribute: "MS-CHAP2-Success", value: "x" }, /belongs to the protocol/],
    [{ attribute: "User-Password", value: "x" }, /encrypted/],
    [{ attribute: "Framed-IP-Address", value: "10.1" }, /IPv4 address/],
    [{}, /needs 'value' or 'from'/],
    [{ value: "x", tag: 1 }, /takes no tag/],
    [{ value: "x", prefix: "y" }, /'value' and 'prefix'/],
    [{ value: "x", from: "realm" }, /needs 'from' and 'match'/],
    [{ value: "x", match: "y" }, /needs 'from' and 'match'/],
    [{ from: "token.seriall" }, /did you mean 'token.serial'/],
    [{ from: "realm", match: "(" }, /bad regular expression/],
    [{ from: "realm", match: "(a)", template: "$2" }, /uses \$2/],
    [{ from: "realm", first: true, join: "," }, /'first' and 'join'/],
  ]) {
    const rules = [
      { attribute: "Class", value: "fine" },
      { attribute: "Class", ...rule },
    ];
    t.throws(() => rulesOf(rules), { code: "bad_configuration", message: /^radius\.reply rule 2 \(/ });
    t.throws(() => rulesOf(rules), message);
  }
  const aliased = loadDictionary([writeFiles({ dictionary: "ATTRIBUTE Other-Name 33 octets" })]);
  t.throws(() => rulesOf([{ attribute: "Other-Name", value: "x" }], aliased), /belongs to the protocol/);
  t.match(replyRulesSchema.safeParse([{ attribute: "Class", regex: "x" }]).error.issues, [
    { code: "unrecognized_keys", path: [0], keys: ["regex"] },
  ]);
});

t.test("attributes that Watchword reads in requests may still be set in a reply", async (t) => {
  const rules = rulesOf([
    { attribute: "Framed-IP-Address", value: "10.8.0.5" },
    { attribute: "Framed-MTU", value: 1400 },
    { attribute: "Acct-Session-Id", value: "s1" },
  ]);
  t.same(
    rules.attributesFor(acceptance(), "edge").map(({ type }) => type),
    [8, 12, 44],
  );
});
