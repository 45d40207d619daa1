import { DAY, SECOND } from "../duration.js";
import { build, statement } from "../store/sql.js";
import { noInput, operation } from "./operation.js";

const [FEWEST_TOKENS, MOST_TOKENS] = [5, 1000];

/** By how many seconds other clocks are ahead of this host's. Undefined where there is nothing to tell by. */
export interface OtherClocks {
  readonly database: number | undefined;
  /** The median of the time-based tokens that were used in the last day. */
  readonly tokens: number | undefined;
  readonly newestAuditRow: number | undefined;
}

export const readOtherClocks = operation(noInput, async (call): Promise<OtherClocks> => {
  call.requireLocal();
  const { database, now } = call.services;
  const aheadBy = (time: number | undefined) =>
    time === undefined ? undefined : Math.round((time - now()) / SECOND);
  const serverTime = statement<{ time: number }>(
    "select (extract(epoch from clock_timestamp()) * 1000)::bigint as time",
  );
  const server = aheadBy(
    database.dialect === "postgres" ? (await database.all(serverTime))[0]?.time : undefined,
  );
  const [newest] = await database.all(
    build.selectFrom("audit").select("time").orderBy("id", "desc").limit(1),
  );
  const used = await database.background.all(
    build
      .selectFrom("token")
      .select("info")
      .where("last_used", ">", call.now - DAY)
      .where("info", "like", '%"timeShift"%')
      .limit(MOST_TOKENS),
  );
  const shifts = used
    .map(({ info }) => Number((JSON.parse(info) as { timeShift?: string }).timeShift))
    .sort((a, b) => a - b);
  return {
    database: server,
    tokens: shifts.length < FEWEST_TOKENS ? undefined : shifts[Math.floor(shifts.length / 2)],
    newestAuditRow: aheadBy(newest?.time),
  };
});
