import { compare } from "../measure.js";
import { latencyOf } from "../report.js";
import { localSite, overRadius } from "../site.js";

export async function measure(bench) {
  const site = await localSite(bench);
  await site.start();
  const { lone } = await compare(bench, 1000, { lone: overRadius(site, 1) });
  return [{ what: "one login at a time", result: latencyOf(lone) }];
}
