import { createHash, randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SignJWT } from "jose";
import t from "tap";
import { listAdmins } from "#engine/access/operations/admins.js";
import { revokeApiKey } from "#engine/access/operations/api-keys.js";
import { Secret } from "#engine/base/secret.js";
import { listPolicies, savePolicy } from "#engine/policy/operations/policies.js";
import { copyTokenPin } from "#engine/tokens/operations/assign-token.js";
import { deleteTokens, disableTokens, setTokenPin } from "#engine/tokens/operations/change-token.js";
import { listRealms } from "#engine/users/operations/realms.js";
import { oldUsage, rotate } from "../../engine/crypto/support.js";
import { FIREWALL, oathCode, outcome } from "../../support/engine.js";
import {
  ENCKEY,
  encrypt,
  newInstallation,
  OldInstallation,
  openDecisions,
  SECRET_KEY,
  SEED,
} from "./support.js";

const code = (counter) => oathCode(SEED, counter);

async function isUntouched(t, ours) {
  t.same(
    [await ours.perform(listRealms), await ours.perform(listAdmins), await ours.token("*")],
    [[], [], undefined],
  );
  t.notOk(existsSync(join(ours.folder.path, "migrated")));
}

t.test("a wrong key or passphrase, a dry run and an interruption leave nothing behind", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.token("H1", { owner: 1001 });
  old.file("etc/privacyidea/enckey", randomBytes(96));
  await t.rejects(ours.migrate(old), /enckey is not the key of this database/);
  old.file(
    "etc/privacyidea/enckey",
    `${encrypt(createHash("sha256").update("sésame").digest(), ENCKEY, true)}\n`,
  );
  await t.rejects(
    ours.migrate(old, { askPassphrase: async () => "other" }),
    /passphrase of the enckey is wrong/,
  );
  const askPassphrase = async () => "sésame";
  const dry = await ours.migrate(old, { askPassphrase, dryRun: true });
  t.same([dry.isStored, dry.report.tallies.get("token").added], [false, 1]);
  const show = (step) => {
    if (step === "saving") throw new Error("interrupted");
  };
  await t.rejects(ours.migrate(old, { askPassphrase, show }), /interrupted/);
  await isUntouched(t, ours);
  await ours.migrate(old, { askPassphrase });
  t.equal(await ours.login("alice", `pin${code(0)}`), "accept");
});

t.test("what would widen access stops the run until it is accepted", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.token("VASCO1", { owner: 1001, tokentype: "vasco" });
  old.token("BAD", { key_enc: "00".repeat(16), key_iv: "00".repeat(16) });
  for (const serial of ["A", "B"]) old.token(serial);
  old.policy("grace", "authentication", "passOnNoToken");
  old.policy("deny", "authorization", "deny_on_mondays");
  old.policy("vasco-only", "authorization", "tokentype=vasco");
  old.policy("either", "authorization", "tokentype=vasco hotp");
  old.policy("codes", "gettoken", "max_count_hotp=10");
  old.policy("off", "authorization", "deny_on_mondays", { active: false });
  old.policy("gateway", "authentication", "otppin=none", { client: "10.0.0.1" });
  old.pairs("config", {}, { OverrideAuthorizationClient: "127.0.0.1" });
  const { id } = old.policy("admins", "admin", "tokenlist");
  old.add("policycondition", { policy_id: id, section: "userinfo", Key: "group", active: true });
  old.add("eventhandler", {
    name: "gate",
    active: true,
    position: "pre",
    event: "validate_check",
    handlermodule: "Token",
    action: "disable",
  });

  const stopped = await ours.migrate(old);
  const wanted = [
    "policy:deny",
    "policy:vasco-only",
    "policy:gateway",
    "policy:admins",
    "event-handler:1-gate",
    "tokens:unreadable",
    "tokens:tokenless",
  ];
  t.same(openDecisions(stopped), wanted);
  t.equal((await ours.migrate(old, { accept: wanted.slice(1) })).isStored, false);
  await isUntouched(t, ours);

  t.equal((await ours.migrate(old, { accept: wanted })).isStored, true);
  t.match(await ours.perform(listPolicies, { name: "either" }), [{ action: { tokentype: /^hotp$/ } }]);
  t.same(await ours.perform(listPolicies, { scope: "gettoken" }), []);
  const boss = { actor: { kind: "admin", name: "boss", realm: "" }, origin: FIREWALL };
  await t.rejects(
    ours.engine.perform(boss, listPolicies, {}),
    { code: "forbidden" },
    "losing the last admin policy grants nothing",
  );
});

