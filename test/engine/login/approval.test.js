// Logins that wait for a phone, on two nodes. The phone is privacyIDEA's app, but nothing here depends on that.
import t from "tap";
import { addAdmin } from "#engine/access/operations/admins.js";
import { listAudit } from "#engine/audit/operations/audit.js";
import { HOUR, MINUTE, SECOND } from "#engine/base/duration.js";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { HeldLogins, MAX_HELD_LOGINS } from "#engine/login/approval/held-logins.js";
import { listBlockedSources } from "#engine/login/operations/lockouts.js";
import { deleteTokens, disableTokens, resetTokens } from "#engine/tokens/operations/change-token.js";
import { enrollToken } from "#engine/tokens/operations/enroll/enroll-token.js";
import { updateUser } from "#engine/users/operations/users.js";
import { FIREWALL, openEngine, openStaffEngine, outcome, testStorage } from "../../support/engine.js";
import { eventually, testEnvironment } from "../../support/environment.js";
import { needs } from "../../support/peers.js";
import { enrollPhone, inProcess } from "../../support/phone.js";
import { createSharedDatabase } from "../../support/postgres.js";
import { startSmtp } from "../../support/senders.js";
import { connect, onBothDatabases } from "../db/support.js";
import { withEvents } from "../events/support.js";

const [HOME, THIEF] = ["203.0.113.5", "198.51.100.66"];
const APPLICATION = { action: "POST /validate/check", address: "192.0.2.80", callingStation: "192.0.2.80" };
const LISTENERS =
  "from pg_stat_activity where datname = current_database() and query like 'listen %' and state = 'idle'";
const from = (callingStation, more) => ({ origin: { ...FIREWALL, callingStation, ...more } });

/** Alice has a phone, and the PIN "pin-". */
async function openWithPhone(t, options) {
  const world = await openStaffEngine(t, options);
  const { perform, engine, environment } = world;
  await world.policy("app", "enrollment", "push_registration_url=https://mfa.example.com/ttype/push");
  async function addPhone(user, pin = "pin-") {
    const { handout } = await perform(enrollToken, { type: "push", user, pin });
    return enrollPhone(inProcess(engine), handout.link.uri.reveal(), { now: environment.now });
  }
  /** Resolves once the login waits, to `{ verdict }`, a promise. */
  const hold = (more, { node = world, user = "alice", password = "pin-" } = {}) =>
    new Promise((resolve, reject) => {
      const verdict = node.login(user, password, { ...more, onWait: () => resolve({ verdict }) });
      verdict.then(({ kind, reason }) => reject(new Error(`it did not wait: ${reason ?? kind}`)));
    });
  return {
    ...world,
    addPhone,
    hold,
    phone: await addPhone("alice"),
    rows: async (filter) => (await perform(listAudit, { page_size: 100, sortorder: "asc", ...filter })).items,
    /** Another process on the same database. */
    openNode: (name = "2") =>
      openEngine(t, {
        storage: { ...world.storage, nodeFile: `${world.storage.nodeFile}-${name}` },
        environment,
        create: false,
      }),
  };
}

