import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import t from "tap";
import { addAdmin } from "#engine/access/operations/admins.js";
import { createApiKey, revokeApiKey } from "#engine/access/operations/api-keys.js";
import { Secret } from "#engine/base/secret.js";
import { createCa } from "#engine/ca/operations/authorities.js";
import { writeSystemConfig } from "#engine/config/operations/system-config.js";
import { activateKey, dropKeys, stageKey } from "#engine/crypto/operations/change.js";
import { reencryptValues } from "#engine/crypto/operations/re-encrypt.js";
import { describeKeys } from "#engine/crypto/operations/status.js";
import { openDatabase } from "#engine/db/open.js";
import { statement } from "#engine/db/sql.js";
import { saveSmsGateway } from "#engine/delivery/operations/sms-gateways.js";
import { saveSmtpServer } from "#engine/delivery/operations/smtp-servers.js";
import { saveEventHandler, setEventHandlerActive } from "#engine/events/operations/event-handlers.js";
import { saveMachineResolver } from "#engine/machines/operations/resolvers.js";
import { saveRadiusServer } from "#engine/remote/operations/radius-servers.js";
import { deleteTokens } from "#engine/tokens/operations/change-token.js";
import { generateVapidKey } from "#engine/delivery/index.js";
import { getTokenType } from "#engine/tokens/index.js";
import { VAPID_SETTING } from "#engine/tokens/types/approver/stored-key.js";
import { makeGpgKey } from "#engine/tokens/operations/import/gpg-key.js";
import { addBypassCode } from "#engine/login/operations/bypass-codes.js";
import { addAdminToken } from "#engine/sessions/operations/admin-tokens.js";
import { saveResolver } from "#engine/users/operations/resolvers.js";
import { openStaffEngine, outcome, testStorage } from "../../support/engine.js";
import { needs } from "../../support/peers.js";
import { freePort } from "../../support/ports.js";
import { createSharedDatabase } from "../../support/postgres.js";
import { keyFileOf, oldUsage, readKeyFile, reopen, rotate } from "./support.js";

const ORIGIN = { action: "POST /auth", address: "192.0.2.7" };

const closedPort = await freePort();
const unreachableWebhook = (event) => ({
  name: event,
  event,
  handlermodule: "WebHook",
  action: "post_webhook",
  options: { URL: `http://127.0.0.1:${closedPort}` },
});

