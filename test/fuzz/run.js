// npm run fuzz [-- TARGET… --minutes 10 --seed N --case N]
// A target makes one case from its dice, throws if an invariant is broken, and otherwise names the outcome.
import { randomInt } from "node:crypto";
import { readdirSync } from "node:fs";
import { parseArgs } from "node:util";
import { diceFor } from "./dice.js";

const TARGETS = readdirSync(new URL("targets", import.meta.url)).map((file) => file.replace(/\.js$/, ""));
const MAX_CASE_CPU_MS = 1000;
const MAX_FINDINGS = 10;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    minutes: { type: "string", default: "10" },
    seed: { type: "string", default: String(randomInt(2 ** 32)) },
    case: { type: "string" },
  },
});
if (!positionals.every((name) => TARGETS.includes(name)) || !(Number(flags.minutes) > 0)) {
  console.error(`usage: npm run fuzz -- [${TARGETS.join("|")}]… [--minutes N] [--seed N] [--case N]`);
  process.exit(2);
}

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function fuzz(name) {
  const { runCase } = await import(`./targets/${name}.js`);
  const [end, cpuBefore] = [performance.now() + flags.minutes * 60_000, cpuMs()];
  const [outcomes, findings] = [{}, new Set()];
  let executions = 0;
  do {
    const [number, started] = [flags.case ?? executions, cpuMs()];
    executions++;
    try {
      const outcome = await runCase(diceFor(flags.seed, number));
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      if (cpuMs() - started > MAX_CASE_CPU_MS) throw new Error("one case took over a second of CPU");
    } catch (error) {
      const [kind] = error.message.split("\n");
      if (!findings.has(kind))
        console.log(`npm run fuzz -- ${name} --seed ${flags.seed} --case ${number}\n`, error);
      findings.add(kind);
    }
  } while (flags.case === undefined && performance.now() < end && findings.size < MAX_FINDINGS);

  const cpuSeconds = Math.round((cpuMs() - cpuBefore) / 1000);
  console.log({ target: name, seed: flags.seed, executions, cpuSeconds, findings: findings.size, outcomes });
  if (findings.size > 0) process.exitCode = 1;
}

for (const name of positionals.length > 0 ? positionals : TARGETS) await fuzz(name);