onBothDatabases(t, (t, newStorage) => {
  t.test("two nodes", async (t) => {
    const one = await openWithPhone(t, { storage: await newStorage() });
    const { phone, hold, environment, rows, perform } = one;
    const two = await one.openNode();
    const phoneAtTwo = phone.via(inProcess(two.engine));
    t.afterEach(() => perform(resetTokens, { serial: phone.serial }));

    await t.test("an approval on one node admits the login that waits on the other", async (t) => {
      const { verdict } = await hold(from(HOME));
      t.equal(one.engine.heldLogins.size, 1);
      const [request] = await phoneAtTwo.poll();
      t.equal(request.question, `Do you want to confirm the login of alice at firewall from ${HOME}?`);
      t.match(await phoneAtTwo.approve(request), { value: true });
      t.match(await verdict, { kind: "accept", token: { serial: phone.serial } });
      t.equal(one.engine.heldLogins.size, 0);
      t.match(await phone.approve(request), { value: false });
      t.match((await rows({ user: "alice" })).slice(-3), [
        { outcome: "CHALLENGE", info: "waiting for approval on the phone", calling_station: HOME },
        {
          action: "POST /ttype/push",
          success: 1,
          info: `the phone approved the login at firewall from ${HOME}`,
        },
        { outcome: "ACCEPT", serial: phone.serial },
      ]);
    });

    if (one.storage.database.dialect === "postgres")
      await t.test("the node that holds the login is notified", async (t) => {
        const { database, rows } = await connect(t, one.storage);
        const countListeners = async () => (await rows(`select pid ${LISTENERS}`)).length;
        await eventually(async () => (await countListeners()) === 1, "the first node to listen");
        const heard = [];
        database.listen("watchword_approval", (holder) => heard.push(holder));
        await eventually(async () => (await countListeners()) === 2);
        const { verdict } = await hold(from(HOME));
        const [{ holder }] = await rows("select holder from approval where holder <> ''");
        await phoneAtTwo.approve((await phone.poll())[0]);
        t.same([await outcome(verdict), await eventually(() => heard[0])], ["accept", holder]);
      });

    await t.test("a fresh request joins on the other node, rings nothing, and gets the accept", async (t) => {
      const first = await hold(from(HOME));
      const second = await hold(from(HOME), { node: two });
      t.equal(await outcome(first.verdict), "superseded");
      const requests = await phone.poll();
      t.equal(requests.length, 1);
      await phone.approve(requests[0]);
      t.equal(await outcome(second.verdict), "accept");
    });

    await t.test("of many requests at once, one rings and one is admitted", async (t) => {
      const held = await Promise.all(
        [one, two, one, two, one, two].map((node) => hold(from(HOME), { node })),
      );
      const requests = await phone.poll();
      t.equal(requests.length, 1);
      await phone.approve(requests[0]);
      const outcomes = await Promise.all(held.map(({ verdict }) => outcome(verdict)));
      t.same(outcomes.sort(), ["accept", ...Array(5).fill("superseded")]);
    });

    await t.test("of answers that race, one counts", async (t) => {
      const { verdict } = await hold(from(HOME));
      const [request] = await phone.poll();
      const [approval, decline] = await Promise.all([phone.approve(request), phoneAtTwo.decline(request)]);
      t.not(approval.value, decline.value);
      t.equal(await outcome(verdict), approval.value ? "accept" : "approval_declined");
    });

    await t.test("parallel logins cannot ring more than ten times", async (t) => {
      const logins = Array.from({ length: 16 }, (_, n) =>
        (n % 2 ? two : one).login("alice", "pin-", { origin: APPLICATION }),
      );
      const outcomes = await Promise.all(logins.map(outcome));
      t.same(outcomes.sort(), [...Array(6).fill("approval_paused"), ...Array(10).fill("challenge")]);
    });

    await t.test("a stop ends the wait, and the device's next try takes the same request", async (t) => {
      const stopping = await one.openNode("3");
      const [joinable, lonely] = [
        await hold(from(HOME), { node: stopping }),
        await hold({}, { node: stopping }),
      ];
      stopping.engine.heldLogins.stop();
      t.same(
        [await outcome(joinable.verdict), await outcome(lonely.verdict)],
        ["unavailable", "unavailable"],
      );
      t.match(await rows({ reason: "approval_interrupted" }), {
        length: 2,
        0: { login: "alice", outcome: "UNAVAILABLE" },
      });
      t.equal(await outcome(stopping.login("alice", "pin-", from(THIEF))), "unavailable");
      const requests = await phone.poll();
      t.equal(requests.length, 1, "the one that nothing can join is withdrawn");
      await phone.approve(requests[0]);
      t.equal(await outcome(two.login("alice", "pin-", from(HOME))), "accept");
      const again = await hold(from(HOME));
      await phone.decline((await phone.poll())[0]);
      t.equal(await outcome(again.verdict), "approval_declined", "the approval is spent");
    });

    await t.test("a login whose process was killed gets its last audit row, once", async (t) => {
      const { verdict } = await hold(from(HOME));
      const { sql } = await connect(t, one.storage);
      await sql("update approval set holder = 'a-dead-process' where holder <> ''");
      await verdict;
      environment.advance(HOUR);
      await Promise.all([one.engine.sweep(), two.engine.sweep()]);
      t.match(await rows({ action_detail: "*nobody was admitted" }), {
        length: 1,
        0: { login: "alice", client_name: "firewall", reason: "approval_interrupted" },
      });
    });

    await t.test("'This was not me' blocks the source, fires an event and mails", async (t) => {
      const smtp = await startSmtp(t);
      const events = withEvents(one);
      await one.engine.notices.sendDue();
      await perform(saveSmtpServer, smtp.definition);
      await one.set("email.identifier", "mail");
      await perform(addAdmin, { name: "root", password: "root-password", email: "root@example.com" });
      await perform(updateUser, { user: "alice", attributes: { email: "alice@example.com" } });
      await events.count(["push_reported"], "reports");
      const { verdict } = await hold(from(THIEF));
      await phone.decline((await phone.poll())[0], "unknown_trigger");
      t.equal(await outcome(verdict), "approval_declined");
      t.equal(await outcome(two.login("alice", "pin-", from(THIEF))), "source_blocked");
      t.same(await phone.poll(), []);
      t.same(await events.counters(), { reports: 1 });
      await one.engine.notices.sendDue();
      const mailTo = (address) =>
        smtp.mails.find(({ to }) => String(to) === address)?.body.replace(/\s+/g, " ");
      t.match(
        mailTo("root@example.com"),
        /alice@staff answered "This was not me".*knows this user's password.*198\.51\.100\.66, which is now blocked/,
      );
      t.match(mailTo("alice@example.com"), /Change yours immediately/);

      const { transactionId } = await one.login("alice", "pin-", { origin: APPLICATION });
      await phone.decline((await phone.poll())[0], "unknown_trigger");
      t.equal(await one.engine.challengeStatus(APPLICATION, transactionId), "declined");
      t.notMatch(
        JSON.stringify(await perform(listBlockedSources)),
        APPLICATION.address,
        "an application is not blocked",
      );
    });
  });
});

