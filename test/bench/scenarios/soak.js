import { median, residentMiB } from "../measure.js";
import { limitRow, whole } from "../report.js";
import { localSite, overRadius } from "../site.js";

export const isLong = true;
const [MINUTES, LOGINS_PER_SAMPLE] = [10, 8192];

export async function measure(bench) {
  const site = await localSite(bench);
  const { child } = await site.start();
  const end = performance.now() + bench.sized(MINUTES * 60_000);
  const samples = [];
  while (performance.now() < end) {
    await overRadius(site)(LOGINS_PER_SAMPLE);
    samples.push(residentMiB(child.pid));
  }
  const fifth = (index) =>
    median(samples.slice((samples.length * index) / 5, (samples.length * (index + 1)) / 5));
  return [
    limitRow(
      `peak memory in ${whole(samples.length * LOGINS_PER_SAMPLE)} logins`,
      Math.max(...samples),
      202,
      "MiB",
    ),
    {
      what: "median of each two minutes",
      result: `${[0, 1, 2, 3, 4].map((index) => whole(fifth(index))).join(", ")} MiB`,
    },
  ];
}
