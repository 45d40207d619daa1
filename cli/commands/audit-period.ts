// The flags `--from` and `--until` of the audit commands.
import { InvalidArgumentError, Option } from "commander";
import { UsageError } from "../terminal/errors.js";

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{3})?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/;
const START_OF_DAY = "00:00:00.000";
const END_OF_DAY = "23:59:59.999";

export interface PeriodFlags {
  readonly from?: number;
  readonly until?: number;
}

/** Without a zone it is this host's time, as the tables show it. `padding` fills in the digits that are left out. */
export function parseTime(text: string, padding = START_OF_DAY): number {
  const [, day = "", clock = "", zone = ""] = TIME.exec(text.trim()) ?? [];
  const time = Date.parse(`${day}T${clock}${padding.slice(clock.length)}${zone}`);
  // `Date.parse` takes the 31st of February for a day in March.
  if (!Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw new InvalidArgumentError("It must be like 2030-01-31, '2030-01-31 08:00' or 2030-01-31T08:00Z.");
}

export const fromOption = (): Option =>
  new Option("--from <time>", "from this day or time on, such as 2030-01-31 or '2030-01-31 08:00'").argParser(
    (text) => parseTime(text),
  );

export const untilOption = (): Option =>
  new Option("--until <time>", "up to and including this day or time").argParser((text) =>
    parseTime(text, END_OF_DAY),
  );

export function refuseEmptyPeriod({ from = -Infinity, until = Infinity }: PeriodFlags): void {
  if (from > until) throw new UsageError("--from is after the end of the period");
}
