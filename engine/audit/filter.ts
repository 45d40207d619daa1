import { type RawBuilder, sql } from "#kysely";
import { type Database, sqlIn, sqlMatches } from "../db/index.js";
import type { AuditCursor } from "./cursor.js";
import type { AuditRecord } from "./entry.js";

export type AuditTextColumn = {
  [C in keyof AuditRecord]: AuditRecord[C] extends string ? C : never;
}[keyof AuditRecord];

/** One account under its present name, even if that holds a `*`. */
export interface OwnRows extends Pick<AuditRecord, "login" | "realm" | "resolver" | "account"> {
  /** A row that names no account belongs to this one only if it is about one of these tokens, after `since`. */
  readonly tokens: readonly { readonly serial: string; readonly since: number }[];
}

export interface AuditFilter {
  /** `*` is a wildcard. */
  readonly text: Partial<Record<AuditTextColumn, string>>;
  /** Exactly this name, even if it holds a `*`. */
  readonly login?: string;
  /** The rows of any of these names, in any letter case. */
  readonly anyName?: readonly { readonly login: string; readonly realm?: string }[];
  readonly id?: number;
  readonly afterId?: number;
  readonly between?: { readonly after: AuditCursor; readonly upTo: AuditCursor };
  readonly since?: number;
  readonly until?: number;
  readonly success?: boolean;
  readonly realms?: readonly string[];
  readonly about?: OwnRows;
}

/** The text columns of the index `audit_kind`. */
const KIND_COLUMNS = ["action", "realm", "administrator", "client"];

const listTextFilters = ({ text }: AuditFilter): [string, string][] =>
  Object.entries<string | undefined>(text).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );

/** Whether only rows that have a calling station can match. The index `audit_station` holds no others. */
const namesStation = ({ text }: AuditFilter): boolean => /[^*]/.test(text.calling_station ?? "");

const namesUserTokenOrStation = (filter: AuditFilter): boolean =>
  (filter.about ?? filter.login ?? filter.anyName ?? filter.text.login ?? filter.text.serial) !== undefined ||
  namesStation(filter);

/** The same for `audit_reason`, which holds only the rows with a reason. The three indexes above are better still. */
const usesReasonIndex = (filter: AuditFilter): boolean =>
  /[^*]/.test(filter.text.reason ?? "") && !namesUserTokenOrStation(filter);

/** Whether an index spares reading most rows. If not, the table is read faster in its own order. */
export function benefitsFromIndex(filter: AuditFilter, dialect: Database["dialect"]): boolean {
  return (
    namesUserTokenOrStation(filter) ||
    (dialect === "sqlite" && usesReasonIndex(filter)) ||
    filter.success === false ||
    listTextFilters(filter).every(([column]) => KIND_COLUMNS.includes(column))
  );
}

function isAbout({ login, realm, resolver, account, tokens }: OwnRows): RawBuilder<boolean> {
  const byToken = tokens.map(
    ({ serial, since }) => sql`(account = '' and serial = ${serial} and time >= ${since})`,
  );
  return sql`login = ${login} and realm = ${realm} and resolver = ${resolver}
    and (${sql.join([sql`account = ${account}`, ...byToken], sql` or `)})
    and id > coalesce((select audit_id from account_start where account = ${account}), 0)`;
}

function hasAnyName(
  names: NonNullable<AuditFilter["anyName"]>,
  dialect: Database["dialect"],
): RawBuilder<boolean> {
  const conditions = names.map(({ login, realm }) => {
    // The databases lower only ASCII here, so other letters are tried both as typed and in lower case.
    const asTyped = login.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    const isLogin = login.includes("*")
      ? sqlMatches("login", login, dialect)
      : sql`lower(login) in (${asTyped}, ${login.toLowerCase()})`;
    return realm === undefined ? isLogin : sql`(${isLogin} and realm = ${realm})`;
  });
  return sql`(${sql.join(conditions, sql` or `)})`;
}

/** The cursor's `seq` for the row's own node. */
function seqAt(cursor: AuditCursor): RawBuilder<number> {
  const cases = [...cursor].map(([node, seq]) => sql`when ${node} then cast(${seq} as bigint)`);
  return cases.length === 0 ? sql`0` : sql`case node ${sql.join(cases, sql` `)} else 0 end`;
}

export function buildAuditConditions(
  filter: AuditFilter,
  dialect: Database["dialect"],
): RawBuilder<boolean>[] {
  const { id, afterId, between, since, until, success, realms, about } = filter;
  const conditions = listTextFilters(filter).map(([column, wanted]) => sqlMatches(column, wanted, dialect));
  // SQLite uses a partial index only if the query repeats its condition.
  if (namesStation(filter)) conditions.push(sql`calling_station <> ''`);
  if (usesReasonIndex(filter)) conditions.push(sql`reason <> ''`);
  if (filter.login !== undefined) conditions.push(sql`login = ${filter.login}`);
  if (filter.anyName) conditions.push(hasAnyName(filter.anyName, dialect));
  if (id !== undefined) conditions.push(sql`id = ${id}`);
  if (afterId !== undefined) conditions.push(sql`id > ${afterId}`);
  if (between) conditions.push(sql`seq > ${seqAt(between.after)} and seq <= ${seqAt(between.upTo)}`);
  if (since !== undefined) conditions.push(sql`time >= ${since}`);
  if (until !== undefined) conditions.push(sql`time <= ${until}`);
  if (realms) conditions.push(sqlIn("realm", realms));
  if (about) conditions.push(isAbout(about));
  if (success !== undefined) {
    // `+ 0` keeps SQLite from using the index on success where the one on login, serial or station is far better.
    conditions.push(
      sql`${sql.raw(namesUserTokenOrStation(filter) ? "success + 0" : "success")} = ${Number(success)}`,
    );
  }
  return conditions;
}

export const sqlAnd = (conditions: readonly RawBuilder<boolean>[]): RawBuilder<boolean> =>
  conditions.length === 0 ? sql`1 = 1` : sql`${sql.join(conditions, sql` and `)}`;
