import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { askDaemon } from "#daemon/control/client.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { createSoftHsm, HSM_PIN } from "../support/softhsm.js";
import { call, health, serve } from "./keys-support.js";
import { addAlice, atTerminal, CODES, refused } from "./support.js";

const PASSPHRASE = "correct horse battery";

const logIn = async (product, counter) =>
  (await call(product, "/validate/check", { user: "alice", pass: `pin${CODES[counter]}` })).result;

async function protectedProduct(t) {
  const product = await install(t);
  await addAlice(product);
  await product.succeed("keys passphrase --passphrase-stdin", PASSPHRASE);
  return product;
}

t.test("the daemon starts locked, says so, and is unlocked over HTTP", async (t) => {
  const product = await protectedProduct(t);
  const daemon = await serve(t, product);
  t.match(daemon.stderr, /the keys are locked; no login works/);
  t.same(await health(product), [503, "locked"]);
  t.match((await askDaemon(product.dir, "status")).result.keys, { isReady: false, wanted: /passphrase/ });
  t.match(await logIn(product, 0), { error: { code: 707, message: "ERR707: hsm not ready!" } });

  t.equal((await call(product, "/system/hsm", { password: PASSPHRASE })).status, 401);
  const { token } = (await call(product, "/auth", product.admin)).result.value;
  const asAdmin = async (path, body) => (await call(product, path, body, token)).result;
  t.same((await asAdmin("/system/hsm")).value, { is_ready: false });
  t.match(await asAdmin("/token/init", { genkey: 1 }), { error: { code: 707 } });
  t.match(await asAdmin("/system/hsm", { password: "a wrong one" }), { error: { code: 905 } });
  t.same((await asAdmin("/system/hsm", { password: PASSPHRASE })).value, { is_ready: true });
  t.same(await health(product), [200, "ok"]);
  t.match(await logIn(product, 0), { value: true });

  await daemon.stop();
  for (const name of readdirSync(product.dir, { recursive: true }).filter((each) => each !== "keys")) {
    t.notOk(readFileSync(join(product.dir, name)).includes(PASSPHRASE), name);
  }
  t.notMatch(daemon.stderr, PASSPHRASE);
});

t.test(
  "unlocked by the command, it stays so through a new passphrase, a rotation and a restart",
  async (t) => {
    const product = await protectedProduct(t);
    refused(t, await product.run("keys unlock --passphrase-stdin", PASSPHRASE), 1, /not running/);
    await serve(t, product);
    t.match(await product.succeed("keys status"), /Daemon +locked; the passphrase of the key file is needed/);
    refused(t, await product.run("keys unlock --passphrase-stdin", "wrong"), 1, /passphrase .* is wrong/);
    await product.succeed("keys unlock --passphrase-stdin", PASSPHRASE);

    const knowing = (passphrase) => ({ WATCHWORD_UNLOCK_FILE: product.write("unlock", `${passphrase}\n`) });
    const next = "another long passphrase";
    t.match(
      await product.launch("keys passphrase --passphrase-stdin", { input: next, env: knowing(PASSPHRASE) })
        .ended,
      { status: 0 },
    );
    await askDaemon(product.dir, "restart");
    t.match(await product.launch("keys rotate", { env: knowing(next) }).ended, {
      status: 0,
      stdout: /Re-encrypted 1 value[^]*still needed by 1 PIN, 1 admin password/,
    });
    t.match(await logIn(product, 0), { value: true });
    await call(product, "/auth", product.admin);
    t.match(await product.run("keys drop --yes"), { status: 0, stdout: /Dropped/, stderr: /backups/ });
    t.match(await logIn(product, 1), { value: true });
    t.same(
      (await product.json("keys status")).keys.map(({ role }) => role),
      ["current"],
    );
  },
);

t.test("only a command that needs a secret asks for the passphrase", async (t) => {
  const product = await protectedProduct(t);
  for (const line of ["token list", "token disable H1", "audit verify"]) await product.succeed(line);
  refused(t, await product.run("api-key create app"), 1, /keys are locked.*\nhint: .*WATCHWORD_UNLOCK_FILE/);
  const { status, screen } = await atTerminal(product, "api-key create app", [
    ["Passphrase of the key file: ", `${PASSPHRASE}\r`],
  ]);
  t.equal(status, 0);
  t.notMatch(screen, PASSPHRASE);
  t.equal((await product.json("api-key list")).length, 1);
});

t.test(
  "a running daemon moves into an HSM, loses it, finds it and moves out",
  needs("softhsm"),
  async (t) => {
    const [product, hsm] = [await install(t), createSoftHsm()];
    await addAlice(product);
    const daemon = await serve(t, product, hsm.env);
    const move = `keys move pkcs11 --library ${hsm.library} --token vault --pin-stdin`;
    t.match(await product.launch(move, { input: HSM_PIN, env: hsm.env }).ended, { status: 0 });
    t.match(await logIn(product, 0), { value: true });

    hsm.unplug();
    await eventually(() => daemon.stderr.includes("the keys cannot be used"));
    t.match(await logIn(product, 1), { error: { code: 707 } });
    t.equal((await health(product))[0], 503);
    hsm.plugIn();
    await eventually(async () => (await health(product))[0] === 200);
    t.match(await logIn(product, 1), { value: true });

    const env = { ...hsm.env, WATCHWORD_UNLOCK_FILE: hsm.pinFile };
    t.match(await product.launch("keys move file", { env }).ended, { status: 0 });
    hsm.unplug();
    t.match(await logIn(product, 2), { value: true });
    t.match(await daemon.stop(), { status: 0 });
  },
);
