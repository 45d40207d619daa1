// Several threads decide logins, and must give the answers that one would.
import { availableParallelism } from "node:os";
import t from "tap";
import { readConfig } from "#daemon/config/config.js";
import { folderAt } from "#daemon/config/folder.js";
import { startService } from "#daemon/service/service.js";
import { countWorkers, defaultWorkers } from "#daemon/workers/count.js";
import { chooseWorker } from "#daemon/workers/routing.js";
import { systemEnvironment } from "#engine/base/environment.js";
import { Code, Type } from "#radius/wire/numbers.js";
import { decodePacket } from "#radius/wire/packet.js";
import { linkCodeOf } from "../engine/rollout/support.js";
import { openDevice, requestBytes } from "../radius/fixtures.js";
import { appCode } from "../support/app.js";
import { oathCode } from "../support/engine.js";
import { eventually, testEnvironment } from "../support/environment.js";
import { freePort } from "../support/ports.js";
import { install } from "../support/product.js";
import { editConfig, filterRule } from "./support.js";

const WORKERS = 4;
const FILTER_ID = 11;
const workerOf = (user) => chooseWorker(decodePacket(requestBytes({ user })), WORKERS);

/** One name for each worker. */
function namesForAllWorkers(prefix) {
  const candidates = Array.from({ length: 100 }, (_, index) => `${prefix}${index}`);
  return Array.from({ length: WORKERS }, (_, worker) => candidates.find((name) => workerOf(name) === worker));
}

const hotp = (hexKey, counter) => oathCode(Buffer.from(hexKey, "hex"), counter);

/** Each login has a socket of its own, so that they can run at the same time. */
async function logIn(t, { radiusPort, secret }, user, password) {
  return (await openDevice(t, radiusPort)).ask({ user, password, secret });
}

t.test("the number of workers follows the cores, unless it is set", async (t) => {
  t.same([1, 2, 3, 4, 6, 64].map(defaultWorkers), [1, 1, 1, 2, 4, 4]);
  t.equal(countWorkers(undefined, ""), defaultWorkers(availableParallelism()));
  t.same([countWorkers(3, ""), countWorkers(3, "8")], [3, 8]);
  for (const wrong of ["0", "17", "two", "-1"]) t.throws(() => countWorkers(3, wrong), /from 1 to 16/);
});

t.test("the usual spellings of a name reach the same worker", async (t) => {
  for (const name of namesForAllWorkers("user"))
    t.same(
      [name.toUpperCase(), `${name}@corp`, `CORP\\${name}`].map(workerOf),
      Array(3).fill(workerOf(name)),
    );
});

