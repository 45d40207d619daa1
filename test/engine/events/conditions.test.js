import { rmSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import t from "tap";
import { DAY } from "#engine/base/duration.js";
import { Fault } from "#engine/base/fault.js";
import { EVENT_CONDITIONS } from "#engine/events/conditions.js";
import { fillTimeTags, normalizeTime } from "#engine/events/times.js";
import { disableTokens } from "#engine/tokens/operations/change-token.js";
import { setToken, setTokenInfo } from "#engine/tokens/operations/token-details.js";
import { saveRealm } from "#engine/users/operations/realms.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { scratch } from "../../support/scratch.js";
import { openEvents } from "./support.js";

/** A value that holds at alice's second, failed login, and one that does not. */
const CASES = [
  ["result_value", "False", "True"],
  ["result_status", "yes", "no"],
  ["result_authentication", "reject,challenge", "ACCEPT"],
  ["detail_message", "otp val", "otp pin"],
  ["logged_in_user", "user", "admin"],
  ["client_ip", "192.0.2.0/24", "192.0.2.0/24, !192.0.2.1"],
  ["realm", "STAFF", "other"],
  ["resolver", "people", "guests"],
  ["user_info", "username == alice", "email == alice"],
  ["counter", "never == 0", "never > 0"],
  ["tokenresolver", "people", "guests"],
  ["rollout_state", "enrolled", "verify"],
  ["failcounter", ">0", "0"],
  ["serial", "A.I|X", "LICE|X"],
  ["tokentype", "totp,hotp", "totp"],
  ["tokenrealm", "other,staff", "other"],
  ["token_locked", true, false],
  ["token_has_owner", true, false],
  ["token_validity_period", true, false],
  ["token_is_orphaned", false, true],
  ["otp_counter", 1, 2],
  ["count_auth", ">1", ">2"],
  ["count_auth_success", "=1", "<1"],
  ["count_auth_fail", "<2", "2"],
  ["last_auth", "9d", "11d"],
  ["user_token_number", 1, 0],
  ["tokeninfo", "floor > 9", "floor < 9"],
  ["tokeninfo", "hashlib == sha1", "missing < z"],
  ["tokeninfo", "last_auth < {now}-9d", "last_auth < {now}-11d"],
  ["tokeninfo", "due == 2030-01-01T08:00+0000", "due > 2030-01-01T09:00+0000"],
];

t.test("each condition holds where it should, and only there", async (t) => {
  const { count, counters, enroll, login, perform, environment } = await openEvents(t);
  await perform(saveRealm, { name: "other", resolvers: "people" });
  await perform(saveResolver, { name: "guests", type: "local" });
  const { serial, pass } = await enroll("alice", { serial: "ALICE1" });
  await perform(setToken, { serial, max_failcount: 1 });
  await perform(setTokenInfo, { serial, key: "floor", value: "10" });
  await perform(setTokenInfo, { serial, key: "due", value: "2030-01-01T10:00+0200" });
  await login("alice", pass(0));
  environment.advance(10 * DAY);
  for (const [name, ...values] of CASES) {
    for (const value of values) await count("validate_check", `${name} ${value}`, { [name]: value });
  }
  await count("validate_check", "one of two", { result_value: false, token_locked: false });
  await count("validate_check", "error", { detail_error_message: "not be found" });
  await login("alice", "pin-000000");
  const held = Object.fromEntries(CASES.map(([name, value]) => [`${name} ${value}`, 1]));
  t.same(await counters(), held);

  await login("nobody", "pin-000000");
  const rose = Object.entries(await counters()).filter(([name, value]) => value !== held[name]);
  t.same(
    rose.map(([name]) => name),
    [
      "client_ip 192.0.2.0/24",
      "counter never == 0",
      "error",
      "logged_in_user user",
      "realm STAFF",
      "result_authentication reject,challenge",
      "result_status no",
      "result_value False",
    ],
    "without a user or a token, no condition on one holds",
  );
  t.same(
    new Set([...CASES.map(([name]) => name), "detail_error_message"]),
    new Set(Object.keys(EVENT_CONDITIONS)),
  );
});

t.test("a token is orphaned when its owner is gone, not when the user store is down", async (t) => {
  const { count, counters, enroll, perform, runs, environment } = await openEvents(t);
  const fileName = `${scratch()}/passwd`;
  writeFileSync(fileName, "carol:x:7:7::/:/bin/sh\n");
  await perform(saveResolver, { name: "file", type: "passwd", settings: { fileName } });
  await perform(saveRealm, { name: "old", resolvers: "file" });
  const { serial } = await enroll("carol@old");
  await count("token_disable", "orphans", { token_is_orphaned: true });
  rmSync(fileName);
  environment.advance(DAY);
  await perform(disableTokens, { serial });
  t.match(await runs(), [{ success: 0, reason: "directory_outage" }]);
  t.same(await counters(), {});
  writeFileSync(fileName, "dave:x:8:8::/:/bin/sh\n");
  environment.advance(DAY);
  await perform(disableTokens, { serial });
  t.same(await counters(), { orphans: 1 });
});

t.test("a bad definition is refused, with the place", async (t) => {
  const { on, count } = await openEvents(t);
  const counting = (conditions) => () => count("token_init", "n", conditions);
  const refusals = [
    [() => count("token_innit", "n"), /did you mean 'token_init'/],
    [counting({ token_lockd: true }), /did you mean 'token_locked'/],
    [counting({ token_locked: "perhaps" }), /condition token_locked: must be true or false/],
    [counting({ serial: "a)(b" }), /condition serial: bad regular expression/],
    [counting({ realm: "staf" }), /condition realm: .*'staff'/],
    [counting({ count_auth: ">=1" }), /condition count_auth: must be a number/],
    [counting({ tokeninfo: "a >= 1" }), /condition tokeninfo: must be KEY/],
    [() => on("token_init", "Tokens", "delete"), /did you mean 'Token'/],
    [() => on("token_init", "Token", "set validity"), /is needed/],
    [
      () => on("token_init", "Token", "set validity", { "valid till": "30.02.2031" }),
      /option valid till: must be a time/,
    ],
    [() => on("token_init", "Token", "set description", { description: "{googleurl_value}" }), /unknown tag/],
    [() => on("token_init", "Token", "enroll", { tokentype: "spass" }), /option tokentype: unknown value/],
    [() => on("token_init", "Counter", "increase_counter"), /Missing option: 'counter_name'/],
    [() => on("token_init", "Script", "../../bin/true"), /unknown action of Script/],
    [() => on("token_init", "WebHook", "post_webhook", { URL: "file:///etc/passwd" }), /option URL: must be/],
    [
      () =>
        on("token_init", "WebHook", "post_webhook", { URL: "http://127.0.0.1", data: '{"a": {username}}' }),
      /inside quotes/,
    ],
  ];
  for (const [save, message] of refusals) await t.rejects(save, { code: "invalid_input", message });
});

t.test("times are read in each of the manual's forms", async (t) => {
  const forms = {
    "2016/12/23": "2016-12-23",
    "3.1.2016 9:30": "2016-01-03T09:30",
    "2016/12/23 12:30am": "2016-12-23T00:30",
    "2016/12/23 11:20:pm": "2016-12-23T23:20",
    "2016-12-23T15:30+0600": "2016-12-23T15:30+0600",
    "+30m": "1970-01-01T00:30:00.000Z",
    "+0d": "1970-01-01T00:00:00.000Z",
  };
  for (const [given, iso] of Object.entries(forms)) t.equal(normalizeTime(given, 0), iso);
  t.equal(
    fillTimeTags("{now}-1d to {current_time}+10m", DAY),
    "1970-01-01T00:00+0000 to 1970-01-02T00:10+0000",
  );
});

t.test("any text is read, or refused with a Fault", async (t) => {
  const pieces = [..."{now} + - 0 12 99999 d y / . : pm == < > ( [ \\ *".split(" "), " ", "\n"];
  const readers = [normalizeTime, fillTimeTags, ...Object.values(EVENT_CONDITIONS).map(({ check }) => check)];
  const survives = (text) => (read) => {
    try {
      return read(text, 0) !== undefined;
    } catch (error) {
      return error instanceof Fault;
    }
  };
  const texts = fc.string({ unit: fc.constantFrom(...pieces) });
  const property = fc.property(texts, (text) => readers.every(survives(text)));
  t.doesNotThrow(() => fc.assert(property, { seed: 4226, numRuns: 300 }));
});
