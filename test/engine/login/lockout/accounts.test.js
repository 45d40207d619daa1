import t from "tap";
import { addAdmin } from "#engine/access/operations/admins.js";
import { DAY, HOUR, MINUTE } from "#engine/base/duration.js";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { liftLockouts, listLockedUsers } from "#engine/login/operations/lockouts.js";
import { resetTokens } from "#engine/tokens/operations/change-token.js";
import { updateUser } from "#engine/users/operations/users.js";
import { Type } from "#radius/wire/numbers.js";
import { openSite, outcomeOf } from "../../../radius/site.js";
import { FIREWALL, openStaffEngine } from "../../../support/engine.js";
import { startSmtp } from "../../../support/senders.js";
import { HOME, openLocking, range, stranger, times, withStations } from "./support.js";

async function guess({ from }, count, station = stranger, tag = "guess") {
  const outcomes = [];
  for (const index of range(count))
    outcomes.push(await from(station(index), "alice", `${tag}-${index}-000000`));
  return outcomes;
}

t.test("strangers make only other strangers wait, and lock no token", async (t) => {
  const world = await openLocking(t);
  const { from, environment, lastAudit } = world;
  const token = await world.enroll("alice");
  t.equal(await from(HOME, "alice", token.pass(0)), "accept");
  t.same(await guess(world, 12), [...times(5, "wrong_pin"), ...times(7, "locked_out")]);
  t.equal(await from("192.0.2.99", "alice", token.pass(1)), "locked_out", "the right password too");
  t.match((await lastAudit()).detail, /new for this user must wait until 2030-01-07T12:01:00Z/);
  t.equal(await from(undefined, "alice", token.pass(1)), "locked_out", "no address is a new address");
  t.has(await token.state(), { failures: 0, counter: 1 });
  t.equal(await from(`${HOME}[4500]`, "alice", token.pass(1)), "accept");
  t.equal(await from(stranger(1), "alice", token.pass(2)), "locked_out", "her login buys them nothing");
  environment.advance(MINUTE);
  t.equal(await from("192.0.2.99", "alice", token.pass(2)), "accept");
  t.same(await world.perform(listLockedUsers), []);
});

t.test("the waits double up to four hours, and a quiet day ends them", async (t) => {
  const world = await openLocking(t);
  const { environment, perform } = world;
  await world.enroll("alice");
  await guess(world, 4);
  const waits = [];
  for (const round of range(10)) {
    await guess(world, 1, stranger, `round ${round}`);
    const [{ until }] = await perform(listLockedUsers);
    waits.push((until - environment.now()) / MINUTE);
    environment.advance(until - environment.now());
  }
  t.same(waits, [1, 2, 4, 8, 16, 32, 64, 128, 240, 240]);
  environment.advance(DAY);
  t.same(await guess(world, 6), [...times(5, "wrong_pin"), "locked_out"]);
  environment.jump(-HOUR);
  t.same(await guess(world, 1, stranger, "later"), ["wrong_pin"], "a clock set back prolongs no wait");
});

t.test("one familiar address locks neither another nor new ones", async (t) => {
  const world = await openLocking(t);
  const { from } = world;
  const token = await world.enroll("alice");
  const application = "10.0.0.5";
  await from(HOME, "alice", token.pass(0));
  await from(application, "alice", token.pass(1));
  t.same(await guess(world, 6, () => application), [...times(5, "wrong_pin"), "locked_out"]);
  t.equal(await from("192.0.2.99", "alice", token.pass(2)), "accept");
  t.equal(await from(application, "alice", token.pass(3)), "locked_out");
  t.equal(await from(HOME, "alice", token.pass(3)), "accept");
});

t.test("an address is familiar for 90 days, 20 at most, and only after a whole login", async (t) => {
  const world = await openLocking(t);
  const { from, environment, signIn } = world;
  const token = await world.enroll("alice");
  let counter = 0;
  const logIn = async (station) => {
    const result = await from(station, "alice", token.pass(counter));
    counter += Number(result === "accept");
    environment.advance(1000);
    return result;
  };
  for (const index of range(21)) await logIn(`2001:db8:${index + 1}::1`);
  t.equal(await signIn("192.0.2.50", "alice", "alice-password"), "session");
  await guess(world, 5);
  t.equal(await logIn("2001:db8:1::1"), "locked_out");
  t.equal(await logIn("2001:DB8:2::ffff"), "accept");
  t.equal(await logIn("192.0.2.50"), "locked_out");
  environment.advance(90 * DAY);
  await guess(world, 5);
  t.equal(await logIn("2001:db8:2::1"), "locked_out");
});

