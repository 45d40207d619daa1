import type { AuditRecord } from "./entry.js";

/** The sign-in of a local admin is the one login whose row has no outcome. */
export const isLoginRow = ({ outcome, action }: AuditRecord): boolean =>
  outcome !== "" || action === "POST /auth";

/** A row as `audit list` and the feed show it. Other programs rely on these names, so fields may only be added. */
export interface PublicAuditRecord extends Omit<
  AuditRecord,
  "time" | "success" | "policies" | "login" | "administrator" | "account" | "seal"
> {
  readonly time: string;
  readonly kind: "login" | "operation";
  readonly success: boolean;
  readonly user: string;
  readonly admin: string;
  readonly policies: readonly string[];
}

export function toPublicRecord(row: AuditRecord): PublicAuditRecord {
  return {
    id: row.id,
    // Only a forged row has a time that is no date, and it must not stop a reader.
    time: new Date(Number.isNaN(new Date(row.time).getTime()) ? 0 : row.time).toISOString(),
    node: row.node,
    action: row.action,
    success: Boolean(row.success),
    outcome: row.outcome.toLowerCase() || (row.success ? "ok" : "failed"),
    reason: row.reason,
    detail: row.detail,
    info: row.info,
    user: row.login,
    realm: row.realm,
    resolver: row.resolver,
    serial: row.serial,
    token_type: row.token_type,
    admin: row.administrator,
    client: row.client,
    client_name: row.client_name,
    calling_station: row.calling_station,
    user_agent: row.user_agent,
    policies: row.policies.split(",").filter(Boolean),
    kind: isLoginRow(row) ? "login" : "operation",
    seq: row.seq,
    // In Base64 it could begin with `+`, which CSV must guard, and its case would matter in a search.
    hash: Buffer.from(row.hash, "base64").toString("hex"),
  };
}
