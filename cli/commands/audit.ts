import { type Command, Option } from "commander";
import { readCursorFile, writeCursorFile } from "../../admin/audit/cursor-file.js";
import {
  type AuditSearch,
  findIdBeforeLast,
  followAudit,
  readAuditRows,
  readAuditStretch,
} from "../../admin/audit/read.js";
import type { Operator } from "../../admin/operator.js";
import { describeAuditRow, toPublicRecord, type VerifiedAuditRecord } from "../../engine/audit/index.js";
import { parseAddress } from "../../engine/base/network.js";
import { splitUserName } from "../../engine/users/operations/list-users.js";
import { wholeNumber, withFlagNames } from "../flags.js";
import { operatorAction } from "../invocation.js";
import { CommandFailed } from "../terminal/errors.js";
import {
  csvLines,
  csvOption,
  type JsonFlags,
  jsonOption,
  listLines,
  mapAsync,
  type Table,
} from "../terminal/listing.js";
import { counted, print, printAll, tryToPrintAll } from "../terminal/output.js";
import { progressBar, withProgress } from "../terminal/progress.js";
import { isoTime, localTime } from "../terminal/time.js";
import { defineForward } from "./audit-forward.js";
import { fromOption, type PeriodFlags, refuseEmptyPeriod, untilOption } from "./audit-period.js";
import { definePrune } from "./audit-prune.js";
import { defineReport } from "./audit-report.js";

const ROWS_BEFORE_FOLLOWING = 10;
const MAX_LAST = 10_000_000;

interface ListFlags extends JsonFlags, PeriodFlags {
  readonly user?: string;
  readonly realm?: string;
  readonly serial?: string;
  readonly client?: string;
  readonly callingStation?: string;
  readonly admin?: string;
  readonly action?: string;
  readonly outcome?: string;
  readonly reason?: string;
  readonly failed?: boolean;
  readonly since?: string;
  readonly last?: number;
  readonly follow?: boolean;
  readonly csv?: boolean;
  readonly cursor?: string;
}

const rowJson = (row: VerifiedAuditRecord) => ({
  ...toPublicRecord(row),
  intact: row.sealed && row.continuous,
});
type Row = ReturnType<typeof rowJson>;

/** Scripts go by position too, so a new column comes last. */
const CSV_COLUMNS = [
  ...(["id", "time", "node", "action", "success", "outcome", "reason", "detail", "info"] as const),
  ...(["user", "realm", "resolver", "serial", "token_type", "admin", "client", "client_name"] as const),
  ...(["calling_station", "user_agent", "policies", "kind", "seq", "hash", "intact"] as const),
];

const TABLE: Table<Row> = {
  columns: {
    TIME: (it) => localTime(it.time),
    ACTION: (it) => it.action,
    FROM: (it) => it.admin || it.client_name || it.client,
    STATION: (it) => it.calling_station,
    USER: (it) => (it.user && it.realm ? `${it.user}@${it.realm}` : it.user),
    SERIAL: (it) => it.serial,
    OUTCOME: (it) => (it.intact ? it.outcome : `${it.outcome} (NOT INTACT)`),
    REASON: (it) => it.reason,
    DETAIL: (it) => (it.outcome === "failed" ? it.info : describeAuditRow(it)),
  },
  none: "There are no such rows.",
};

/** For `--follow`, which cannot align columns because it does not know the rows to come. */
const formatRow = (row: Row): string =>
  Object.values(TABLE.columns)
    .map((getCell) => String(getCell(row)) || "-")
    .join("  ");

/** The log keeps a name apart from its realm. A name alone is looked for in every realm. */
async function buildUserFilter(operator: Operator, { user, realm }: ListFlags): Promise<AuditSearch> {
  const name = user === undefined ? undefined : await operator.perform(splitUserName, { user, realm });
  return name && name.login !== user
    ? { user: name.login, realm: name.realm }
    : { user, realm: realm?.toLowerCase() };
}

async function buildSearch(operator: Operator, flags: ListFlags): Promise<AuditSearch> {
  const { serial, client, action, reason } = flags;
  const address = parseAddress(client ?? "")?.toString();
  return {
    ...(await buildUserFilter(operator, flags)),
    ...(address === undefined ? { client_name: client } : { client: address }),
    calling_station: flags.callingStation,
    serial,
    action,
    reason,
    administrator: flags.admin,
    authentication: flags.outcome?.toUpperCase(),
    success: flags.failed && false,
    timelimit: flags.since,
    start: flags.from === undefined ? undefined : isoTime(flags.from),
    end: flags.until === undefined ? undefined : isoTime(flags.until),
  };
}

