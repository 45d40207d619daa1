// npm test [-- [--quick] [--lint] [--packaged-node] FILE_OR_FOLDER…]
// Each test file is a program that uses tap. tap's own runner is not used, because it puts a
// TypeScript loader into every process, the daemons under test included.
import { execFile } from "node:child_process";
import { availableParallelism, cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { missingPackages } from "../test/support/peers.js";
import { ProcessPool } from "../test/support/process-pool.js";
import { build, install, installPeers } from "./set-up.js";
import {
  findTestFiles,
  isOnLoginPath,
  isQuick,
  longestFirst,
  looksAtProcess,
  runsWithWorkers,
  saveDurations,
  uses,
} from "./testing/files.js";

const TIMEOUT_SECONDS = 600;
const CORES = availableParallelism();
const MAX_RUNNING = 3 * CORES;
const LOAD_CHECK_MS = 300;

const { values: flags, positionals: paths } = parseArgs({
  options: { quick: { type: "boolean" }, lint: { type: "boolean" }, "packaged-node": { type: "boolean" } },
  allowPositionals: true,
});
const totals = { passed: 0, failed: 0, skipped: 0 };
const durations = {};
const running = new Set();
let hasLintFailed = false;

const secondsSince = (start) => Math.round((performance.now() - start) / 100) / 10;

function start(job) {
  const ended = job().finally(() => running.delete(ended));
  running.add(ended);
}

async function lint() {
  const started = performance.now();
  const { error, output } = await new Promise((done) => {
    execFile("npm", ["run", "--silent", "lint"], { maxBuffer: Infinity }, (error, stdout, stderr) =>
      done({ error, output: stdout + stderr }),
    );
  });
  console.log(error ? `FAIL lint\n${output}` : `ok   lint (${secondsSince(started)} s)`);
  hasLintFailed = error !== null;
  totals.failed += Number(hasLintFailed);
}

function createPool(program, { cwd, variables } = {}) {
  const env = { ...process.env, TAP_TIMEOUT: String(TIMEOUT_SECONDS), ...variables };
  return new ProcessPool(program, ["scripts/testing/file-runner.js"], { cwd, env });
}

/** A `variant` is a second run of a file. Its passes repeat others, so the total leaves them out. */
async function runTestFile(file, pool, variant) {
  const started = performance.now();
  const job = pool.start({ file, env: looksAtProcess(file) ? {} : { WATCHWORD_TEST_POOLED_DAEMON: "1" } });
  const timer = setTimeout(() => job.kill("SIGTERM"), 2 * TIMEOUT_SECONDS * 1000);
  const { status, stdout, stderr } = await job.ended.finally(() => clearTimeout(timer));
  const seconds = secondsSince(started);
  const summary = stdout.match(/^# \{ total: .*\}$/gm)?.at(-1) ?? "";
  const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(summary)?.[1] ?? 0);
  const skips = stdout.match(/^\s*ok .*# SKIP.*$/gm) ?? [];
  // A file that crashes, or asserts nothing, has failed too.
  const failed = Math.max(count("fail"), Number(status !== 0 || count("total") === 0));
  totals.failed += failed;
  totals.skipped += skips.length;
  if (!variant) {
    totals.passed += count("pass");
    durations[file] = seconds;
  }
  const name = variant ? `${file} ${variant}` : file;
  console.log(`${failed > 0 ? "FAIL" : "ok  "} ${name} (${count("pass")} passed, ${seconds} s)`);
  for (const skip of skips) console.log(`     ${skip.trim()}`);
  if (failed === 0) return;
  console.log(stdout.replace(/^\s*ok \d+.*\n/gm, "") + stderr);
  const earlier = job.earlierOrders.map((order) => order.file);
  if (earlier.length > 0)
    console.log(
      `If \`node ${file}\` passes, suspect what ran before it in its process: ${earlier.join(" ")}`,
    );
}

const idleMs = () => cpus().reduce((sum, { times }) => sum + times.idle, 0);

async function hasIdleCore() {
  const before = idleMs();
  await sleep(LOAD_CHECK_MS);
  return idleMs() - before > LOAD_CHECK_MS / 3;
}

/** One job for each core, and more while a core is idle: many tests spend their time waiting. */
async function runAll(jobs) {
  for (const job of jobs) {
    while (running.size >= CORES) {
      const hasRoom = await Promise.race([...running, hasIdleCore()]);
      if (hasRoom && running.size < MAX_RUNNING) break;
    }
    if (hasLintFailed) break;
    start(job);
  }
  await Promise.all(running);
}

async function findPackagedNode() {
  const node = (await import("./testing/packaged-node.js")).preparePackagedNode();
  if (!node) console.log("The package's Node is for Linux on amd64 or arm64, so no test runs on it here.");
  return node;
}

// Ending by `exit` stops the shared server and removes the scratch folders.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

const found = (paths.length > 0 ? paths : ["test"]).flatMap(findTestFiles);
const files = longestFirst(flags.quick ? found.filter(isQuick) : found);
install();
const missing = flags.quick ? [] : installPeers();
const packagedNode = flags["packaged-node"] ? await findPackagedNode() : undefined;
if (flags.lint) start(lint);
build();
if (files.some((file) => uses(file, "postgres")) && missingPackages(["postgres"]).length === 0)
  await (await import("../test/support/postgres.js")).shareNewPostgres();

const pool = createPool(process.execPath);
const packagedPool = packagedNode && createPool(packagedNode.program, { cwd: packagedNode.copyProject() });
const workersPool = createPool(process.execPath, { variables: { WATCHWORD_WORKERS: "4" } });
await runAll(
  files.flatMap((file) => [
    () => runTestFile(file, pool),
    ...(packagedPool && isOnLoginPath(file)
      ? [() => runTestFile(file, packagedPool, `on Node ${packagedNode.version}`)]
      : []),
    ...(runsWithWorkers(file) ? [() => runTestFile(file, workersPool, "with four workers")] : []),
  ]),
);
saveDurations(durations);

if (hasLintFailed) console.log("The linters found faults, so no further test was started.");
if (missing.length > 0) console.log(`To run the skipped suites: sudo apt-get install ${missing.join(" ")}`);
const skipsFail = Boolean(process.env.CI) && totals.skipped > 0;
if (skipsFail) console.log("Under CI a skipped suite is a failure.");
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 || totals.passed === 0 || skipsFail ? 1 : 0;
