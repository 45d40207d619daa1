import { compare, percentile } from "../measure.js";
import { codeLogins, makePeople } from "../people.js";
import { limitRow, rateRow, ratioRow, whole } from "../report.js";
import { localSite, overRadius } from "../site.js";
import { steadyLoad } from "../steady-load.js";

const [SECONDS, FILLING_MS] = [6, 1000];

export async function measure(bench) {
  // So many that nobody's dropped codes add up to more than their token's window.
  const site = await localSite(bench, makePeople(65_536));
  await site.start();
  const { peak } = await compare(bench, 20_000, { peak: overRadius(site) });

  const logins = codeLogins(site.people, Math.round(3 * peak.rate * SECONDS));
  const send = await steadyLoad({ port: site.radiusPort, secret: site.secret }, logins);
  const { started, ended, accepted } = await send(3 * peak.rate);
  const whileFull = accepted.filter(({ answered }) => answered > started + FILLING_MS && answered <= ended);
  const served = { rate: (1000 * whileFull.length) / (ended - started - FILLING_MS) };
  const waits = Float64Array.from(accepted, ({ sent, answered }) => answered - sent).sort();
  return [
    rateRow("peak", peak),
    {
      what: `served of ${whole((1000 * logins.length) / (ended - started))}/s`,
      result: `${whole(served.rate)}/s`,
    },
    ratioRow("share of the peak", served, peak, 0.8),
    limitRow("longest wait of a served login", percentile(waits, 1), 3000, "ms"),
  ];
}