t.test("the same wrong password counts once", async (t) => {
  const { from, enroll, lastAudit } = await openLocking(t);
  const token = await enroll("alice");
  for (let count = 0; count < 20; count++) t.equal(await from(HOME, "alice", "old-123456"), "wrong_pin");
  t.match((await lastAudit()).detail, /did not count again/);
  t.equal(await from(HOME, "alice", token.pass(0)), "accept");
});

t.test("knowing the password, or holding the token, buys no guesses at the PIN", async (t) => {
  const world = await openLocking(t);
  const token = await world.enroll("alice");
  await guess(world, 4);
  t.equal(await world.signIn("192.0.2.50", "alice", "alice-password"), "session");
  t.equal(await world.from("192.0.2.51", "alice", token.code(0), { codeOnly: true }), "accept");
  t.same(await guess(world, 2, stranger, "more"), ["wrong_pin", "locked_out"]);
});

t.test("a challenge that is open can be answered while the user must wait", async (t) => {
  const world = await openLocking(t);
  const token = await world.enroll("alice");
  await world.policy("steps", "authentication", "challenge_response=hotp");
  const { transactionId } = await world.login("alice", "pin-");
  await guess(world, 5);
  t.equal(
    await world.from(HOME, "alice", token.pass(0), { transactionId: "1".repeat(20) }),
    "unknown_challenge",
  );
  t.equal(await world.from(HOME, "alice", token.code(0), { transactionId }), "accept");
});

t.test("wrong codes lock across addresses, and the owner is told", async (t) => {
  const { from, enroll, perform, set, engine, policy } = await openLocking(t);
  const smtp = await startSmtp(t);
  await perform(saveSmtpServer, smtp.definition);
  await set("email.identifier", "mail");
  for (const user of ["alice", "bob"])
    await perform(updateUser, { user, attributes: { email: `${user}@example.com` } });
  await policy("pin", "authentication", "otppin=userstore", { user: "alice" });
  const codeOnly = { codeOnly: true, device: {} };
  const [alice, bob] = [await enroll("alice"), await enroll("bob")];
  await from(HOME, "alice", `alice-password${alice.code(0)}`);
  for (const index of range(10)) {
    t.equal(await from(stranger(index), "alice", `alice-password${alice.code(100 + index)}`), "wrong_code");
    t.equal(await from(stranger(index), "bob", bob.code(100 + index), codeOnly), "wrong_code");
  }
  t.equal(await from(HOME, "alice", `alice-password${alice.code(1)}`), "token_locked");
  t.equal(
    await from(HOME, "bob", bob.code(0), codeOnly),
    "token_locked",
    "also where the device checks the password",
  );
  await engine.notices.sendDue();
  const mails = smtp.mails.map(({ to, body }) => `${to}: ${body.replace(/\s+/g, " ")}`);
  t.equal(mails.length, 2, "bob's password was not seen here");
  t.match(mails[0], /^alice@example.com: .*correct password and a wrong code.*203\.0\.112\.2\b/);
  t.match(mails[1], `${alice.serial} is now locked`);
  t.match(await perform(listLockedUsers, { user: "alice" }), [
    { cause: "token", serial: alice.serial, until: null },
  ]);
  t.equal(await perform(liftLockouts, { all: true }), 2);
  t.equal(await from(HOME, "bob", bob.code(0), codeOnly), "accept");
});

t.test(
  "over RADIUS the source is the attribute that the client names, and CHAP locks no token",
  async (t) => {
    const clients = {
      vpn: [],
      adc: ["calling_station = tunnel-client-endpoint"],
      mute: ["calling_station = none"],
    };
    const { at, enroll, policy, lastAudit } = await openSite(t, clients);
    await policy("lockout", "authentication", "lockout=10/30m");
    await policy("pins", "enrollment", "encrypt_pin");
    const token = await enroll("alice");
    const sent = (station, tunnel) => ({
      extra: [
        [Type.CallingStationId, `${station}\0`],
        [66, `\x01${tunnel}`],
      ],
    });
    t.equal(await outcomeOf(at.vpn(token.pass(0), sent(HOME, "192.0.2.1"))), "accept");
    t.equal((await lastAudit()).calling_station, HOME);
    const outcomes = [];
    for (const index of range(12)) outcomes.push(await outcomeOf(at.vpn(`guess${index}`, { by: "CHAP" })));
    t.same(outcomes, [...times(5, "wrong_code"), ...times(7, "locked_out")]);
    t.has(await token.state(), { failures: 0 });
    t.equal(await outcomeOf(at.adc(token.pass(1), sent(HOME, "192.0.2.1"))), "locked_out");
    t.match(await at.mute(token.pass(1), sent(HOME, HOME)), {
      outcome: "locked_out",
      detail: /sent no address/,
    });
    t.equal(await outcomeOf(at.adc(token.pass(1), sent("192.0.2.1", HOME))), "accept");
  },
);