t.test(
  "a notification wakes the login without a query, also after its connection was cut",
  needs("postgres"),
  async (t) => {
    const { database, rows } = await connect(t, testStorage(await createSharedDatabase()));
    // The query that makes up for lost notifications finds nothing changed, so only a notification can wake.
    const holders = [];
    const background = { all: async () => holders.map((holder) => ({ holder })) };
    const held = new HeldLogins(testEnvironment(), { background, listen: database.listen.bind(database) });
    t.teardown(() => held.stop());
    let cut;
    for (const round of [1, 2]) {
      await rows("select 1");
      const holder = holders[holders.push(held.newHolder()) - 1];
      const waiting = held.wait({ holder, deadline: Infinity });
      const { pid } = await eventually(async () =>
        (await rows(`select pid ${LISTENERS}`)).find(({ pid }) => pid !== cut),
      );
      await rows("select pg_notify('watchword_approval', ?)", holder);
      t.equal(await waiting, "woken", `round ${round}`);
      await rows("select pg_terminate_backend(?)", (cut = pid));
    }
  },
);

t.test("the number of held logins is bounded", async (t) => {
  const held = new HeldLogins(testEnvironment(), {});
  const waits = Array.from({ length: MAX_HELD_LOGINS }, () =>
    held.wait({ holder: held.newHolder(), deadline: Infinity }),
  );
  t.throws(() => held.newHolder(), { name: "Outage", backend: "capacity" });
  held.stop();
  t.same([...new Set(await Promise.all(waits))], ["stopping"]);
});

