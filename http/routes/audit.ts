import type { CheckedRecord } from "../../engine/audit/search.js";
import { listAudit } from "../../engine/operations/audit.js";
import { RIGHTS } from "../../engine/policy/catalogue.js";
import { pagingOf } from "../paging.js";
import { operationRoute, type Route } from "../route.js";

const okOrFail = (holds: boolean): string => (holds ? "OK" : "FAIL");

function auditRecord(row: CheckedRecord): object {
  return {
    number: row.id,
    date: new Date(row.time).toISOString(),
    action: row.action,
    success: row.success,
    authentication: row.outcome,
    reason: row.reason,
    user: row.login,
    realm: row.realm,
    resolver: row.resolver,
    administrator: row.administrator,
    serial: row.serial,
    token_type: row.token_type,
    client: row.client,
    client_name: row.client_name,
    user_agent: row.user_agent,
    info: row.info,
    action_detail: row.detail,
    policies: row.policies,
    privacyidea_server: row.node,
    sig_check: okOrFail(row.sealed),
    missing_line: okOrFail(row.continuous),
  };
}

export const auditRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/audit/",
    summary: "Search the audit log",
    right: RIGHTS.readAudit,
    operation: listAudit,
    present: (page) => ({ value: { auditdata: page.items.map(auditRecord), ...pagingOf(page) } }),
  }),
];
