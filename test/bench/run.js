// npm run bench [-- [--short] SCENARIO…]
// Each file in scenarios/ exports `measure(bench)`, which resolves to rows of the table, and may name `peers`.
// One that exports `isLong` runs only when it is named.
import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { installAndBuild, installPeers } from "../../scripts/set-up.js";
import { describeMachine, tableOf } from "./report.js";

const SHORT_DIVISOR = 20;
const SCENARIOS = readdirSync(new URL("scenarios", import.meta.url)).map((file) => basename(file, ".js"));

const words = process.argv.slice(2);
const isShort = words.includes("--short");
const names = words.filter((word) => word !== "--short");

async function run(name) {
  const { measure, peers = [], isLong } = await import(`./scenarios/${name}.js`);
  if (isLong && !isShort && !names.includes(name)) return [];
  const missing = installPeers(peers);
  if (missing.length > 0) throw new Error(`it needs: sudo apt-get install ${missing.join(" ")}`);
  const teardowns = [];
  try {
    return await measure({
      rounds: isShort ? 1 : 3,
      sized: (count) => (isShort ? Math.ceil(count / SHORT_DIVISOR) : count),
      teardown: (work) => teardowns.unshift(work),
    });
  } finally {
    for (const teardown of teardowns) await teardown();
  }
}

const unknown = names.find((name) => !SCENARIOS.includes(name));
if (unknown !== undefined) {
  console.error(`There is no scenario '${unknown}'. Choose from: ${SCENARIOS.join(", ")}`);
  process.exit(2);
}
installAndBuild();
// Servers and scratch folders are removed on exit, which a signal would skip.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

const machine = describeMachine();
const rows = [];
for (const name of names.length > 0 ? names : SCENARIOS) {
  const started = performance.now();
  try {
    rows.push(...(await run(name)).map((row) => ({ scenario: name, ...row })));
    console.error(`${name}: measured in ${Math.round((performance.now() - started) / 1000)} s`);
  } catch (error) {
    console.error(`${name}: failed: ${error.message}`);
    process.exitCode = 1;
  }
}
console.log(`\n${tableOf(rows)}\n\n${machine}`);
if (isShort) console.log("A short run shows only that the scenarios work. Do not quote its figures.");