t.test("only the same caller joins", async (t) => {
  const { phone, hold, login, environment, addPhone } = await openWithPhone(t);
  const owner = await hold(from(HOME));
  t.equal(await outcome(login("alice", "wrong", from(HOME))), "wrong_pin");
  t.equal((await phone.poll()).length, 1, "a wrong first factor reaches no phone");
  const others = [
    from(THIEF),
    from(HOME, { clientName: "switch" }),
    {},
    {},
    from("0.0.0.0"),
    from("0.0.0.0"),
    from(FIREWALL.address),
    from(FIREWALL.address),
  ];
  const held = [];
  for (const other of others) held.push((environment.advance(1), await hold(other)));
  const requests = await phone.poll();
  t.equal(requests.length, 1 + others.length);
  await phone.approve(requests[0]);
  t.equal(await outcome(owner.verdict), "accept");
  environment.advance(MINUTE);
  t.same([...new Set(await Promise.all(held.map(({ verdict }) => outcome(verdict))))], ["approval_timeout"]);

  const [packet, copy] = [await hold({ packetId: "a1" }), await hold({ packetId: "a1" })];
  t.equal(await outcome(packet.verdict), "superseded", "a copy of a packet joins without a calling station");
  await phone.approve((await phone.poll())[0]);
  t.equal(await outcome(copy.verdict), "accept");

  const spare = await addPhone("alice", "other-pin");
  await hold(from(HOME));
  await hold(from(HOME), { password: "other-pin" });
  t.same(
    [(await phone.poll()).length, (await spare.poll()).length],
    [1, 1],
    "nor does the PIN of another token join",
  );
});

t.test("over HTTP nothing joins, and an approval is for its own transaction and client", async (t) => {
  const { phone, hold, login, policy, storage, environment } = await openWithPhone(t);
  const { rows } = await connect(t, storage);
  const answer = (transactionId, origin = APPLICATION, user = "alice") =>
    outcome(login(user, "", { origin, transactionId }));
  const mine = await login("alice", "pin-", { origin: APPLICATION });
  environment.advance(1);
  const theirs = await login("alice", "pin-", { origin: APPLICATION });
  await phone.approve((await phone.poll())[0]);
  t.equal(await answer(theirs.transactionId), "answer_pending");
  t.equal(await answer(mine.transactionId, FIREWALL), "unknown_challenge");
  t.not(await answer(mine.transactionId, APPLICATION, "bob"), "accept");
  environment.advance(400 * SECOND);
  t.equal(await answer(mine.transactionId), "accept", "the application has 300 s more than the phone");
  t.equal(await answer(theirs.transactionId), "approval_timeout");

  await policy("wait", "authentication", "push_wait=30");
  const [first, second] = [await hold({ origin: APPLICATION }), await hold({ origin: APPLICATION })];
  const [{ transaction_id: unnamed }] = await rows("select transaction_id from approval where holder <> ''");
  t.equal(
    await answer(unnamed),
    "unknown_challenge",
    "a transaction that no reply has named cannot be answered",
  );
  for (const request of await phone.poll()) await phone.approve(request);
  t.same([await outcome(first.verdict), await outcome(second.verdict)], ["accept", "accept"]);
});