/** For each source file that seals, how to make it store a value. */
const SEALERS = {
  "engine/delivery/operations/smtp-servers.ts": ({ perform }) =>
    perform(saveSmtpServer, {
      identifier: "mail",
      server: "127.0.0.1",
      username: "mailer",
      password: "smtp-secret",
      sender: "2fa@example.com",
    }),
  "engine/delivery/operations/sms-gateways.ts": ({ perform }) =>
    perform(saveSmsGateway, {
      name: "centre",
      module: "smpp",
      options: { SMSC_HOST: "127.0.0.1", SMSC_PORT: closedPort, PASSWORD: "smpp-pw" },
    }),
  "engine/config/operations/system-config.ts": ({ perform }) =>
    perform(writeSystemConfig, { entries: [{ key: "yubico.secret", value: "c2VjcmV0LW9mLWEtY2xpZW50" }] }),
  "engine/events/operations/definition-input.ts": ({ perform }) =>
    perform(saveEventHandler, unreachableWebhook("token_lost")),
  async "engine/events/queue.ts"({ perform, enroll, engine }) {
    const id = await perform(saveEventHandler, unreachableWebhook("token_init"));
    await enroll("alice");
    await engine.events.idle();
    await perform(setEventHandlerActive, { id, active: false });
  },
  "engine/clients/shared-clients.ts": ({ engine }) => engine.sharedClients.latest(),
  "engine/tokens/token-secrets.ts": ({ enroll }) => enroll("alice"),
  "engine/remote/operations/radius-servers.ts": ({ perform }) =>
    perform(saveRadiusServer, { name: "old", server: "127.0.0.1", secret: "upstream-secret" }),
  async "engine/config/operations/typed-settings.ts"({ perform }) {
    const settings = {
      LDAPURI: "ldaps://127.0.0.1:1",
      LDAPBASE: "dc=example",
      BINDDN: "cn=reader",
      BINDPW: "bind-secret",
    };
    await perform(saveResolver, {
      name: "directory",
      type: "ldap",
      settings: { ...settings, LOGINNAMEATTRIBUTE: "uid" },
    });
    await perform(saveMachineResolver, {
      name: "fleet",
      type: "ldap",
      settings: { ...settings, HOSTNAMEATTRIBUTE: "cn" },
    });
  },
  "engine/login/operations/bypass-codes.ts": ({ perform }) => perform(addBypassCode, { user: "alice" }),
  async "engine/sessions/operations/admin-tokens.ts"({ perform }) {
    await perform(addAdmin, { name: "boss", password: "boss-password" });
    await perform(addAdminToken, { name: "boss" });
  },
  "engine/tokens/operations/token-protocols.ts"({ engine }) {
    const endpoint = { answer: (_, context) => context.ownSecret(VAPID_SETTING, generateVapidKey) };
    return engine.tokenProtocols.answer(getTokenType("approver"), endpoint, ORIGIN);
  },
  "engine/ca/operations/authorities.ts": ({ perform }) => perform(createCa, { name: "vpn" }),
  "engine/tokens/operations/import/gpg-key.ts": ({ perform }) => perform(makeGpgKey),
};

/** What these seal expires with a challenge, so a rotation leaves it. */
const SHORT_LIVED = ["engine/login/follow-up/stored.ts", "engine/login/delegation/first-factor.ts"];

async function connect(t, { storage, environment }) {
  const database = await openDatabase(storage.database, environment.log);
  t.teardown(() => database.close());
  const rows = (...query) => database.all(statement(...query));
  const tables = {
    sqlite: "select name from sqlite_schema where type = 'table'",
    postgres: "select tablename as name from pg_tables where schemaname = 'public'",
  }[database.dialect];
  return {
    rows,
    sql: (...query) => database.transaction((transaction) => transaction.run([statement(...query)])),
    /** Every value in every table that looks sealed under this key. */
    async sealedUnder(keyId) {
      const found = [];
      for (const { name } of await rows(tables)) {
        const text = JSON.stringify(await rows(`select * from ${name}`));
        found.push(
          ...Array.from(
            text.matchAll(new RegExp(`(?<!:|key_check":")${keyId}:[\\w+/]{38}`, "g")),
            () => name,
          ),
        );
      }
      return found;
    },
  };
}

