import { parseDuration } from "../../base/duration.js";
import { Fault } from "../../base/fault.js";
import { describeUnknownName } from "../../base/suggest.js";
import { actionByRole, adminRight, rightAction, splitWords, valueAction } from "../../policy/index.js";

/** As the API names them. */
export const AUDIT_COLUMNS = [
  ...["number", "date", "action", "success", "authentication", "reason", "user", "realm", "resolver"],
  ...[
    "administrator",
    "serial",
    "token_type",
    "client",
    "client_name",
    "user_agent",
    "info",
    "action_detail",
  ],
  ...["policies", "privacyidea_server", "sig_check", "missing_line", "calling_station"],
] as const;

/** privacyIDEA's further columns. Its policies may name them, and nobody sees them here anyway. */
const ABSENT_COLUMNS = [
  ...["log_level", "clearance_level", "startdate", "duration", "thread_id", "transaction_id"],
  ...["user_agent_version", "container_serial", "container_type"],
];

function parseColumns(text: string): string[] {
  const names = splitWords(text.toLowerCase());
  const unknown = names.find((name) => ![...AUDIT_COLUMNS, ...ABSENT_COLUMNS].includes(name));
  if (unknown === undefined) return names;
  throw new Fault("invalid_input", describeUnknownName("audit column", unknown, AUDIT_COLUMNS));
}

export const HIDE_AUDIT_COLUMNS = actionByRole((scope) =>
  valueAction(
    scope,
    "hide_audit_columns",
    {
      syntax: "COLUMN COLUMN…",
      addsUp: true,
      description: "These columns of the audit log are shown empty, and cannot be searched.",
    },
    parseColumns,
  ),
);

export const AUDIT_RIGHTS = {
  read: adminRight("auditlog", "read the audit log"),
  download: adminRight("auditlog_download", "download the audit log as CSV"),
  readOwn: rightAction("user", "auditlog", "read the audit rows about themselves"),
} as const;

export const AUDIT_AGE = actionByRole((scope) =>
  valueAction(
    scope,
    "auditlog_age",
    { syntax: "SPAN", description: "Hides audit rows that are older than this, such as 30d." },
    parseDuration,
  ),
);
