import { median } from "../measure.js";
import { makePeople } from "../people.js";
import { limitRow, whole } from "../report.js";
import { seedAudit } from "../seed.js";
import { localSite, signIn } from "../site.js";

const PAGE = 15;
const TRIES = 5;

export async function measure(bench) {
  const [tokens, rows] = [bench.sized(100_000), bench.sized(1_000_000)];
  const site = await localSite(bench, makePeople(tokens));
  await seedAudit(site, site.people, rows);
  await site.start();
  const headers = await signIn(site);

  async function timePage(what, path) {
    const times = [];
    while (times.length < TRIES) {
      const started = performance.now();
      const { result } = await (await fetch(site.url + path, { headers })).json();
      times.push(performance.now() - started);
      if (!(result.value?.tokens ?? result.value?.auditdata)?.length)
        throw new Error(`${path} listed nothing`);
    }
    return limitRow(what, median(times), 100, "ms");
  }
  const middle = (count) => Math.ceil(count / PAGE / 2);
  return [
    await timePage(`${whole(tokens)} tokens: first page`, "/token/"),
    await timePage("a page in the middle", `/token/?page=${middle(tokens)}`),
    await timePage("a realm's first page", "/token/?tokenrealm=local"),
    await timePage("a search for part of a serial", "/token/?serial=*user42*"),
    await timePage(`${whole(rows)} audit rows: first page`, "/audit/"),
    await timePage("a page in the middle", `/audit/?page=${middle(rows)}`),
    await timePage("one user's rows", "/audit/?user=user42"),
    await timePage("the failures", "/audit/?success=0"),
    await timePage("one token's rows", "/audit/?serial=OATH-user42"),
    await timePage("a realm's rows", "/audit/?realm=local"),
    await timePage("a pattern of actions", "/audit/?action=RADIUS*"),
    await timePage("the last day", "/audit/?timelimit=1d"),
    await timePage("one calling station's rows", "/audit/?calling_station=198.51.100.42"),
    await timePage("one reason", "/audit/?reason=wrong_code"),
    await timePage("one type of token, which no index has", "/audit/?token_type=hotp"),
  ];
}