t.test("every file that seals a value takes part in these tests", async (t) => {
  const root = new URL("../../../", import.meta.url);
  const sources = ["engine", "daemon", "admin"].flatMap((folder) =>
    readdirSync(new URL(folder, root), { recursive: true }).map((name) => `${folder}/${name}`),
  );
  const sealers = sources
    .filter((path) => path.endsWith(".ts") && !path.startsWith("engine/crypto/"))
    .filter((path) => /\bencryptText\(|\.encryptSecret\(/.test(readFileSync(new URL(path, root), "utf8")));
  t.same(
    sealers.sort(),
    [...Object.keys(SEALERS), ...SHORT_LIVED].sort(),
    "list it here and in engine/crypto/operations/encrypted-values.ts",
  );
});

async function leavesNothingBehind(t, storage) {
  const world = await openStaffEngine(t, { storage });
  const { sealedUnder } = await connect(t, world);
  for (const store of Object.values(SEALERS)) await store(world);
  const token = await world.enroll("bob");
  const old = readKeyFile(world).keys[0].id;
  const before = await sealedUnder(old);
  t.ok(before.length > Object.keys(SEALERS).length);

  t.match(await rotate(world), { resealed: before.length, unreadable: 0 });
  t.same(await sealedUnder(old), []);
  t.same(await sealedUnder(readKeyFile(world).keys[1].id), before);
  t.same(await oldUsage(world), [{ pins: 3, userPasswords: 2, adminPasswords: 1 }]);
  t.equal(await outcome(world.login("bob", token.pass(0))), "accept");
  t.match(
    await rotate(world),
    { resealed: before.length, unreadable: 0 },
    "all of them open in their places",
  );
}

t.test("SQLite: no sealed value stays under the old key", (t) => leavesNothingBehind(t, testStorage()));
t.test("PostgreSQL: no sealed value stays under the old key", needs("postgres"), async (t) => {
  await t.test("rotation", async (t) => leavesNothingBehind(t, testStorage(await createSharedDatabase())));
});

t.test("hashes follow at the next good login, and then the old key can go", async (t) => {
  const world = await openStaffEngine(t);
  const { login, perform, policy, engine } = world;
  const [alice, bob] = [await world.enroll("alice"), await world.enroll("bob", { pin: "" })];
  await perform(addAdmin, { name: "boss", password: "boss-password" });
  const { key: apiKey } = await perform(createApiKey, { name: "app" });
  const signIn = () =>
    engine.sessions.signIn(ORIGIN, { username: "boss", password: new Secret("boss-password") });
  const session = await signIn();
  const ids = [readKeyFile(world).keys[0].id];
  await rotate(world);
  await t.rejects(engine.sessions.authenticate(session.token), { code: "bad_session" });
  t.equal(await outcome(login("alice", `wrong${alice.code(0)}`)), "wrong_pin");
  t.same(await oldUsage(world), [{ pins: 1, userPasswords: 2, adminPasswords: 1, apiKeys: 1 }]);
  await t.rejects(perform(dropKeys, { ids }), /still needed/);

  await policy("key", "authorization", "api_key_required");
  t.equal(await outcome(login("alice", alice.pass(0), { apiKey })), "accept");
  await policy("key", "authorization", "api_key_required", { active: false });
  await perform(revokeApiKey, { name: "app" });
  t.ok(await engine.sessions.authenticate((await signIn()).token));
  await policy("pin", "authentication", "otppin=userstore");
  t.equal(await outcome(login("alice", `alice-password${alice.code(1)}`)), "accept");
  t.equal(await outcome(login("bob", `bob-password${bob.code(0)}`)), "accept");
  t.same(await oldUsage(world), [{}]);

  await perform(dropKeys, { ids });
  t.equal(readKeyFile(world).keys.length, 1);
  const later = await reopen(t, world);
  t.equal(await outcome(later.login("bob", `bob-password${bob.code(1)}`)), "accept");
  await later.policy("pin", "authentication", "otppin=tokenpin");
  t.equal(await outcome(later.login("alice", alice.pass(2))), "accept");
  t.equal(await outcome(later.login("bob", bob.code(2))), "accept");
  t.ok(
    await later.engine.sessions.signIn(ORIGIN, { username: "boss", password: new Secret("boss-password") }),
  );
  await t.rejects(perform(dropKeys, { ids: [readKeyFile(world).keys[0].id] }), /still needed/);
});

t.test("a PIN rises to Argon2id, also before a challenge, and never falls back", async (t) => {
  const world = await openStaffEngine(t);
  const { rows } = await connect(t, world);
  const token = await world.enroll("alice");
  const hash = async () => (await rows("select pin_hash from token"))[0].pin_hash;
  await world.policy("ask", "authentication", "challenge_response=hotp");
  const strict = await reopen(t, world, { pinHash: "argon2id" });
  t.equal(await outcome(strict.login("alice", "pin-")), "challenge");
  t.match(await hash(), /^argon2id:/);
  await rotate(world);
  t.equal(await outcome(world.login("alice", token.pass(0))), "accept");
  const renewed = await hash();
  t.match(renewed, new RegExp(`^argon2id:${readKeyFile(world).keys[1].id}:`));
  t.equal(await outcome(world.login("alice", token.pass(1))), "accept");
  t.equal(await hash(), renewed);
});

t.test("a login without the PIN does not replace it", async (t) => {
  const world = await openStaffEngine(t);
  const token = await world.enroll("alice");
  await rotate(world);
  t.equal(
    await outcome(world.login(undefined, token.code(0), { serial: token.serial, codeOnly: true })),
    "accept",
  );
  t.equal(await outcome(world.login("alice", token.code(1))), "wrong_pin");
  t.equal(await outcome(world.login("alice", token.pass(1))), "accept");
});

t.test("each step can be the last, and the next run goes on from there", async (t) => {
  const world = await openStaffEngine(t);
  const token = await world.enroll("alice");
  const { keyId } = await world.perform(stageKey);
  let counter = 0;
  async function stoppedAt(unfinished) {
    const next = await reopen(t, world);
    t.match(await next.perform(describeKeys), { unfinished });
    t.equal(await outcome(next.login("alice", token.pass(counter++))), "accept");
    t.same(await next.perform(stageKey), { keyId, isResumed: true });
    return next;
  }
  await (await stoppedAt("staged")).perform(activateKey, { keyId });
  const last = await stoppedAt("resealing");
  const to = { module: "passphrase", passphrase: "a long passphrase" };
  await t.rejects(last.perform(stageKey, { to }), /not finished/);
  t.match(await last.perform(reencryptValues), { resealed: 1 });
  t.equal((await last.perform(describeKeys)).unfinished, undefined);
});

t.test("two rotations at once lose no key", async (t) => {
  const world = await openStaffEngine(t);
  const other = await reopen(t, world);
  const results = await Promise.allSettled([world.perform(stageKey), other.perform(stageKey)]);
  const staged = new Set(results.flatMap(({ value }) => (value ? [value.keyId] : [])));
  t.same([...staged], [readKeyFile(world).keys[1].id]);
});

t.test("a damaged value is named, and the others move", async (t) => {
  const world = await openStaffEngine(t);
  const [broken, sound] = [await world.enroll("alice"), await world.enroll("bob")];
  const { sql } = await connect(t, world);
  await sql("update token set sealed_key = (select sealed_key from token where serial = ?)", sound.serial);
  t.match(await rotate(world), { resealed: 1, unreadable: 1, problems: [broken.serial] });
  t.match(await oldUsage(world), [{ tokenKeys: 1 }]);
  await world.perform(deleteTokens, { serial: broken.serial });
  t.equal(await outcome(world.login("bob", sound.pass(0))), "accept");
});

t.test("a sealed value that no list knows keeps its key", async (t) => {
  const world = await openStaffEngine(t);
  await world.enroll("alice");
  const { sql, rows } = await connect(t, world);
  const [{ sealed_key: sealed }] = await rows("select sealed_key from token");
  await sql(
    "insert into definition (kind, name, body) values ('later', 'x', ?)",
    JSON.stringify({ deep: [sealed] }),
  );
  await rotate(world);
  t.match(await oldUsage(world), [{ storedSecrets: 1 }]);
});

t.test("a broken or outdated key file does not replace the keys in memory, and starts nothing", async (t) => {
  const world = await openStaffEngine(t);
  const token = await world.enroll("alice");
  const outdated = readFileSync(keyFileOf(world));
  await rotate(world);
  for (const [counter, content] of [outdated, "{"].entries()) {
    writeFileSync(keyFileOf(world), content);
    await world.engine.keys.refresh();
    t.match(await world.engine.keys.state(), { isReady: true, problem: /master\.key/ });
    t.equal(await outcome(world.login("alice", token.pass(counter))), "accept");
    await t.rejects(world.perform(stageKey), { name: "Fault" });
    await t.rejects(reopen(t, world), { code: "bad_configuration" });
  }
});
