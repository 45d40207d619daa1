import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { chownSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import pg from "pg";
import { PEERS } from "./peers.js";
import { freePort } from "./ports.js";
import { scratch } from "./scratch.js";

/** PostgreSQL refuses to run as root. */
function serverAccount() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  return { uid: id("-u"), gid: id("-g") };
}

async function query(url, sql, values) {
  const client = new pg.Client(url);
  await client.connect();
  return client.query(sql, values).finally(() => client.end());
}

/** A PostgreSQL server of its own on loopback, or a standby of `primary`. Call `stop` in a teardown. */
export async function startPostgres({ durable = false, primary } = {}) {
  const dir = scratch();
  const port = await freePort();
  const account = serverAccount();
  if (account.uid) chownSync(dir, account.uid, account.gid);
  const run = (tool, ...args) =>
    execFileSync(join(dirname(PEERS.postgres.path), tool), ["-D", join(dir, "data"), ...args], {
      ...account,
      cwd: dir,
      stdio: "pipe",
    });
  const options = `-p ${port} -h 127.0.0.1 -k ${dir} -N 300 -c fsync=${durable ? "on" : "off"}`;
  const start = () => run("pg_ctl", "-w", "-l", join(dir, "log"), "-o", options, "start");
  const stop = () => run("pg_ctl", "-w", "-m", "immediate", "stop");
  const urlOf = (name) => `postgres://tester@127.0.0.1:${port}/${name}`;
  if (primary) run("pg_basebackup", "-d", primary.url, "-R", "-c", "fast", "--no-sync");
  else run("initdb", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync");
  start();

  let databases = 0;
  /** The URL of a new, empty database. */
  async function createDatabase() {
    const name = `test${++databases}`;
    await query(urlOf("postgres"), `create database ${name}`);
    return urlOf(name);
  }
  async function configure(setting, value) {
    await query(urlOf("postgres"), `alter system set ${setting} = '${value}'`);
    run("pg_ctl", "reload");
  }
  /** To the server and all of its backends. */
  function signal(name) {
    const [pid] = readFileSync(join(dir, "data", "postmaster.pid"), "utf8").split("\n");
    process.kill(Number(pid), name);
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    for (const child of children) {
      try {
        process.kill(Number(child), name);
      } catch (error) {
        // A backend may have ended since the list was read.
        if (error.code !== "ESRCH") throw error;
      }
    }
  }
  const promote = () => run("pg_ctl", "-w", "promote");
  return { port, url: urlOf("postgres"), start, stop, promote, signal, configure, query, createDatabase };
}

/** Starts a server for `createSharedDatabase`, in this process and in those that it starts, until it exits. */
export async function shareNewPostgres() {
  const { url, stop } = await startPostgres();
  // Before its folder is removed.
  process.prependOnceListener("exit", stop);
  return (process.env.WATCHWORD_TEST_POSTGRES = url);
}

/**
 * The URL of a new, empty database on the server that the test files share. A file that runs alone starts one.
 * A test that stops or configures its server needs `startPostgres`.
 */
export async function createSharedDatabase() {
  const server = process.env.WATCHWORD_TEST_POSTGRES ?? (await shareNewPostgres());
  const name = `test_${randomUUID().replaceAll("-", "")}`;
  await query(server, `create database ${name}`);
  return new URL(name, server).href;
}
