// SoftHSM, made to behave as the documents of other devices describe them.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import t from "tap";
import { describeSlowDevice } from "#engine/crypto/index.js";
import { stageKey } from "#engine/crypto/operations/change.js";
import { openStaffEngine, outcome } from "../../support/engine.js";
import { needs, PEERS } from "../../support/peers.js";
import { scratch } from "../../support/scratch.js";
import { createSoftHsm } from "../../support/softhsm.js";
import { readKeyFile, reopen, rotate } from "./support.js";

const GENERATING = ["CKM_AES_KEY_GEN", "CKM_RSA_PKCS_KEY_PAIR_GEN"];
const test = (name, run) => t.test(name, needs("softhsm", "gcc"), run);
const deviceOf = (world) => readKeyFile(world).keys.at(-1).device;

function buildQuirkyLibrary(softhsm) {
  const [source, library] = [
    fileURLToPath(new URL("quirky-hsm.c", import.meta.url)),
    join(scratch(), "hsm.so"),
  ];
  execFileSync(PEERS.gcc.path, ["-shared", "-fPIC", `-DSOFTHSM="${softhsm}"`, "-o", library, source]);
  return library;
}

async function withDevice(t, { offers, quirk }) {
  const hsm = createSoftHsm();
  if (offers) hsm.offerOnly(...GENERATING, ...offers);
  Object.assign(process.env, hsm.env, { HSM_QUIRK: quirk });
  const library = quirk ? buildQuirkyLibrary(hsm.library) : hsm.library;
  const world = await openStaffEngine(t);
  const to = (more) => ({
    module: "pkcs11",
    device: { library, token: "vault", pinFile: hsm.pinFile, ...more },
  });
  return { ...world, hsm, to, token: await world.enroll("alice") };
}

for (const [name, device, mechanism, objects] of [
  ["a device that can do everything", {}, "aes-gcm", 1],
  ["one without AES-GCM, as YubiHSM 2", { offers: ["CKM_AES_CBC", "CKM_RSA_PKCS_OAEP"] }, "aes-cbc", 1],
  ["one that chooses its own IV, as Luna in FIPS mode", { quirk: "own IV" }, "aes-cbc", 1],
  [
    "one whose only AES is of no use",
    { quirk: "own IV", offers: ["CKM_AES_GCM", "CKM_RSA_PKCS_OAEP"] },
    "rsa-oaep",
    2,
  ],
  [
    "one with neither AES nor OAEP, as a card under OpenSC",
    { offers: ["CKM_RSA_X_509", "CKM_RSA_PKCS"] },
    "rsa-kem",
    2,
  ],
]) {
  test(`${name} gets ${mechanism}`, async (t) => {
    const world = await withDevice(t, device);
    await rotate(world, world.to());
    t.match(deviceOf(world), { mechanism });
    t.equal(world.hsm.countObjects(), objects, "no other key is left on it");
    const { login } = await reopen(t, world);
    t.equal(await outcome(login("alice", world.token.pass(0))), "accept");
  });
}

for (const [device, choice, message] of [
  [{ offers: ["CKM_RSA_PKCS"] }, {}, /neither aes-gcm nor aes-cbc; it offers neither rsa-oaep nor rsa-kem/],
  [{ quirk: "never decrypts" }, {}, /aes-gcm fails: CKR_FUNCTION_FAILED.*rsa-kem fails/],
  [{ quirk: "decrypts once" }, { type: "aes" }, /CKR_FUNCTION_FAILED/],
]) {
  test(`a failure leaves no key behind: ${JSON.stringify(device)}`, async (t) => {
    const world = await withDevice(t, device);
    const before = readKeyFile(world);
    await t.rejects(world.perform(stageKey, { to: world.to(choice) }), message);
    t.same([world.hsm.countObjects(), readKeyFile(world)], [0, before]);
  });
}

test("a slow device is named, and can be used at the start only", async (t) => {
  const world = await withDevice(t, { quirk: "slow" });
  const { hsm, token } = world;
  await rotate(world, world.to());
  t.match(describeSlowDevice(deviceOf(world)), /only about \d+ a minute/);
  await rotate(world, world.to({ atStartOnly: true }));
  await rotate(world);
  t.match(deviceOf(world), { atStartOnly: true }, "a rotation keeps the mode");
  t.equal(describeSlowDevice(deviceOf(world)), undefined);

  const { login, engine } = await reopen(t, world);
  t.equal(await outcome(login("alice", token.pass(0))), "accept");
  hsm.unplug();
  t.equal(await outcome(login("alice", token.pass(1))), "accept", "once unlocked, no login needs it");
  t.match(await engine.keys.state(), { isReady: true });
  const restarted = await reopen(t, world);
  t.match(
    await restarted.login("alice", token.pass(2)),
    { kind: "unavailable", backend: "hsm" },
    "but a start does",
  );
});
