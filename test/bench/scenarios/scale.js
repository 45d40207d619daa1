import { statSync } from "node:fs";
import { join } from "node:path";
import { compare } from "../measure.js";
import { makePeople } from "../people.js";
import { rateRow, ratioRow, whole } from "../report.js";
import { seedAudit } from "../seed.js";
import { localSite, overRadius } from "../site.js";

export const isLong = true;

async function siteOf(bench, tokens, auditRows) {
  const site = await localSite(bench, makePeople(tokens));
  await seedAudit(site, site.people, auditRows);
  await site.start();
  // By their random ids, so that logins fall all over the tables.
  return { ...site, people: site.people.toSorted((one, other) => (one.id < other.id ? -1 : 1)) };
}

export async function measure(bench) {
  const [tokens, rows] = [bench.sized(1_000_000), bench.sized(10_000_000)];
  const [small, large] = [await siteOf(bench, 10_240, 10_000), await siteOf(bench, tokens, rows)];
  const runs = await compare(bench, 40_000, { small: overRadius(small), large: overRadius(large) });
  return [
    rateRow("10,240 tokens, 10,000 audit rows", runs.small),
    rateRow(`${whole(tokens)} tokens, ${whole(rows)} audit rows`, runs.large),
    ratioRow("share of the small one's rate", runs.large, runs.small, 0.7),
    {
      what: "its database file",
      result: `${whole(statSync(join(large.dir, "watchword.db")).size / 2 ** 20)} MiB`,
    },
  ];
}
