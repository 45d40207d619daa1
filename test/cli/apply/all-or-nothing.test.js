import { writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import t from "tap";
import { installSite } from "./support.js";

/** A file that changes the database, clients.conf, watchword.toml and the schedule. */
async function prepare(t) {
  const site = await installSite(t);
  const text = `version: 1
settings: {DefaultOtpLen: 8}
clients: {fw: {addresses: [192.0.2.1], secret: ${site.addSecret("secret", "a-secret-0123456789")}}}
reply_rules: [{attribute: Filter-Id, value: vpn}]
schedule: {tidy: {when: "@daily", job: user-cache}}`;
  writeFileSync(site.file, text);
  return site;
}

/** Runs `apply` in a process where the first call of `fs[name]` with such a path meets a full disk. */
function applyOnFullDisk(site, name, path) {
  const preload = join(site.work, "full-disk.cjs");
  writeFileSync(
    preload,
    `const fs = require("node:fs"), real = fs.${name};
    let hasFailed = false;
    fs.${name} = (...given) => {
      if (hasFailed || !${path}.test(given[0])) return real(...given);
      hasFailed = true;
      throw Object.assign(new Error("ENOSPC"), { code: "ENOSPC", syscall: "write" });
    };
    require("node:module").syncBuiltinESMExports();`,
  );
  return site.launch(["apply", site.file], { env: { NODE_OPTIONS: `--require ${preload}` } }).ended;
}

/** Kills `apply` just before it calls `fs[name]` for the schedule's new file. */
function applyUntil(site, name) {
  const NODE_OPTIONS = `--import ${new URL("../../faults/kill-at.js", import.meta.url)}`;
  return site.launch(["apply", site.file], {
    env: { NODE_OPTIONS, KILL_AT: JSON.stringify([name, "staged"]) },
  }).ended;
}

t.test("a write that fails midway changes nothing", async (t) => {
  const site = await prepare(t);
  const before = await site.state();
  for (const [name, path] of [
    ["renameSync", /watchword\.toml/],
    ["writeFileSync", /\.staged$/],
  ]) {
    t.match(await applyOnFullDisk(site, name, path), { status: 1, stderr: /ENOSPC/ });
    t.same(await site.state(), before);
  }

  const database = new Database(join(site.dir, "watchword.db"));
  database.exec(
    "create trigger fail before insert on audit when new.success begin select raise(abort, 'full'); end",
  );
  database.close();
  t.match(await site.run(["apply", site.file]), { status: 1, stderr: /full/ });
  t.same(await site.state(), before, "the database fails once all files are written");
});

t.test("the next command undoes an apply that was killed before its commit", async (t) => {
  const site = await prepare(t);
  const before = await site.state();
  t.match(await applyUntil(site, "chmodSync"), { signal: "SIGKILL" });
  t.match(await site.run("client list"), { stdout: /^(?![^]*fw)/, stderr: /was cut off, and is undone/ });
  const { names, ...after } = await site.state();
  t.same({ ...after, names: names.filter((name) => !name.endsWith(".lock")) }, before);
});

t.test("the next command finishes one that was killed after it", async (t) => {
  const site = await prepare(t);
  t.match(await applyUntil(site, "renameSync"), { signal: "SIGKILL" });
  t.match(await site.run(["apply", site.file, "--dry-run"]), {
    status: 0,
    stdout: "Nothing to change.\n",
    stderr: /is finished/,
  });
});
