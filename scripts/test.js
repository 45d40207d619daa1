// npm test [-- FILE_OR_FOLDER…]
// Each test file is a program that uses tap. They are run directly, because tap's own runner puts a
// TypeScript loader into every process, the daemons under test included.
import { execFile } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { installAndBuild, installPeers } from "./set-up.js";

const TIMEOUT_SECONDS = 600;

function testFilesIn(path) {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true }).filter((name) => name.endsWith(".test.js"));
  return names.sort().map((name) => join(path, name));
}

function run(file) {
  const env = { ...process.env, TAP_TIMEOUT: String(TIMEOUT_SECONDS) };
  const options = { env, timeout: 2 * TIMEOUT_SECONDS * 1000, maxBuffer: Infinity };
  return new Promise((done) => {
    execFile(process.execPath, [file], options, (error, stdout, stderr) => done({ error, stdout, stderr }));
  });
}

const totals = { passed: 0, failed: 0, skipped: 0 };

async function runAndReport(file) {
  const started = performance.now();
  const { error, stdout, stderr } = await run(file);
  const summary = stdout.match(/^# \{ total: .*\}$/gm)?.at(-1) ?? "";
  const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(summary)?.[1] ?? 0);
  const skips = stdout.match(/^\s*ok .*# SKIP.*$/gm) ?? [];
  // A file that crashes, or asserts nothing, has failed too.
  const failed = Math.max(count("fail"), Number(error !== null || count("total") === 0));
  totals.passed += count("pass");
  totals.failed += failed;
  totals.skipped += skips.length;
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(`${failed > 0 ? "FAIL" : "ok  "} ${file} (${count("pass")} passed, ${seconds} s)`);
  for (const skip of skips) console.log(`     ${skip.trim()}`);
  if (failed > 0) console.log(stdout.replace(/^\s*ok \d+.*\n/gm, "") + stderr);
}

installAndBuild();
const missing = installPeers();
const waiting = (process.argv.length > 2 ? process.argv.slice(2) : ["test"]).flatMap(testFilesIn);
await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    while (waiting.length > 0) await runAndReport(waiting.shift());
  }),
);

if (missing.length > 0) console.log(`To run the skipped suites: sudo apt-get install ${missing.join(" ")}`);
const skipsFail = Boolean(process.env.CI) && totals.skipped > 0;
if (skipsFail) console.log("Under CI a skipped suite is a failure.");
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 || totals.passed === 0 || skipsFail ? 1 : 0;