function formatRows(records: AsyncIterable<VerifiedAuditRecord>, flags: ListFlags): AsyncIterable<string> {
  const rows = mapAsync(records, rowJson);
  if (flags.follow) return mapAsync(rows, flags.json ? (row) => JSON.stringify(row) : formatRow);
  return flags.csv ? csvLines(CSV_COLUMNS, rows) : listLines(rows, flags, TABLE);
}

async function printNewRows(
  operator: Operator,
  search: AuditSearch,
  file: string,
  flags: ListFlags,
): Promise<void> {
  const saved = readCursorFile(file);
  const { rows, cursor } = await readAuditStretch(operator, search, saved);
  // A file that cannot be written is refused before any row is printed.
  writeCursorFile(file, saved);
  if (await tryToPrintAll(formatRows(rows, flags))) writeCursorFile(file, cursor);
}

async function printRows(operator: Operator, flags: ListFlags): Promise<void> {
  refuseEmptyPeriod(flags);
  const search = await buildSearch(operator, flags);
  if (flags.cursor !== undefined) return printNewRows(operator, search, flags.cursor, flags);
  const hasStart = (flags.since ?? flags.from) !== undefined;
  const last = flags.last ?? (flags.follow && !hasStart ? ROWS_BEFORE_FOLLOWING : undefined);
  const after = last === undefined ? 0 : await findIdBeforeLast(operator, search, last);
  await printAll(formatRows((flags.follow ? followAudit : readAuditRows)(operator, search, after), flags));
}

const list = (operator: Operator, flags: ListFlags): Promise<void> =>
  withFlagNames({ timelimit: "--since" }, printRows(operator, flags));

async function verify({ config, environment }: Operator, flags: { publicKey?: string }): Promise<void> {
  const { verifyAuditLog } = await import("../../engine/engine.js");
  const { rows, heads, problems } = await withProgress((show) =>
    verifyAuditLog(config.storage, environment, flags.publicKey, (done, total) =>
      show(progressBar(done, total)),
    ),
  );
  if (problems.length > 0) {
    print(...problems);
    throw new CommandFailed("the audit log is not intact");
  }
  print(`The audit log is intact: ${counted(rows, "row")}.`);
  for (const { node, seq, hash } of heads) print(`The chain of node ${node} ends at ${seq} ${hash}`.trim());
}

export function define(audit: Command): void {
  audit
    .command("list")
    .description("list logins and changes, oldest first; * is a wildcard in filters")
    .option("--user <name>", "only about this user")
    .option("--realm <realm>", "only in this realm")
    .option("--serial <serial>", "only about this token")
    .option("--client <name-or-address>", "only from this RADIUS client or address")
    .option("--calling-station <address>", "only from this calling station (the user's own address)")
    .option("--admin <name>", "only by this admin or system account")
    .option("--action <action>", "such as 'RADIUS*' or 'watchword token*'")
    .addOption(
      new Option("--outcome <outcome>", "only logins with this outcome").choices([
        "accept",
        "challenge",
        "reject",
        "unavailable",
      ]),
    )
    .option("--reason <reason>", "such as wrong_pin")
    .option("--failed", "only what did not succeed")
    .option("--since <span>", "only the last 30m, 12h or 7d")
    .addOption(fromOption())
    .addOption(untilOption().conflicts("follow"))
    .option("-n, --last <count>", "only the newest rows", wholeNumber(0, MAX_LAST))
    .option("-f, --follow", "keep printing new rows as they arrive")
    .addOption(
      new Option("--cursor <file>", "only rows that are new since the last run with this file").conflicts([
        "until",
        "last",
        "follow",
      ]),
    )
    .addOption(jsonOption())
    .addOption(csvOption().conflicts("follow"))
    .action(operatorAction(list));
  audit
    .command("verify")
    .description("check that no row was changed, removed or inserted")
    .option("--public-key <file>", "check with this key instead of the installation's own")
    .action(operatorAction(verify));
  defineReport(audit.command("report"));
  defineForward(audit.command("forward"));
  definePrune(audit.command("prune"));
}
