import { existsSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { answering, logIn, setPolicy, withHotp } from "../e2e/support.js";
import { eventually } from "../support/environment.js";
import { needs } from "../support/peers.js";
import { install } from "../support/product.js";
import { editConfig, installWithRule } from "./support.js";

t.test(
  "after SIGKILL it starts among the leftovers, and has lost nothing",
  needs("radclient", "oathtool"),
  async (t) => {
    const product = await install(t);
    const nextCode = await withHotp(product, "user add alice", "4711");
    await setPolicy(product, "challenge_response=hotp");
    const leftovers = () =>
      ["control.sock", "watchword.db-wal"].filter((name) => existsSync(join(product.dir, name)));

    const killed = await product.start();
    const spent = `4711${nextCode()}`;
    t.equal((await logIn(product, "alice", spent)).code, "Access-Accept");
    const challenge = await logIn(product, "alice", "4711");
    await killed.stop("SIGKILL");
    t.same(leftovers(), ["control.sock", "watchword.db-wal"]);

    const daemon = await product.start();
    t.equal((await logIn(product, "alice", spent)).code, "Access-Reject", "the code is still spent");
    const answer = await logIn(product, "alice", nextCode(), answering(challenge));
    t.equal(answer.code, "Access-Accept", "the challenge is still open");
    const rows = await product.json("audit list --action RADIUS*");
    t.same(
      rows.map(({ outcome }) => outcome),
      ["accept", "challenge", "reject", "accept"],
    );
    t.match(await product.succeed("audit verify"), "is intact");

    t.has(await daemon.stop("SIGTERM"), { status: 0 });
    t.same(leftovers(), [], "SIGTERM leaves none");
  },
);

t.test("SIGHUP", needs("radclient"), async (t) => {
  const product = await installWithRule(t);
  const daemon = await product.start();
  function hangUp() {
    const from = daemon.stderr.length;
    daemon.child.kill("SIGHUP");
    return eventually(() => /.*configuration.*\n/.exec(daemon.stderr.slice(from))?.[0], "the reload");
  }

  await t.test("takes up a changed reply rule", async (t) => {
    editConfig(product, '"first"', '"second"');
    t.equal(await product.filterId(), "first");
    t.match(await hangUp(), '"configuration reloaded"');
    t.equal(await product.filterId(), "second");
  });

  await t.test("keeps the last good configuration, and names the broken line", async (t) => {
    editConfig(product, '"second"', '"third');
    t.match(await hangUp(), /watchword\.toml:\d+.*the last good one stays/);
    t.equal(await product.filterId(), "second");
  });

  await t.test("says when a change needs a restart, and takes up the rest", async (t) => {
    editConfig(product, '"third', '"third"');
    editConfig(product, "reject_delay = 0", "reject_delay = 1");
    t.match(await hangUp(), "need a restart");
    t.equal(await product.filterId(), "third");
  });
});