t.test("a second run takes what changed there, and keeps what changed here", async (t) => {
  const [old, ours] = [new OldInstallation("2.22"), await newInstallation(t)];
  const [used, rekeyed, deleted] = [
    old.token("USED", { owner: 1001 }),
    old.token("REKEYED", { owner: 1002, count: 50 }),
    old.token("DELETED"),
  ];
  const disabled = old.token("DISABLED");
  old.token("GONE");
  old.policy("kept", "webui", "logout_time=60");
  const changed = old.policy("changed", "webui", "token_page_size=5");
  old.policy("gone", "authentication", "passOnNoUser");
  await ours.migrate(old);
  await ours.perform(setTokenPin, { serial: "USED", otppin: "new" });
  await ours.perform(deleteTokens, { serial: "DELETED" });
  await ours.perform(disableTokens, { serial: "DISABLED" });
  await ours.perform(savePolicy, { name: "kept", action: "logout_time=90" });

  for (const token of [used, deleted, disabled]) token.count = 30;
  const key = randomBytes(20);
  Object.assign(rekeyed, old.keyColumns(key.toString("hex")), old.pinColumns("other"), { count: 0 });
  changed.action = "token_page_size=7";
  for (const table of ["token", "policy", "admin"]) old.tables[table].pop();
  await ours.migrate(old);

  t.equal(await ours.login("alice", `new${code(29)}`), "code_reused");
  t.equal(await ours.login("alice", `new${code(30)}`), "accept");
  t.equal(await ours.login("bob", `other${oathCode(key, 0)}`), "accept");
  t.match(await ours.token("DISABLED"), { active: false, counter: 30 });
  t.same(
    [await ours.token("DELETED"), await ours.token("GONE"), await ours.perform(listAdmins)],
    [undefined, undefined, []],
  );
  t.same(
    (await ours.perform(listPolicies)).map(({ action }) => action),
    [{ token_page_size: "7" }, { logout_time: "90" }],
  );
});

t.test("an emptied database does not take all tokens with it", async (t) => {
  const [old, ours] = [new OldInstallation("2.22"), await newInstallation(t)];
  for (let number = 0; number < 12; number++) old.token(`T${number}`);
  await ours.migrate(old);
  old.tables.token = [];
  t.same(openDecisions(await ours.migrate(old)), ["tokens:gone"]);
  t.ok(await ours.token("T0"));
});

t.test("old API keys work until they are revoked, and old sessions never", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.token("H1", { owner: 1001 });
  old.policy("key", "authorization", "api_key_required");
  await ours.migrate(old);
  const signed = async (claims, { secret = SECRET_KEY, ends = "1d" } = {}) => {
    const token = new SignJWT({ username: "script", realm: "API", authtype: "API", ...claims });
    return new Secret(
      await token.setProtectedHeader({ alg: "HS256" }).setExpirationTime(ends).sign(Buffer.from(secret)),
    );
  };
  const actorOf = async (...key) => ours.engine.sessions.authenticate(await signed(...key), FIREWALL);
  t.same(await actorOf({ role: "admin" }), { kind: "admin", name: "script", realm: "API" });
  await t.rejects(actorOf({ role: "validate" }), { code: "wrong_role" });
  await t.rejects(actorOf({ role: "admin", authtype: "password" }), { code: "bad_session" });
  await t.rejects(actorOf({ role: "admin" }, { secret: "another" }), { code: "bad_session" });
  await t.rejects(actorOf({ role: "admin" }, { ends: 1 }), { code: "expired_session" });
  const login = async (counter) =>
    outcome(
      ours.check({ user: "alice" }, `pin${code(counter)}`, { apiKey: await signed({ role: "validate" }) }),
    );
  t.equal(await login(0), "accept");

  for (const role of ["admin", "validate"]) await ours.perform(revokeApiKey, { name: `privacyidea-${role}` });
  await ours.migrate(old);
  await t.rejects(actorOf({ role: "admin" }), { code: "bad_session" });
  t.match(await login(1), /api_key/);
});

t.test("a signing secret that everybody knows is not taken", async (t) => {
  const [old, ours] = [new OldInstallation(), await newInstallation(t)];
  old.cfg = "SECRET_KEY = 't0p s3cr3t'\nSUPERUSER_REALM = ['Staff', 'absent']\n";
  t.same(openDecisions(await ours.migrate(old)), ["admin-realm:staff"]);
  const { report } = await ours.migrate(old, { accept: ["admin-realm:staff"] });
  t.notOk(report.tallies.has("API secret"));
  t.match(readFileSync(ours.folder.configFile, "utf8"), /admin_realms = \[ ?"staff" ?\]/);
});

t.test("old hashes outlive a rotation, and keep their key until they are replaced", async (t) => {
  const [old, ours] = [new OldInstallation("2.22"), await newInstallation(t)];
  old.token("H1", { owner: 1001 });
  old.token("H2", { owner: 1002, pin: "other" });
  await ours.migrate(old);
  await ours.perform(copyTokenPin, { from: "H1", to: "H2" });
  t.match(await rotate(ours), { unreadable: 0 });
  t.same(await oldUsage(ours), [{ adminPasswords: 1, apiKeys: 2 }]);
  for (const user of ["alice", "bob"]) t.equal(await ours.login(user, `pin${code(0)}`), "accept");
  await ours.engine.sessions.signIn(FIREWALL, { username: "boss", password: new Secret("boss-password") });
  t.same(await oldUsage(ours), [{ apiKeys: 2 }]);
});
