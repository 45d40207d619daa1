import { readFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import t from "tap";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { startSmtp } from "../support/senders.js";
import { openTerminal } from "../support/tmux.js";
import { addAlice, refused } from "./support.js";

const policyNames = async (product) => (await product.json("policy list")).map(({ name }) => name);
const openDoors = async (product) => JSON.parse((await product.run("status --json")).stdout).open_doors;
const toml = ({ dir }) => readFileSync(join(dir, "watchword.toml"), "utf8");

t.test("harden closes what doctor and status name, and nothing else does", async (t) => {
  const product = await install(t, { bare: true });
  for (const line of ["resolver add people --type local", "realm add staff people", "init"])
    await product.succeed(line);
  await product.succeed("config set recovery.url https://2fa.example.com");
  t.same(await policyNames(product), [], "init leaves an installation in use as it is");
  const doors = await openDoors(product);
  const { stdout: report } = await product.run("doctor");
  t.ok(doors.length >= 5);
  for (const door of doors) t.match(report, new RegExp(`${door}\n +to fix: run 'watchword harden'`));

  const plan = await product.succeed("harden --dry-run");
  t.match(plan, /add the policy baseline-changes.*http\.public_url .* "https:\/\/2fa\.example\.com"/s);
  refused(t, await product.run("harden --public-url 2fa.example.com"), 1, /must be like https/);
  t.same(await openDoors(product), doors);

  t.same((await product.succeed("harden")).split("\n").slice(1), plan.split("\n").slice(1));
  t.same(await openDoors(product), []);
  t.same(
    (await product.json("policy list")).filter(({ scope }) => ["admin", "user"].includes(scope)),
    [],
  );
  const rows = await product.json("audit list");
  t.match(await product.succeed("harden"), /is in force/);
  t.same(await product.json("audit list"), rows);
});

t.test("harden keeps what an admin has set", async (t) => {
  const product = await install(t, { bare: true });
  await product.succeed("policy set mine --scope authentication --action lockout=5/10m");
  await product.succeed("policy set some --scope enrollment --action changes_need_token --group pilot");
  await product.succeed("config set notice.changes false");
  t.match(await product.succeed("harden"), /These risks remain.*notice\.changes was set to false/s);
  const policies = await product.json("policy list");
  t.same(Object.keys(policies.find(({ name }) => name === "baseline-lockout").action), ["lockout_sources"]);
  t.ok(
    policies.some(({ name }) => name === "baseline-changes"),
    "a policy for some closes no door",
  );

  await product.succeed("policy disable baseline-changes");
  t.match(await product.succeed("harden"), /^Nothing to change.*baseline-changes was disabled/s);
  t.equal((await openDoors(product)).length, 2);
});

t.test("harden stores nothing if its last write fails", async (t) => {
  const product = await install(t, { bare: true });
  const before = toml(product);
  new Database(join(product.dir, "watchword.db"))
    .exec(
      `create trigger full before insert on definition when new.name = 'notice.changes'
       begin select raise(abort, 'the disk is full'); end`,
    )
    .close();
  t.match(await product.run("harden"), { status: 1, stdout: /^$/, stderr: /the disk is full/ });
  t.same([await policyNames(product), toml(product)], [[], before]);
});

t.test("the setup tool names the open doors, and closes them", needs("tmux"), async (t) => {
  const product = await install(t);
  await addAlice(product);
  await product.succeed("policy delete baseline-changes --yes");
  const terminal = await openTerminal(t);
  await terminal.start(product.dir);
  await terminal.see(/Risk +! a user's password alone/, "watchword harden");
  await terminal.press("Enter", "h");
  await terminal.see("Add the policy baseline-changes");
  await terminal.press("y");
  await terminal.see("The baseline is on");
  t.same(await openDoors(product), []);
});

t.test("a new installation starts safe, and its daemon mails the owner", async (t) => {
  const product = await install(t);
  const smtp = await startSmtp(t);
  t.same(await openDoors(product), []);
  await product.succeed("config set recovery.url https://2fa.example.com");
  t.match(toml(product), 'public_url = "https://2fa.example.com"');

  await addAlice(product, "--email", "alice@example.com");
  t.match((await product.run("doctor")).stdout, /no mail server, so nobody is told/);
  await product.succeed(
    `smtp add mail --host 127.0.0.1 --port ${smtp.port} --from 2fa@example.com --security none`,
  );
  await product.start();
  await eventually(() => smtp.mails.length > 0);
  t.match(smtp.mails, [{ to: ["alice@example.com"], body: /H1 \(hotp\) was added/ }]);

  t.match(await product.succeed("user forget-tokens alice --yes"), /still has a token/);
});
