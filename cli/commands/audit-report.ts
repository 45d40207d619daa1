import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { readAuditReport, type ReportLine } from "../../engine/audit/operations/report.js";
import { formatTime } from "../../tui/text/format.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import {
  type Columns,
  csvLines,
  csvOption,
  type JsonFlags,
  jsonOption,
  mapAsync,
  printList,
} from "../terminal/listing.js";
import { print, printAll, warn } from "../terminal/output.js";
import { isoTime, localTime } from "../terminal/time.js";
import { fromOption, type PeriodFlags, refuseEmptyPeriod, untilOption } from "./audit-period.js";

interface ReportFlags extends JsonFlags, PeriodFlags {
  readonly from: number;
  readonly csv?: boolean;
}

const FIELDS = ["section", "who", "where", "what", "count", "first", "last", "intact"] as const;

const lineJson = (line: ReportLine) => ({ ...line, first: isoTime(line.first), last: isoTime(line.last) });
type Line = ReturnType<typeof lineJson>;

const formatWho = ({ who, intact }: Line): string => (intact ? who : `${who} (NOT INTACT)`);

const loginColumns = (what: string): Columns<Line> => ({
  WHO: formatWho,
  WHERE: (it) => it.where,
  [what]: (it) => it.what,
  LOGINS: (it) => it.count,
  FIRST: (it) => localTime(it.first),
  LAST: (it) => localTime(it.last),
});

const CHANGE_COLUMNS: Columns<Line> = {
  TIME: (it) => localTime(it.first),
  WHO: formatWho,
  WHERE: (it) => it.where,
  WHAT: (it) => it.what,
};

async function printSections(logins: readonly Line[], changes: AsyncIterable<Line>): Promise<void> {
  const inSection = (wanted: Line["section"]) => logins.filter(({ section }) => section === wanted);
  const sections = [
    ["Who logged in where", inSection("logins"), loginColumns("BY")],
    ["Who logged in without a second factor", inSection("without_second_factor"), loginColumns("HOW")],
    ["Who changed what", changes, CHANGE_COLUMNS],
  ] as const;
  for (const [title, lines, columns] of sections) {
    print("", title);
    await printList(lines, {}, { columns, none: "Nobody.", isNoneAResult: true });
  }
}

async function report(operator: Operator, flags: ReportFlags): Promise<void> {
  const { from, until = operator.environment.now() } = flags;
  refuseEmptyPeriod({ from, until });
  const found = await operator.perform(readAuditReport, { since: from, until });
  const remarks = found.mayBePruned ? ["the log was pruned, so rows of this period may be missing"] : [];
  const logins = found.logins.map(lineJson);
  let isIntact = logins.every(({ intact }) => intact);
  const changes = mapAsync(found.changes, (line) => {
    isIntact &&= line.intact;
    return lineJson(line);
  });
  async function* allLines(): AsyncGenerator<Line> {
    yield* logins;
    yield* changes;
  }
  if (flags.csv ?? flags.json) {
    warn(remarks);
    await (flags.csv
      ? printAll(csvLines(FIELDS, allLines()))
      : printList(allLines(), flags, { columns: {}, none: "" }));
  } else {
    const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    print(`Watchword audit report, ${formatTime(from)} to ${formatTime(until)} (${zone})`);
    print(...remarks.map((remark) => `Warning: ${remark}.`));
    await printSections(logins, changes);
  }
  if (!isIntact)
    throw new CommandFailed("some rows of the report are not intact", "run 'watchword audit verify'");
}

export function defineReport(command: Command): void {
  command
    .description("for an auditor: who logged in where, who without a second factor, and who changed what")
    .addOption(fromOption().makeOptionMandatory())
    .addOption(untilOption())
    .addOption(jsonOption())
    .addOption(csvOption())
    .action(operatorAction(report));
}