t.test("the wait", async (t) => {
  const { phone, hold, policy, environment } = await openWithPhone(t);
  const first = await hold({ device: { approvalWaitMs: 20 * SECOND, cannotPrompt: true } });
  const [request] = await phone.poll();
  environment.advance(20 * SECOND);
  t.match(await phone.approve(request), { value: false }, "a late approval is not taken");
  t.equal(await outcome(first.verdict), "approval_timeout");

  await policy("wait", "authentication", "push_wait=100");
  await hold({ ...from(HOME), device: { approvalWaitMs: 20 * SECOND } });
  environment.advance(90 * SECOND);
  const joined = await hold(from(HOME));
  environment.advance(29 * SECOND);
  t.equal((await phone.poll()).length, 1, "the policy wins over the device, and a join waits anew");
  environment.advance(SECOND);
  t.equal(await outcome(joined.verdict), "approval_timeout", "but not beyond PushChallengeValidityTime");

  const setBack = await hold({});
  environment.jump(-HOUR);
  environment.advance(100 * SECOND);
  t.match(await setBack.verdict, { kind: "reject" }, "a clock that is set back makes no login wait longer");
});

t.test("a login that waits holds up no other, and is decided on the state at its end", async (t) => {
  const { phone, hold, login, enroll, policy, perform, addPhone } = await openWithPhone(t);
  const token = await enroll("alice");
  const { verdict } = await hold(from(HOME));
  t.equal(await outcome(login("alice", token.pass(0))), "accept");
  const requests = await phone.poll();
  t.equal(requests.length, 1, "the password with a code pushes nothing");
  await policy("codes", "authorization", "tokentype=hotp", { user: "alice" });
  await phone.approve(requests[0]);
  t.equal(await outcome(verdict), "not_authorized");

  const disabled = await hold(from(HOME));
  const [open] = await phone.poll();
  await perform(disableTokens, { serial: phone.serial });
  t.match(await phone.approve(open), { value: false });
  t.equal(await outcome(disabled.verdict), "unknown_challenge");

  await policy("grace", "authentication", "passOnNoToken");
  const { serial } = await addPhone("bob");
  const deleted = await hold({}, { user: "bob" });
  await perform(deleteTokens, { serial });
  t.equal(
    await outcome(deleted.verdict),
    "unknown_challenge",
    "losing the token while waiting opens no door",
  );
});

t.test("with two phones the first answer is final", async (t) => {
  const { phone, hold, addPhone } = await openWithPhone(t);
  const spare = await addPhone("alice");
  for (let round = 0; round < 11; round++) {
    const { verdict } = await hold({});
    await phone.approve((await phone.poll())[0]);
    await verdict;
  }
  const { verdict } = await hold({});
  const [[request], [same]] = [await phone.poll(), await spare.poll()];
  t.match(await spare.decline(same), { value: true }, "the spare phone was never paused");
  t.match(await phone.approve(request), { value: false });
  t.equal(await outcome(verdict), "approval_declined");
});

t.test("number matching", async (t) => {
  const { phone, hold, login, policy, lastAudit } = await openWithPhone(t);
  await policy(
    "match",
    "authentication",
    "push_require_presence, push_presence_options=NUMERIC, push_presence_num_options=10, push_wait=30",
  );
  async function prompt(more = from(HOME)) {
    const { prompt: text, transactionId } = await login("alice", "pin-", more);
    const [request] = await phone.poll();
    return { transactionId, request, choice: /Please press: (\d\d)$/.exec(text)[1] };
  }

  const right = await prompt();
  const options = right.request.require_presence.split(",");
  t.same([new Set(options).size, options.includes(right.choice)], [10, true]);
  t.equal((await lastAudit()).info, "waiting for approval on the phone");
  t.same(await prompt(), right, "a fresh request is shown the same number");
  t.equal(
    await outcome(login("alice", "ok", { ...from(THIEF), transactionId: right.transactionId })),
    "unknown_challenge",
  );
  const answered = await hold({ ...from(HOME), transactionId: right.transactionId }, { password: "ok" });
  await phone.approve(right.request, right.choice);
  t.equal(await outcome(answered.verdict), "accept");

  for (const pick of [
    ({ request, choice }) => request.require_presence.split(",").find((it) => it !== choice),
    () => undefined,
  ]) {
    const asked = await prompt();
    t.match(await phone.approve(asked.request, pick(asked)), { value: false });
    t.match(
      await phone.approve(asked.request, asked.choice),
      { value: false },
      "a wrong or missing choice ends the request",
    );
    t.equal(
      await outcome(login("alice", "", { ...from(HOME), transactionId: asked.transactionId })),
      "approval_declined",
    );
  }

  t.equal(await outcome(login("alice", "pin-", { device: { cannotPrompt: true } })), "cannot_challenge");
  t.match((await lastAudit()).detail, /push_require_presence.*no phone was asked/);
  t.same(await phone.poll(), []);
  t.match((await prompt({ origin: APPLICATION })).choice, /^\d\d$/, "push_wait does not turn it off");
});

