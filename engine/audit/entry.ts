import type { Selectable } from "#kysely";
import type { Origin } from "../base/origin.js";
import type { AuditRow } from "../db/index.js";

/** What a row says about the people and things involved. */
export interface AuditFacts {
  readonly login?: string;
  readonly realm?: string;
  readonly resolver?: string;
  /** As `personKey` gives it, since a name can pass to someone else. */
  readonly account?: string;
  readonly administrator?: string;
  readonly serial?: string;
  readonly tokenType?: string;
  /** A login's verdict: ACCEPT, CHALLENGE, REJECT or UNAVAILABLE. */
  readonly outcome?: string;
  /** A stable code for why it failed. */
  readonly reason?: string;
  /** The message that an HTTP client gets. */
  readonly info?: string;
  /** What only an admin should learn. */
  readonly detail?: string;
  readonly policies?: string;
}

export interface AuditEntry extends AuditFacts {
  readonly time: number;
  readonly origin: Origin;
  readonly success: boolean;
}

export type AuditRecord = Readonly<Selectable<AuditRow>>;

/** The columns that every row's hash covers. */
export const FIRST_COLUMNS = [
  "node",
  "seq",
  "time",
  "action",
  "success",
  "outcome",
  "reason",
  "login",
  "realm",
  "resolver",
  "administrator",
  "serial",
  "token_type",
  "client",
  "client_name",
  "user_agent",
  "info",
  "detail",
  "policies",
] as const;

/** Text columns of later releases, which are empty in older rows. A new one goes at the end. */
const ADDED_COLUMNS = ["account", "calling_station"] as const;

/** The columns that a row's hash covers, in the order in which it covers them. */
export const HASHED_COLUMNS = [...FIRST_COLUMNS, ...ADDED_COLUMNS] as const;

export const MAX_FIELD_LENGTH = 1000;
/** A quick test that lets ordinary text skip the replacement. */
const NEEDS_CARE = /[^ -~]/;
const UNSTORABLE = /[\0\p{Surrogate}]/gu;

/** Text that comes back from either database exactly as it was hashed. */
function toStorableText(text: string): string {
  if (text === "") return text;
  const cut = text.length > MAX_FIELD_LENGTH ? `${text.slice(0, MAX_FIELD_LENGTH - 1)}…` : text;
  return NEEDS_CARE.test(cut) ? cut.replace(UNSTORABLE, "\uFFFD") : cut;
}

/** An entry as plain data, which can pass to another thread: `HASHED_COLUMNS` from `time` on, as they were given. */
export type EntryValues = readonly (string | number)[];

export function toEntryValues(entry: AuditEntry): EntryValues {
  const { origin } = entry;
  return [
    entry.time,
    origin.action,
    Number(entry.success),
    entry.outcome ?? "",
    entry.reason ?? "",
    entry.login ?? "",
    entry.realm ?? "",
    entry.resolver ?? "",
    entry.administrator ?? "",
    entry.serial ?? "",
    entry.tokenType ?? "",
    origin.address ?? "",
    origin.clientName ?? "",
    origin.userAgent ?? "",
    entry.info ?? "",
    entry.detail ?? "",
    entry.policies ?? "",
    entry.account ?? "",
    origin.callingStation ?? "",
  ];
}

/** The values of `HASHED_COLUMNS`. */
export function toRowValues(entry: EntryValues, node: string, seq: number): (string | number)[] {
  const values = [node, seq];
  for (const value of entry) values.push(typeof value === "string" ? toStorableText(value) : value);
  return values;
}