t.test("sign-ins count, a local admin's too, and a stranger keeps nobody from the pages", async (t) => {
  const { signIn, from, enroll, perform } = await openLocking(t);
  await perform(addAdmin, { name: "boss", password: "boss-password" });
  await from(HOME, "alice", (await enroll("alice")).pass(0));
  t.equal(await signIn(HOME, "boss", "boss-password"), "session");
  for (const name of ["alice", "boss"]) {
    for (const index of range(5)) await signIn(stranger(index), name, `guess-${index}`);
    t.equal(await signIn(stranger(9), name, `${name}-password`), "locked_out", name);
    t.equal(await signIn(HOME, name, `${name}-password`), "session", name);
  }
  t.match(await perform(listLockedUsers), [{ user: "alice" }, { kind: "admin", user: "boss" }]);
  await perform(updateUser, { user: "alice", password: "guess-0" });
  t.equal(await signIn(stranger(9), "alice", "guess-0"), "session", "a new password ends the wait");
});

t.test("an admin's reset ends auth_max_fail and the sign-in limit, and a user's own does not", async (t) => {
  const world = withStations(await openStaffEngine(t));
  const { from, signIn, perform, environment, login } = world;
  const token = await world.enroll("alice");
  const { user } = await login("alice", token.pass(0));
  await world.policy("rate", "authorization", "auth_max_fail=3/1h", { user: "alice" });
  await guess(world, 3);
  for (const index of range(5)) await signIn(stranger(index), "bob", "guess");
  t.match(await perform(listLockedUsers), [
    { user: "alice", realm: "staff", cause: "auth_max_fail", until: environment.now() + HOUR },
    { user: "bob", cause: "sign_ins", until: environment.now() + 15 * MINUTE },
  ]);
  await perform(resetTokens, { serial: token.serial }, { actor: { kind: "user", user }, origin: FIREWALL });
  t.equal(await from(HOME, "alice", token.pass(1)), "too_many_failures");
  t.equal(await perform(resetTokens, { user: "alice" }), 1);
  t.equal(await from(HOME, "alice", token.pass(1)), "accept");
  t.equal(await signIn(HOME, "bob", "bob-password"), "too_many_failures");
  t.equal(await perform(resetTokens, { user: "bob" }), 0);
  t.equal(await signIn(HOME, "bob", "bob-password"), "session");
});

t.test("an admin sees and lifts only within their rights", async (t) => {
  const { from, enroll, perform, policy } = await openLocking(t);
  for (const user of ["alice", "bob"]) {
    await enroll(user);
    for (const index of range(5)) await from(stranger(index), user, `guess-${index}`);
  }
  const [, { account: bobs }] = await perform(listLockedUsers);
  await policy("desk", "admin", "tokenlist, reset", { user: "alice" });
  const desk = { actor: { kind: "admin", name: "desk", realm: "" }, origin: { action: "test" } };
  t.same(
    (await perform(listLockedUsers, {}, desk)).map(({ user }) => user),
    ["alice"],
  );
  await t.rejects(perform(liftLockouts, { user: "bob" }, desk), { code: "forbidden" });
  t.equal(await perform(liftLockouts, { account: bobs }, desk), 0);
  t.equal(await perform(liftLockouts, { all: true }, desk), 1);
  t.same(
    (await perform(listLockedUsers)).map(({ user }) => user),
    ["bob"],
  );
  await t.rejects(perform(liftLockouts, {}), { message: /one of user, account and all/ });
  await t.rejects(policy("bad", "authentication", "lockout=3/30m"), { message: /5 to 1000/ });
});

t.test("a stranger's failed sign-ins and a typo at home do not add up", async (t) => {
  const { signIn } = await openLocking(t);
  t.equal(await signIn(HOME, "alice", "alice-password"), "session");
  for (const index of range(4)) await signIn(stranger(index), "alice", `guess-${index}`);
  t.equal(await signIn(HOME, "alice", "typo"), "wrong_password");
  t.equal(await signIn(HOME, "alice", "alice-password"), "session");
});
