import { explainAccept, type VerifiedAuditRecord } from "../../engine/audit/index.js";
import type { AUDIT_COLUMNS } from "../../engine/audit/operations/actions.js";
import { auditStatistics, exportAudit, listAudit } from "../../engine/audit/operations/audit.js";
import { type Cell, csvDownloadOf } from "../server/csv.js";
import { operationRoute, type Route } from "../server/route.js";
import { toPagingFields } from "./paging.js";

type ToCell = (row: VerifiedAuditRecord) => Cell;

const okOrFail = (holds: boolean): string => (holds ? "OK" : "FAIL");

const COLUMNS = {
  number: (row) => row.id,
  date: (row) => new Date(row.time).toISOString(),
  action: (row) => row.action,
  success: (row) => row.success,
  authentication: (row) => row.outcome,
  reason: (row) => row.reason,
  user: (row) => row.login,
  realm: (row) => row.realm,
  resolver: (row) => row.resolver,
  administrator: (row) => row.administrator,
  serial: (row) => row.serial,
  token_type: (row) => row.token_type,
  client: (row) => row.client,
  client_name: (row) => row.client_name,
  user_agent: (row) => row.user_agent,
  info: (row) => row.info,
  action_detail: (row) => row.detail,
  policies: (row) => row.policies,
  privacyidea_server: (row) => row.node,
  sig_check: (row) => okOrFail(row.sealed),
  missing_line: (row) => okOrFail(row.continuous),
  // New columns go last, for programs that read the CSV by position.
  calling_station: (row) => row.calling_station,
} satisfies Record<(typeof AUDIT_COLUMNS)[number], ToCell>;

/** A hidden column keeps its place and is empty, so that programs go on finding the others. */
const listColumns = (hidden: readonly string[]): [name: string, toCell: ToCell][] =>
  Object.entries(COLUMNS).map(([name, toCell]) => [name, hidden.includes(name) ? () => "" : toCell]);

function toAuditRecords(rows: readonly VerifiedAuditRecord[], hidden: readonly string[]): object[] {
  const columns = listColumns(hidden);
  // It is made from these two columns.
  const mayExplain = !hidden.includes("info") && !hidden.includes("token_type");
  return rows.map((row) => ({
    ...Object.fromEntries(columns.map(([name, toCell]) => [name, toCell(row)])),
    accepted_by: mayExplain ? (explainAccept(row)?.kind ?? "") : "",
  }));
}

export const auditRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/audit/",
    summary: "Search the audit log; a user sees only their own rows",
    operation: listAudit,
    present: (page) => ({
      value: {
        auditdata: toAuditRecords(page.items, page.hiddenColumns),
        auditcolumns: Object.keys(COLUMNS).filter((name) => !page.hiddenColumns.includes(name)),
        ...toPagingFields(page),
      },
    }),
  }),
  operationRoute({
    method: "GET",
    path: "/audit/statistics",
    summary: "The most frequent tokens, actions, admins and refused users",
    operation: auditStatistics,
    present: ({ since, until, serials, actions, admins, refusedUsers, refusedSerials }) => ({
      value: {
        time_start: new Date(since).toISOString(),
        time_end: new Date(until).toISOString(),
        serial: Object.fromEntries(serials),
        action: Object.fromEntries(actions),
        admin: Object.fromEntries(admins),
        validate_failed_user: Object.fromEntries(refusedUsers),
        validate_failed_serial: Object.fromEntries(refusedSerials),
      },
    }),
  }),
  operationRoute({
    method: "GET",
    path: "/audit/<csvfile>",
    summary: "Download the matching audit rows",
    operation: exportAudit,
    produces: "text/csv",
    present({ batches, hiddenColumns }, { csvfile }) {
      const cells = listColumns(hiddenColumns).map(([, toCell]) => toCell);
      return csvDownloadOf(String(csvfile), Object.keys(COLUMNS), batches, (row) =>
        cells.map((toCell) => toCell(row)),
      );
    },
  }),
];