t.test("push_code_to_phone", async (t) => {
  const { phone, login, policy } = await openWithPhone(t);
  await policy(
    "code",
    "authentication",
    "push_code_to_phone, push_code_to_phone_message=Type this for {username}",
  );
  async function approve() {
    const { transactionId, tokens } = await login("alice", "pin-");
    const answer = (text) => outcome(login("alice", text, { transactionId }));
    t.equal(tokens[0].clientMode, "interactive");
    t.equal(await answer("00"), "answer_pending");
    const { detail } = await phone.approve((await phone.poll())[0]);
    t.match(detail, { display_code: /^\d\d$/, message: "Type this for alice" });
    t.equal(await answer(""), "answer_pending");
    return { answer, code: detail.display_code };
  }
  const first = await approve();
  t.equal(await first.answer(first.code), "accept");
  const second = await approve();
  t.same(
    [await second.answer(second.code === "11" ? "12" : "11"), await second.answer(second.code)],
    ["wrong_answer", "unknown_challenge"],
  );
});

t.test("a code can answer a transaction that also rang a phone", async (t) => {
  const { phone, login, enroll, policy } = await openWithPhone(t);
  const token = await enroll("alice");
  await policy("ask", "authentication", "challenge_response=hotp");
  const { transactionId, tokens } = await login("alice", "pin-", { origin: APPLICATION });
  t.same(
    tokens.map(({ type }) => type),
    ["push", "hotp"],
  );
  const answer = (text) => outcome(login("alice", text, { origin: APPLICATION, transactionId }));
  t.same(
    [await answer(""), await answer("000000"), await answer(token.code(0))],
    ["answer_pending", "wrong_answer", "accept"],
  );
  t.same(await phone.poll(), []);
});

t.test("no nagging", async (t) => {
  const { phone, login, enroll, perform, environment, lastAudit, engine } = await openWithPhone(t);
  const ring = () => outcome(login("alice", "pin-", { origin: APPLICATION }));
  async function countRings() {
    let rings = 0;
    for (; (await ring()) === "challenge"; rings++)
      if (rings % 2) await phone.decline((await phone.poll()).at(-1));
    return rings;
  }
  t.equal(await countRings(), 10);
  t.match(await lastAudit(), { reason: "approval_paused", detail: /paused until 2030-01-07T12:15/ });
  for (const minutes of [15, 30, 60]) {
    environment.advance(minutes * MINUTE - 1);
    t.equal(await countRings(), 0);
    environment.advance(1);
    t.equal(await countRings(), 1, `one more after ${minutes} minutes`);
  }
  await phone.approve((await phone.poll())[0]);
  t.equal(await countRings(), 10, "an approval lifts the pause");

  const user = (await perform(enrollToken, { user: "alice", type: "hotp", genkey: true, pin: "x" })).user;
  await engine.perform({ actor: { kind: "user", user }, origin: APPLICATION }, resetTokens, {
    serial: phone.serial,
  });
  t.equal(await countRings(), 0, "the password does not, through self-service");
  await perform(resetTokens, { serial: phone.serial });
  t.equal(await countRings(), 10, "an admin does");
  const token = await enroll("alice");
  t.equal(await outcome(login("alice", token.pass(0))), "accept");
  t.equal(await countRings(), 10, "so does a login with a code");
});
