import { startFreeradius } from "../../support/freeradius.js";
import { compare } from "../measure.js";
import { staticLogins, staticPassword } from "../people.js";
import { radiusLoad } from "../radius-load.js";
import { rateRow, ratioRow } from "../report.js";
import { localSite, overRadius } from "../site.js";

export const peers = ["freeradius"];

export async function measure(bench) {
  const site = await localSite(bench);
  await site.start();
  const reply = ["Message-Authenticator = 0x00"];
  const freeradius = await startFreeradius({
    users: site.people.map((person) => ({ user: person.login, password: staticPassword(person), reply })),
  });
  bench.teardown(freeradius.stop);

  const { ours, theirs } = await compare(bench, 40_000, {
    ours: overRadius(site),
    theirs: (count) => radiusLoad(freeradius, staticLogins(site.people, count)),
  });
  return [
    rateRow("PIN and HOTP code, on disk", ours),
    rateRow("FreeRADIUS, static passwords", theirs),
    ratioRow("share of FreeRADIUS's rate", ours, theirs, 0.5),
  ];
}
