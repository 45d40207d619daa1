import { httpLoad } from "../http-load.js";
import { compare } from "../measure.js";
import { codeLogins } from "../people.js";
import { rateRow, ratioRow } from "../report.js";
import { localSite, overRadius } from "../site.js";

export async function measure(bench) {
  const site = await localSite(bench);
  await site.start();
  const { http, radius } = await compare(bench, 20_000, {
    http: (count) => httpLoad(site.url, codeLogins(site.people, count)),
    radius: overRadius(site),
  });
  return [
    rateRow("/validate/check, keep-alive", http),
    rateRow("RADIUS", radius),
    ratioRow("share of the RADIUS rate", http, radius, 0.6),
  ];
}