t.test("a daemon with four workers", async (t) => {
  const metricsPort = await freePort();
  const toml = `${filterRule("first")}[metrics]\nlisten = "127.0.0.1:${metricsPort}"`;
  const product = await install(t, { toml, env: { WATCHWORD_WORKERS: "" } });
  await product.succeed(`config set workers ${WORKERS}`);
  const { key_hex: key, serial } = (await product.json("user add alice --token hotp --pin-stdin", "4711"))
    .token;
  // Under this policy, these are all names of alice, and each reaches another worker.
  const names = namesForAllWorkers("alice");
  await product.succeed([
    "policy",
    "set",
    "names",
    "--scope",
    "authentication",
    "--action",
    "mangle=user/[0-9]//",
  ]);
  const daemon = await product.start();
  let counter = 0;
  const nextPassword = () => `4711${hotp(key, counter++)}`;

  async function atEachWorker() {
    const replies = [];
    for (const name of names) replies.push(await logIn(t, product, name, nextPassword()));
    return replies;
  }
  const codesAtEachWorker = async () => (await atEachWorker()).map(({ code }) => code);
  const everywhere = (value) => Array(WORKERS).fill(value);

  await t.test("shows them, and counts their logins", async (t) => {
    t.match(JSON.stringify(await product.json("status")), '"workers":{"wanted":4,"serving":4,"failures":0');
    t.same(await codesAtEachWorker(), everywhere(Code.AccessAccept));
    const metrics = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    t.match(metrics, /^watchword_logins_total\{result="accept".*\} 4$/m);
    t.match(metrics, /^watchword_workers_serving 4$/m);
  });

  await t.test("accepts a code once, when all threads get it at the same time", async (t) => {
    for (let round = 0; round < 10; round++) {
      const pass = nextPassword();
      const overHttp = fetch(`${product.url}/validate/check?${new URLSearchParams({ user: "alice", pass })}`)
        .then((response) => response.json())
        .then(({ result }) => result.value);
      const overRadius = names.map(
        async (name) => (await logIn(t, product, name, pass)).code === Code.AccessAccept,
      );
      t.equal((await Promise.all([overHttp, ...overRadius])).filter(Boolean).length, 1);
    }
  });

  await t.test("takes up new reply rules and new keys in every worker", async (t) => {
    editConfig(product, '"first"', '"second"');
    await product.succeed("reload");
    await product.succeed("keys rotate");
    const filters = (await atEachWorker()).map(({ attributes }) =>
      String(attributes.find(({ type }) => type === FILTER_ID)?.value),
    );
    t.same(filters, everywhere("second"));
  });

  await t.test("takes up a new policy in every worker", async (t) => {
    await product.succeed("policy set only-sms --scope authorization --action tokentype=sms");
    t.same(await codesAtEachWorker(), everywhere(Code.AccessReject));
    await product.succeed("policy delete only-sms --yes");
    t.same(await codesAtEachWorker(), everywhere(Code.AccessAccept));
  });

  async function answer(user, password, { attributes }) {
    const extra = [[Type.State, attributes.find(({ type }) => type === Type.State).value]];
    return (await openDevice(t, product.radiusPort)).ask({ user, password, extra, secret: product.secret });
  }

  await t.test("lets a follow-up go on at any worker, and end once", async (t) => {
    await product.succeed("policy set first --scope enrollment --action change_pin_on_first_use");
    await product.succeed("policy set change --scope authentication --action change_pin_via_validate");
    const { token } = await product.json("user add bob --token hotp --pin-stdin", "4711");
    const bobs = namesForAllWorkers("bob");
    const first = await logIn(t, product, bobs[0], `4711${hotp(token.key_hex, 0)}`);
    const second = await answer(bobs[1], "fresh", first);
    const replies = await Promise.all(bobs.map((name) => answer(name, "fresh", second)));
    t.equal(replies.filter(({ code }) => code === Code.AccessAccept).length, 1);
  });

  await t.test("gives a link to enroll at one worker, and sees the new token at another", async (t) => {
    await product.succeed("policy delete first --yes");
    await product.succeed("config set recovery.url https://2fa.example.com");
    await product.succeed("policy set enroll --scope authentication --action enroll_via_multichallenge=totp");
    const { token } = await product.json("user add carol --token hotp --pin-stdin", "4711");
    const carols = namesForAllWorkers("carol");
    const first = await logIn(t, product, carols[0], `4711${hotp(token.key_hex, 0)}`);
    const early = await answer(carols[1], "ok", first);
    const code = linkCodeOf({ body: early.attributes.find(({ type }) => type === Type.ReplyMessage).value });
    async function post(step, fields) {
      const body = new URLSearchParams({ code, ...fields });
      return (await fetch(`${product.url}/enrollment/${step}`, { method: "POST", body })).json();
    }
    const { detail } = await post("start", { pin: "fresh-pin" });
    const verify = appCode(detail.googleurl.value, Math.floor(Date.now() / 30_000));
    t.has(await post("finish", { verify }), { result: { status: true } });
    const replies = await Promise.all(carols.map((name) => answer(name, "ok", early)));
    t.equal(replies.filter(({ code }) => code === Code.AccessAccept).length, 1);
  });

  await t.test("gives parallel guesses no more tries than the token allows", async (t) => {
    const guesses = Array.from({ length: 40 }, (_, index) =>
      logIn(t, product, names[index % WORKERS], `4711${hotp(key, 1000 + index)}`),
    );
    await Promise.all(guesses);
    const rows = await product.json(`audit list --serial ${serial} --last 40`);
    t.equal(rows.filter(({ reason }) => reason === "wrong_code").length, 10);
    t.same(await codesAtEachWorker(), everywhere(Code.AccessReject));
  });

  t.equal((await daemon.stop()).status, 0);
  t.match(await product.run("audit verify"), { status: 0 }, "all rows are in one intact chain");
});

t.test("a worker that ends is replaced, and its users log in meanwhile", async (t) => {
  const product = await install(t);
  const [name] = namesForAllWorkers("user");
  await product.succeed(`user add ${name} --token spass --pin-stdin`, "4711");
  const threads = [];
  const noteThread = (thread) => {
    const noted = { thread, commits: 0 };
    thread.on("message", (items) => (noted.commits += Number(items.includes?.("commitPacked") === true)));
    threads.push(noted);
  };
  process.on("worker", noteThread);
  t.teardown(() => process.off("worker", noteThread));
  const { log, logged } = testEnvironment();
  const config = { ...readConfig(folderAt(product.dir)), workers: WORKERS };
  const service = await startService(config, systemEnvironment(log));
  t.teardown(() => service.stop());
  const isAccepted = async () => (await logIn(t, product, name, "4711")).code === Code.AccessAccept;
  const deciders = () => threads.filter(({ commits }) => commits > 0);

  t.ok(await isAccepted());
  t.equal(deciders().length, 1, "a worker has decided it");
  await deciders()[0].thread.terminate();
  await eventually(() => logged.some(({ event }) => event === "worker_ended"));
  t.match(service.workers(), { serving: 3, failures: 1, problem: /^worker 1: / });
  t.ok(await isAccepted());

  await eventually(() => service.workers().serving === WORKERS);
  t.ok(await isAccepted());
  t.equal(deciders().length, 2, "the new worker has decided it");
});
