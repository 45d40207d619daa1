import { closeSync, fsyncSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { compare, timeRequests } from "../measure.js";
import { latencyOf, milliseconds } from "../report.js";
import { localSite, overRadius } from "../site.js";

const ALLOWANCE_MS = 2;

async function diskSyncs(dir, count) {
  const [file, page] = [openSync(join(dir, "syncs"), "w"), Buffer.alloc(4096)];
  const { run } = await timeRequests(count, 1, () => (writeSync(file, page), fsyncSync(file)));
  closeSync(file);
  return run;
}

export async function measure(bench) {
  const site = await localSite(bench);
  await site.start();
  await overRadius(site)(bench.sized(10_000));
  const { lone, sync } = await compare(bench, 2000, {
    lone: overRadius(site, 1),
    sync: (count) => diskSyncs(site.dir, count),
  });
  const above = lone.p99 - sync.p99;
  return [
    { what: "one login at a time", result: latencyOf(lone) },
    { what: "one disk sync", result: latencyOf(sync) },
    {
      what: "p99 above the sync's",
      result: milliseconds(above),
      wanted: `at most ${ALLOWANCE_MS} ms`,
      isMissed: above > ALLOWANCE_MS,
    },
  ];
}
