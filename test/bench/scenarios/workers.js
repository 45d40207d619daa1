// The busiest thread bounds the rate on a machine with enough cores, so its CPU time says more than the rate here.
import { compare, countThreadTimes } from "../measure.js";
import { rateRow, whole } from "../report.js";
import { localSite, overRadius } from "../site.js";

async function startContender(bench, workers) {
  const site = await localSite(bench, undefined, { env: { WATCHWORD_WORKERS: String(workers) } });
  const { child } = await site.start();
  return countThreadTimes(child.pid, overRadius(site));
}

const timesRow = (what, { threads: [main, ...others] }) => ({
  what,
  result: `main thread ${whole(main)} µs, busiest other ${whole(Math.max(...others))} µs, all ${whole(others.reduce((a, b) => a + b, main))} µs`,
});

export async function measure(bench) {
  const { one, four } = await compare(bench, 40_000, {
    one: await startContender(bench, 1),
    four: await startContender(bench, 4),
  });
  return [
    rateRow("one worker", one),
    timesRow("CPU time a login", one),
    rateRow("four workers", four),
    timesRow("CPU time a login", four),
    {
      what: "busiest thread, as a share of one worker's",
      result: (Math.max(...four.threads) / Math.max(...one.threads)).toFixed(2),
    },
  ];
}
