import t from "tap";
import { describeAuditRow, explainAccept } from "#engine/audit/index.js";
import { openStaffEngine } from "../../support/engine.js";

t.test("each way of getting in is told in plain words, and the API's message stays", async (t) => {
  const { enroll, login, policy, lastAudit } = await openStaffEngine(t);
  async function check(user, password, words, lacksSecondFactor, more) {
    const { kind, message } = await login(user, password, more);
    const row = await lastAudit();
    t.same([kind, row.info], ["accept", message]);
    t.match(describeAuditRow(row), words);
    t.has(explainAccept(row), { lacksSecondFactor });
  }
  const { pass, code } = await enroll("alice");
  await check("alice", pass(0), /^verified with the token$/, false);
  await policy("steps", "authentication", "challenge_response=hotp");
  const { transactionId } = await login("alice", "pin-");
  await check("alice", code(1), /in a second step$/, false, { transactionId });
  await policy("cache", "authentication", "auth_cache=1h");
  await login("alice", pass(2));
  await check("alice", pass(2), /^admitted without a new code/, false);

  await policy("grace", "authentication", "passthru=userstore");
  await check("bob", "bob-password", /^admitted without a second factor: .* by the policy grace$/, true);
  await policy("grace", "authentication", "passOnNoToken, passOnNoUser");
  await check("bob", "anything", /^admitted without a password .* has no token, by the policy grace$/, true);
  await check("nobody", "anything", /^admitted without a password .* the name is unknown/, true);
});

t.test("a roll-out is no policy, and only an accepted login is explained", async (t) => {
  const info = "against userstore due to 'roll-out all'";
  t.match(describeAuditRow({ outcome: "ACCEPT", info }), /enough, by the roll-out all$/);
  t.equal(describeAuditRow({ outcome: "CHALLENGE", info }), info);
});

t.test("a token that is only a PIN is not called a second factor", async (t) => {
  const { enroll, login, lastAudit } = await openStaffEngine(t);
  await enroll("alice", { type: "spass" });
  t.has(await login("alice", "pin-"), { kind: "accept", message: "matching 1 tokens" });
  t.equal(describeAuditRow(await lastAudit()), "admitted without a second factor, with a PIN alone");
});
