import { z } from "#zod";
import type { Permission } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation } from "../../access/operations/operation.js";
import { DAY, parseDuration } from "../../base/duration.js";
import { Fault, withLocation } from "../../base/fault.js";
import { choiceField, integerField, switchField, textField } from "../../base/fields.js";
import { findTokensByOwner, type Token } from "../../tokens/index.js";
import { personKey, type User } from "../../users/index.js";
import type { AuditFilter, OwnRows } from "../filter.js";
import { readAuditBatches, searchAudit, type VerifiedAuditRecord } from "../search.js";
import { findMostFrequentValues } from "../statistics.js";
import { AUDIT_AGE, AUDIT_RIGHTS } from "./actions.js";
import { listHiddenColumns, refuseHiddenFilters } from "./hidden-columns.js";

export const MAX_AUDIT_PAGE = 1000;
const READ_AUDIT = { admin: AUDIT_RIGHTS.read, user: AUDIT_RIGHTS.readOwn };

/** Each is one more condition in the search for a user's own rows. */
const MAX_OWN_TOKENS = 100;

const text = textField(1000).optional();
const rowNumber = integerField(0, Number.MAX_SAFE_INTEGER).optional();

/** Without a zone, UTC. */
const timeField = z
  .string()
  .regex(
    /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/,
    "must be a time such as 2030-01-31T08:00+0100",
  )
  .transform((text) => Date.parse(/T.*[Z+-]/.test(text) ? text : `${text}Z`))
  .refine((time) => !Number.isNaN(time), "is no valid time");

/** With the column names of privacyIDEA's API. `*` is a wildcard. */
export const auditFilter = z.object({
  action: text,
  authentication: text,
  reason: text,
  user: text,
  /** Here `*` is an ordinary character. */
  user_exact: text,
  /** A name or `name@realm`, in any letter case. */
  user_search: text,
  realm: text,
  resolver: text,
  administrator: text,
  serial: text,
  token_type: text,
  client: text,
  client_name: text,
  calling_station: text,
  user_agent: text,
  info: text,
  action_detail: text,
  policies: text,
  privacyidea_server: text,
  success: switchField.optional(),
  id: rowNumber,
  after: rowNumber,
  /** A time span such as `12h`. */
  timelimit: z.string().optional(),
  start: timeField.optional(),
  end: timeField.optional(),
});

const auditSearch = auditFilter.extend({
  page: integerField(1, 100_000_000).default(1),
  page_size: integerField(1, MAX_AUDIT_PAGE).default(15),
  sortorder: choiceField(["asc", "desc"]).default("desc"),
});

function ownRows(user: User, held: readonly Token[] = []): OwnRows {
  const tokens = held
    .slice(0, MAX_OWN_TOKENS)
    .map(({ serial, info }) => ({ serial, since: Date.parse(info.assignment_date ?? "") || 0 }));
  return { login: user.login, realm: user.realm, resolver: user.resolver, account: personKey(user), tokens };
}

/** `name@realm` may also stand whole in the log, as a mail address does. */
function listNameReadings(call: OperationCall, typed: string): AuditFilter["anyName"] {
  const whole = { login: typed.trim() };
  const { login, realm } = call.configuration.realms.parseName(typed);
  if (login === whole.login) return [whole];
  refuseHiddenFilters(call, { realm });
  return [whole, { login, realm }];
}

