import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { claimRunOnce } from "#admin/nodes/once.js";
import { Operator } from "#admin/operator.js";
import { folderAt } from "#daemon/config/folder.js";
import { MINUTE } from "#engine/base/duration.js";
import { oathCode } from "../support/engine.js";
import { eventually, testEnvironment } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { freePort } from "../support/ports.js";
import { createSharedDatabase } from "../support/postgres.js";
import { install } from "../support/product.js";
import { radclient } from "../support/radclient.js";

const KEY = Buffer.from("12345678901234567890");
const read = ({ dir }, name) => readFileSync(join(dir, name), "utf8");

t.test("from SQLite to two nodes", needs("postgres", "radclient"), async (t) => {
  const url = await createSharedDatabase();
  const [first, second] = await Promise.all([install(t), install(t, { bare: true })]);
  await first.succeed("user add alice --no-token");
  await first.succeed(
    "token add alice --type hotp --key-stdin --pin-stdin",
    `${KEY.toString("hex")}\n4711\n`,
  );
  const logIn = async (counter) => {
    const attributes = { "User-Name": "alice", "User-Password": `4711${oathCode(KEY, counter)}` };
    return (await radclient({ port: first.radiusPort, secret: first.secret }, attributes)).code;
  };
  const move = (target) => first.run("node move-database --url-stdin", `${target}\n`);

  let daemon = await first.start();
  t.equal(await logIn(0), "Access-Accept");
  t.match(await move(url), { status: 1, stderr: /is running/ });
  await daemon.stop();
  t.match(await first.run("node prepare file"), { status: 1, stderr: /move-database/ });

  const before = read(first, "watchword.toml");
  const taken = await createSharedDatabase();
  await install(t, { bare: true, databaseUrl: taken });
  t.match(await move(taken), { status: 1, stderr: /holds an installation already/ });
  t.match(await move(`postgres://tester:hunter2@127.0.0.1:${await freePort()}/x`), {
    status: 1,
    stderr: /^(?!.*hunter2).*ECONNREFUSED/s,
  });
  t.equal(read(first, "watchword.toml"), before, "a refused move changes nothing");

  t.match(await move(url), { status: 0, stdout: /Moved \d+ rows/ });
  t.notOk(existsSync(join(first.dir, "watchword.db")), "the old counters cannot come back into use");
  daemon = await first.start();
  t.same([await logIn(0), await logIn(1)], ["Access-Reject", "Access-Accept"]);
  await daemon.stop();

  const bundle = join(first.dir, "bundle");
  const prepared = await first.run(`node prepare ${bundle} --passphrase-stdin`, "open sesame\n");
  t.match(prepared, { status: 0, stderr: /other hosts cannot reach/ });
  const joining = (node, passphrase) => node.run(`node join ${bundle} --passphrase-stdin`, `${passphrase}\n`);
  t.match(await joining(first, "open sesame"), { status: 1, stderr: /in use/ });
  t.match(await joining(second, "wrong"), { status: 1, stderr: /passphrase does not open/ });
  t.match(await joining(second, "open sesame"), { status: 0, stdout: /Joined/ });
  t.not(read(second, "node-id"), read(first, "node-id"));
  t.match(readdirSync(second.dir).join(), /before-join/, "its own keys are kept aside");

  // It has the first node's ports now.
  daemon = second.launch("serve");
  t.teardown(() => (daemon.child.kill(), daemon.ended));
  await eventually(() => daemon.stderr.includes('"ready"'));
  t.same([await logIn(1), await logIn(2)], ["Access-Reject", "Access-Accept"]);
  t.match(await first.json("node list"), [{ node: read(second, "node-id").split("\n")[0], running: true }]);
  t.equal((await second.run("audit verify")).status, 0);

  const environment = testEnvironment();
  const begin = (job) =>
    Promise.all(
      [first, second].map(({ dir }) => claimRunOnce(new Operator(folderAt(dir), environment, "cron"), job)),
    );
  t.same((await begin("nightly")).sort(), [false, true], "a job runs on one node");
  t.same((await begin("other")).sort(), [false, true]);
  environment.advance(MINUTE);
  t.same((await begin("nightly")).sort(), [false, true], "and again at its next time");
});
