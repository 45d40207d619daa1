import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import t from "tap";
import { Secret, timingSafeEqualText } from "#engine/base/secret.js";
import { decryptText, encryptText } from "#engine/crypto/encrypted-text.js";
import { HASH_SCHEMES, Hasher } from "#engine/crypto/hashing.js";
import { createKeyFile } from "#engine/crypto/key-file.js";
import { Keyring } from "#engine/crypto/keyring.js";
import { testEnvironment } from "../../support/environment.js";
import { scratch } from "../../support/scratch.js";

const OUTAGE = { name: "Outage", backend: "keys" };
const SEED = new Secret("a seed");

function newKeys() {
  const file = join(scratch(), "master.key");
  createKeyFile(file, testEnvironment());
  return { file, keys: new Keyring(file, testEnvironment()), stored: JSON.parse(readFileSync(file)) };
}

t.test("a sealed value opens only in its place and under its key", async (t) => {
  const { keys } = newKeys();
  const sealed = await encryptText(keys, SEED, "token A");
  t.equal((await decryptText(keys, sealed, "token A")).reveal(), "a seed");
  t.not(await encryptText(keys, SEED, "token A"), sealed);
  await t.rejects(async () => keys.decryptSecret(sealed, "token B"), OUTAGE);
  await t.rejects(async () => newKeys().keys.decryptSecret(sealed, "token A"), OUTAGE);
});

t.test("a change or a cut at any byte is noticed", async (t) => {
  const { keys } = newKeys();
  const [id, text] = (await encryptText(keys, SEED, "here")).split(":");
  const box = Buffer.from(text, "base64");
  for (const at of box.keys()) {
    for (const damaged of [box.subarray(0, at), box.map((byte, index) => byte ^ Number(index === at))]) {
      await t.rejects(async () => keys.decryptSecret(`${id}:${damaged.toString("base64")}`, "here"), OUTAGE);
    }
  }
});

t.test("after a new key is added, old values open and new ones use it", async (t) => {
  const [old, fresh] = [newKeys(), newKeys()];
  const sealed = await encryptText(old.keys, SEED, "here");
  const hash = await new Hasher(old.keys, randomBytes).hash("hmac-sha256", SEED, "here");
  const both = { ...fresh.stored, keys: [...old.stored.keys, ...fresh.stored.keys] };
  writeFileSync(old.file, JSON.stringify(both));
  const keys = new Keyring(old.file, testEnvironment());
  t.equal((await decryptText(keys, sealed, "here")).reveal(), "a seed");
  t.ok(await new Hasher(keys, randomBytes).verify(hash, SEED, "here"));
  t.equal((await decryptText(fresh.keys, await encryptText(keys, SEED, "here"), "here")).reveal(), "a seed");
});

t.test("a damaged key file is named and not quoted", async (t) => {
  const { file, stored } = newKeys();
  writeFileSync(file, JSON.stringify(stored).slice(0, -2));
  const error = t.throws(() => new Keyring(file, testEnvironment()), { message: `${file} is damaged` });
  t.notMatch(inspect(error), stored.keys[0].master.slice(-12));
});

for (const scheme of HASH_SCHEMES) {
  t.test(`${scheme} is salted, and bound to its place and key`, async (t) => {
    const { keys } = newKeys();
    const hasher = new Hasher(keys, randomBytes);
    const hash = await hasher.hash(scheme, new Secret("café"), "here");
    const fits = (text, place = "here") => hasher.verify(hash, new Secret(text), place);
    t.same(await Promise.all([fits("café"), fits("cafe\u0301")]), [true, true]);
    for (const wrong of ["Café", "café ", "café\0", "caf", ""]) t.equal(await fits(wrong), false);
    t.equal(await fits("café", "there"), false);
    t.not(await hasher.hash(scheme, new Secret("café"), "here"), hash);

    const thief = newKeys().keys;
    const stolen = hash.replace(keys.currentKeyId, thief.currentKeyId);
    t.equal(await new Hasher(thief, randomBytes).verify(stolen, new Secret("café"), "here"), false);
  });
}

t.test("a blanked or cut hash fits nothing", async (t) => {
  const { keys } = newKeys();
  const hasher = new Hasher(keys, randomBytes);
  await t.rejects(hasher.verify("", new Secret(""), "here"), OUTAGE);
  t.equal(await hasher.verify(`hmac-sha256:${keys.currentKeyId}::`, new Secret(""), "here"), false);
});

t.test("a secret does not print", async (t) => {
  const secret = new Secret("hunter2");
  const raw = { showHidden: true, customInspect: false };
  const shown = [`${secret}`, JSON.stringify({ secret }), inspect(secret, raw), inspect({ ...secret })];
  t.notMatch(shown.join(), /hunter2/);
  t.same(
    [timingSafeEqualText("é", "é"), timingSafeEqualText("é", "e"), timingSafeEqualText("a", "ab")],
    [true, false, false],
  );
});