/** What the caller asks for, within what the caller may see. Every reader of the log goes through this. */
export function buildAuditFilter(
  call: OperationCall,
  permission: Permission,
  input: z.output<typeof auditFilter>,
): AuditFilter {
  const realms = call.realmsWith(permission);
  refuseHiddenFilters(call, input);
  const {
    success,
    id,
    after,
    timelimit,
    start,
    end: until,
    user,
    user_exact: login,
    user_search,
    authentication,
    action_detail,
    privacyidea_server,
    ...sameNames
  } = input;
  if (call.self && (action_detail ?? input.policies ?? input.info) !== undefined) {
    throw new Fault("forbidden", "Only an admin can search info, action_detail and policies.");
  }
  const text = {
    ...sameNames,
    login: user,
    outcome: authentication,
    detail: action_detail,
    node: privacyidea_server,
  };
  const asked =
    timelimit === undefined ? Infinity : withLocation("timelimit", () => parseDuration(timelimit));
  const age = Math.min(asked, call.value(AUDIT_AGE) ?? Infinity);
  const since = age === Infinity ? start : Math.max(call.now - age, start ?? -Infinity);
  const whose = {
    login,
    anyName: user_search === undefined ? undefined : listNameReadings(call, user_search),
    about: call.self && ownRows(call.self),
  };
  return { text, success, id, afterId: after, since, until, realms, ...whose };
}

/** The `info` of an event handler's run, an outage or an internal error may quote scripts and other servers. */
function redactForUser(row: VerifiedAuditRecord): VerifiedAuditRecord {
  const isInternal =
    row.action.startsWith("EVENT ") ||
    row.outcome === "UNAVAILABLE" ||
    /_outage$|^internal_error$/.test(row.reason);
  return { ...row, info: isInternal ? "" : row.info, detail: "", policies: "" };
}

export const listAudit = operation(
  { right: READ_AUDIT },
  auditSearch,
  async (call, { page, page_size, sortorder, ...input }) => {
    const filter = buildAuditFilter(call, call.right, input);
    const { database, audit } = call.services;
    const about = call.self && ownRows(call.self, await findTokensByOwner(database, call.self));
    const found = await searchAudit(
      database,
      audit.publicKey,
      { ...filter, about },
      {
        page,
        pageSize: page_size,
        order: sortorder,
      },
    );
    const items = call.self ? found.items.map(redactForUser) : found.items;
    return { ...found, items, hiddenColumns: listHiddenColumns(call) };
  },
);

export const exportAudit = operation(
  { event: "audit_download", right: AUDIT_RIGHTS.download },
  auditFilter,
  (call, input) => ({
    batches: readAuditBatches(
      call.services.database,
      call.services.audit.publicKey,
      buildAuditFilter(call, call.right, input),
    ),
    hiddenColumns: listHiddenColumns(call),
  }),
);

const period = z.object({
  days: integerField(1, 36_500).default(7),
  start: timeField.optional(),
  end: timeField.optional(),
});

export const auditStatistics = operation(
  { right: AUDIT_RIGHTS.read },
  period,
  async (call, { days, start, end = call.now }) => {
    const visible = buildAuditFilter(call, call.right, {});
    if (start !== undefined && start > end) throw new Fault("invalid_input", "start: lies after the end");
    const all = {
      ...visible,
      since: Math.max(start ?? end - days * DAY, visible.since ?? -Infinity),
      until: end,
    };
    const refused = { ...all, success: false, text: { outcome: "REJECT" } };
    const hidden = listHiddenColumns(call);
    const findMostFrequent = (
      column: "serial" | "action" | "administrator" | "login",
      filter: AuditFilter,
    ) =>
      hidden.includes(column === "login" ? "user" : column)
        ? Promise.resolve([])
        : findMostFrequentValues(call.services.database, column, filter);
    return {
      since: all.since,
      until: end,
      serials: await findMostFrequent("serial", all),
      actions: await findMostFrequent("action", all),
      admins: await findMostFrequent("administrator", all),
      refusedUsers: await findMostFrequent("login", refused),
      refusedSerials: await findMostFrequent("serial", refused),
    };
  },
);

/** Records a change that is made outside the engine, such as an edit of `clients.conf`. */
export const recordLocalChange = operation(
  "local_change",
  z.object({ detail: z.string() }),
  async (call, { detail }) => {
    call.note({ detail });
    call.requireLocal();
    await call.commit(() => Promise.resolve());
  },
);

/** Records that work outside the engine, such as a backup, has failed. */
export const recordLocalFailure = operation(
  "local_failure",
  z.object({ code: z.string(), message: z.string() }),
  async (call, { code, message }) => {
    call.requireLocal();
    await call.fail(code, message);
  },
);
