import { spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, lstatSync, readdirSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative } from "node:path";
import t from "tap";
import { logIn, needsMounts, withHotp, withMount } from "../e2e/support.js";
import { eventually } from "../support/environment.js";
import { install, PROGRAM } from "../support/product.js";
import { scratch } from "../support/scratch.js";

const NOBODY = 65_534;

const namesIn = (dir) => readdirSync(dir, { recursive: true });
const foreignFilesIn = (dir) =>
  namesIn(dir).filter((name) => {
    const { uid, gid } = lstatSync(join(dir, name));
    return uid !== NOBODY || gid !== NOBODY;
  });

/** The project is mounted elsewhere, since it may lie in a home folder that the account cannot enter. */
async function serveAsNobody(t, { dir }) {
  const [project] = createRequire(import.meta.url)
    .resolve("tap")
    .split("/node_modules/");
  const place = scratch();
  const account = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
  const serve = [process.execPath, join(place, relative(project, PROGRAM)), "--dir", dir, "serve"];
  const child = spawn(...withMount(project, place, [...account, ...serve]), { cwd: dir });
  const ended = once(child, "close");
  const stop = () => (child.kill(), ended);
  t.teardown(stop);
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  await eventually(() => {
    if (child.exitCode !== null) throw new Error(`the daemon ended: ${log}`);
    return log.includes('"ready"');
  }, "the daemon");
  return stop;
}

const options = needsMounts("radclient", "oathtool");

t.test("root's commands leave every file to the folder's owner", options, async (t) => {
  const product = await install(t, { bare: true });
  const { dir } = product;
  for (const name of readdirSync(dir)) {
    if (name !== "watchword.toml") rmSync(join(dir, name), { recursive: true });
  }
  for (const path of [dir, join(dir, "watchword.toml")]) chownSync(path, NOBODY, NOBODY);

  await product.succeed("init");
  await product.succeed("client secret localhost --secret-stdin --yes", product.secret);
  const nextCode = await withHotp(product, "user add alice", "4711");
  t.same(foreignFilesIn(dir), [], "without a daemon");

  await (await product.start()).stop("SIGKILL");
  t.ok(namesIn(dir).includes("watchword.db-wal"));
  t.same(foreignFilesIn(dir), [], "and what a daemon leaves that root ran and killed");

  const stop = await serveAsNobody(t, product);
  t.equal((await logIn(product, "alice", `4711${nextCode()}`)).code, "Access-Accept");

  const { secret } = await product.json("client add switch --address 127.0.0.2");
  const nextOfBob = await withHotp(product, "user add bob", "0815");
  t.same(foreignFilesIn(dir), [], "beside the owner's daemon");
  const fromSwitch = { secret, timeoutSeconds: 2, attributes: { "Packet-Src-IP-Address": "127.0.0.2" } };
  const reply = await eventually(
    async () => (await logIn(product, "bob", `0815${nextOfBob()}`, fromSwitch)).code,
  );
  t.equal(reply, "Access-Accept", "which takes up the new client and user");
  t.same(await stop(), [0, null]);
});
