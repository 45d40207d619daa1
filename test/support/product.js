// Runs the built command and daemon on a scratch installation.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { eventually } from "./environment.js";
import { freePort } from "./ports.js";
import { ProcessPool } from "./process-pool.js";
import { scratch } from "./scratch.js";

export const PROGRAM = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** Of the client `localhost`, at 127.0.0.1. */
export const SECRET = "product-secret-0123456789";

const RUNNER = fileURLToPath(new URL("command-runner.js", import.meta.url));
const VARIABLES = {
  PATH: process.env.PATH,
  TZ: "UTC",
  NODE_V8_COVERAGE: process.env.NODE_V8_COVERAGE,
  // The same on every machine. scripts/test.js runs some files again with four.
  WATCHWORD_WORKERS: process.env.WATCHWORD_WORKERS ?? "1",
};

/** Those that tests have started, and that still run. */
const daemons = new Set();

/**
 * Starts `watchword ...words`. `stdout` and `stderr` grow as it runs, and `ended` gives
 * `{ status, signal, stdout, stderr }`. Standard input gets `input` and is closed, unless `input` is null.
 */
export function launch(words, { input = "", env = {}, cwd } = {}) {
  const child = spawn(process.execPath, [PROGRAM, ...words], {
    cwd,
    env: { ...VARIABLES, ...env },
  });
  const running = { child, stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => (running[stream] += text));
  }
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  if (words.includes("serve")) daemons.add(running);
  running.ended = once(child, "close").then(([status, signal]) => {
    process.off("exit", kill);
    daemons.delete(running);
    return { status, signal, stdout: running.stdout, stderr: running.stderr };
  });
  return running;
}

const runners = new ProcessPool(process.execPath, [RUNNER, PROGRAM], { env: VARIABLES });

/** Like `launch(...).ended`, but in a process that has the product loaded. Commands that overlap get one each. */
function runCommand(words, { input = "", env }) {
  // `legacy` hands the real standard input to a child.
  const needsOwnProcess = words.includes("legacy") && input !== "";
  if (env || input === null || needsOwnProcess) return launch(words, { input, env }).ended;
  return runners.start({ words, input }).ended;
}

/** Gives what `launch` gives, and `kill`. scripts/test.js says when no test looks at the daemon's `child`. */
function startDaemon(dir, env) {
  const words = ["--dir", dir, "serve"];
  if (env || !process.env.WATCHWORD_TEST_POOLED_DAEMON) {
    const daemon = launch(words, { env });
    return Object.assign(daemon, { kill: (signal) => daemon.child.kill(signal) });
  }
  const daemon = runners.start({ words, input: "" });
  daemons.add(daemon);
  void daemon.ended.then(() => daemons.delete(daemon));
  return daemon;
}

/** A daemon takes up to half a second to notice a changed file. */
const NOTICE_MS = 700;
const READING_VERBS = ["list", "show", "status", "test", "verify", "check", "explain", "doctor"];
const onlyReads = (words) => words.slice(0, 2).some((word) => READING_VERBS.includes(word));

/** A string is split at spaces; pass an array for words that hold any. */
const wordsOf = (line) => (typeof line === "string" ? line.split(" ") : line);

/**
 * An installation on free loopback ports, with plain HTTP, no reject delay and the client `localhost`. Unless
 * `bare`, it has the realm `local` and `admin`. `toml` is appended, and begins inside `[radius]`.
 * `prepare(dir)` runs before `init`. The daemon runs only after `start()`, and stops when the test `t` ends.
 */
export async function install(t, { bare = false, toml = "", databaseUrl, prepare, env } = {}) {
  const [dir, radiusPort, httpPort] = [scratch(), await freePort(), await freePort()];
  const write = (name, content) => {
    writeFileSync(join(dir, name), content, { mode: 0o600 });
    return join(dir, name);
  };
  const sections = [
    databaseUrl ? `[database]\nurl = "${databaseUrl}"` : "",
    `[http]\nlisten = "127.0.0.1:${httpPort}"\ntls = false`,
    `[radius]\nlisten = ["127.0.0.1:${radiusPort}"]\nreject_delay = 0`,
    toml,
  ];
  write("watchword.toml", `${sections.join("\n")}\n`);
  write("clients.conf", `client localhost {\n\tipaddr = 127.0.0.1\n\tsecret = ${SECRET}\n}\n`);

  const product = {
    dir,
    radiusPort,
    url: `http://127.0.0.1:${httpPort}`,
    secret: SECRET,
    /** Writes a file into the installation's folder, and gives its path. */
    write,
    launch: (line, options) => launch(["--dir", dir, ...wordsOf(line)], { env, ...options }),
    /**
     * Gives `{ status, stdout, stderr }`, whatever the status, once a running daemon has had time to notice.
     * Use `launch` where the process is the point.
     */
    async run(line, input) {
      const result = await runCommand(["--dir", dir, ...wordsOf(line)], { input, env });
      if (daemons.size > 0 && result.status === 0 && !onlyReads(wordsOf(line))) await sleep(NOTICE_MS);
      return result;
    },
    /** Gives standard output, and throws unless the status is 0. */
    async succeed(line, input) {
      const { status, stdout, stderr } = await product.run(line, input);
      if (status !== 0) throw new Error(`watchword ${wordsOf(line).join(" ")}: exit ${status}: ${stderr}`);
      return stdout;
    },
    json: async (line, input) => JSON.parse(await product.succeed([...wordsOf(line), "--json"], input)),
    /** Resolves when the daemon is healthy, to what `launch` gives and `stop(signal)`. */
    async start() {
      const daemon = startDaemon(dir, env);
      daemon.stop = (signal = "SIGTERM") => {
        daemon.kill(signal);
        return daemon.ended;
      };
      t.teardown(() => daemon.stop());
      await eventually(() => {
        if (!daemons.has(daemon)) throw new Error(`the daemon ended: ${daemon.stderr}`);
        return fetch(`${product.url}/healthz`).then(
          ({ ok }) => ok,
          () => false,
        );
      }, "the daemon");
      return daemon;
    },
  };
  prepare?.(dir);
  const password = /Password +(\S+)/.exec(await product.succeed(bare ? "init --bare" : "init"))?.[1];
  product.admin = password && { username: "admin", password };
  return product;
}
