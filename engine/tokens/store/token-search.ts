import { type SelectQueryBuilder, sql } from "#kysely";
import {
  type Database,
  type DatabaseSchema,
  type DbReader,
  type Page,
  type Paging,
  queryBuilder,
  sqlIn,
  sqlMatches,
} from "../../db/index.js";
import { foldName, REALMS_COLUMN, rowToToken, type Token, type TokenOwner } from "./tokens.js";

/** By the field names of privacyIDEA's token list. */
export const TOKEN_SORT_COLUMNS = {
  id: "id",
  serial: "serial",
  tokentype: "type",
  description: "description",
  active: "active",
  revoked: "revoked",
  count: "counter",
  failcount: "failures",
  maxfail: "max_failures",
  otplen: "otp_length",
  locked: "revoked",
  count_window: "count_window",
  sync_window: "sync_window",
  resolver: "owner_resolver",
  user_id: "owner_id",
  user_realm: "owner_realm",
} as const;

/** What an admin manages: a whole realm with its spares, or the users that it has from one resolver. */
export interface AdminScope {
  readonly realm: string;
  readonly resolver?: string;
}

/** A lock is in force if it began after the first of these times, and no later than the second. */
export type LockWindow = readonly [after: number, until: number];

export interface OwnerSearch {
  /** A pattern for the owner's name as the token has stored it. */
  readonly name: string;
  readonly realm?: string;
  readonly people: readonly TokenOwner[];
}

/** Text filters take `*` as a wildcard. */
export interface TokenFilter {
  readonly serial?: string;
  readonly serials?: readonly string[];
  readonly type?: string;
  readonly description?: string;
  readonly resolver?: string;
  readonly ownerId?: string;
  readonly realm?: string;
  /** The whole name of a token group. */
  readonly group?: string;
  readonly assigned?: boolean;
  readonly active?: boolean;
  readonly person?: Pick<TokenOwner, "resolver" | "id">;
  readonly revoked?: boolean;
  /** With exactly this value under this key of their stored info. */
  readonly info?: { readonly key: string; readonly value: string };
  /** A part of the serial or of the description. */
  readonly search?: string;
  /** Widens `search` to the tokens of these owners. */
  readonly orOwners?: OwnerSearch;
  readonly lockedOut?: { readonly is: boolean; readonly locks: LockWindow };
  readonly managedIn?: readonly AdminScope[];
}

export interface TokenOrder {
  readonly by: keyof typeof TOKEN_SORT_COLUMNS;
  readonly direction: "asc" | "desc";
}

const SCAN_BATCH = 200;

const inRealm = (condition: unknown): ReturnType<typeof sqlMatches> =>
  sql`exists (select 1 from token_realm where token_id = token.id and ${condition})`;

function isManagedIn(scopes: readonly AdminScope[]): ReturnType<typeof sqlMatches> {
  const realms = scopes.filter(({ resolver }) => resolver === undefined).map(({ realm }) => realm);
  const parts = scopes.flatMap(({ realm, resolver }) =>
    resolver === undefined ? [] : `${realm}/${resolver}`,
  );
  const spare = sql`owner_id is null and ${inRealm(sqlIn("realm", realms))}`;
  const inPart =
    parts.length > 0 ? sql`or owner_realm || '/' || owner_resolver in (${sql.join(parts)})` : sql``;
  return sql`(${sqlIn("owner_realm", realms)} or (${spare}) ${inPart})`;
}

/** Info is stored as `JSON.stringify` writes it, so a pair is found by its text, on either database. */
function hasInfo({ key, value }: NonNullable<TokenFilter["info"]>): ReturnType<typeof sqlMatches> {
  const pair = `${JSON.stringify(key)}:${JSON.stringify(value)}`;
  return sql`replace(replace(info, ${`{${pair}`}, ''), ${`,${pair}`}, '') <> info`;
}

const isInGroup = (group: string): ReturnType<typeof sqlMatches> =>
  sql`replace(',' || token_groups || ',', ${`,${group},`}, '') <> ',' || token_groups || ','`;

const isLockedOut = ([after, until]: LockWindow): ReturnType<typeof sqlMatches> =>
  sql`(active = 1 and failures >= max_failures
    and (locked_at is null or (locked_at > ${after} and locked_at <= ${until})))`;

function hasOwner({ name, realm, people }: OwnerSearch): ReturnType<typeof sqlMatches> {
  const byName = sqlMatches("owner_folded", foldName(name));
  const ids = people.map((owner) => `${owner.realm}/${owner.resolver}/${owner.id}`);
  const orById =
    ids.length > 0
      ? sql`or owner_realm || '/' || owner_resolver || '/' || owner_id in (${sql.join(ids)})`
      : sql``;
  const andInRealm = realm === undefined ? sql`` : sql`and ${inRealm(sqlIn("realm", [realm]))}`;
  return sql`(owner_id is not null and (${byName} ${andInRealm} ${orById}))`;
}

type TokenQuery = SelectQueryBuilder<DatabaseSchema, "token", object>;

export function selectTokensQuery(filter: TokenFilter): TokenQuery {
  const { serial, type, description, resolver, ownerId, realm, assigned, person, info, managedIn } = filter;
  let query = queryBuilder.selectFrom("token");
  const byColumn = { serial, type, description, owner_resolver: resolver, owner_id: ownerId };
  for (const [column, wanted] of Object.entries(byColumn)) {
    if (wanted !== undefined) query = query.where(sqlMatches(column, wanted));
  }
  for (const column of ["active", "revoked"] as const) {
    if (filter[column] !== undefined) query = query.where(column, "=", Number(filter[column]));
  }
  if (realm !== undefined) query = query.where(inRealm(sqlMatches("realm", realm)));
  if (assigned !== undefined) query = query.where("owner_id", assigned ? "is not" : "is", null);
  if (person) query = query.where("owner_id", "=", person.id).where("owner_resolver", "=", person.resolver);
  const { search, orOwners, lockedOut } = filter;
  if (search !== undefined) {
    const parts = ["serial", "description"].map((column) => sqlMatches(column, `*${search}*`));
    // No serial holds a space, but labels and delivery notes print them in groups.
    if (/\s/.test(search)) parts.push(sqlMatches("serial", `*${search.replace(/\s/g, "")}*`));
    if (orOwners) parts.push(hasOwner(orOwners));
    query = query.where((where) => where.or(parts));
  }
  if (lockedOut) {
    const isLocked = isLockedOut(lockedOut.locks);
    query = query.where((where) => (lockedOut.is ? isLocked : where.not(isLocked)));
  }
  if (filter.serials) query = query.where(sqlIn("serial", filter.serials));
  if (filter.group !== undefined) query = query.where(isInGroup(filter.group));
  if (info) query = query.where(hasInfo(info));
  return managedIn ? query.where(isManagedIn(managedIn)) : query;
}

/** Only ids are sorted and skipped, which costs a fraction of what whole rows would. */
function orderedIds(query: TokenQuery, { by, direction }: TokenOrder) {
  const ordered = query.select("id").orderBy(TOKEN_SORT_COLUMNS[by], direction);
  return by === "serial" || by === "id" ? ordered : ordered.orderBy("id");
}

const wholeRows = (query: TokenQuery) =>
  query.selectAll().select(sql.raw<string | null>(REALMS_COLUMN).as("realms"));

/** In the order of `ids`, less those that no longer match. */
async function readTokensById(
  { background }: Database,
  query: TokenQuery,
  ids: readonly { id: number }[],
): Promise<Token[]> {
  if (ids.length === 0) return [];
  const rows = await background.all(
    wholeRows(query).where(
      "id",
      "in",
      ids.map(({ id }) => id),
    ),
  );
  const byId = new Map(rows.map((row) => [row.id, rowToToken(row)]));
  return ids.flatMap(({ id }) => byId.get(id) ?? []);
}

export async function searchTokens(
  database: Database,
  filter: TokenFilter,
  order: TokenOrder,
  { page, pageSize }: Paging,
): Promise<Page<Token>> {
  const query = selectTokensQuery(filter);
  const skipped = (page - 1) * pageSize;
  const ids = await database.background.all(orderedIds(query, order).limit(pageSize).offset(skipped));
  const isLastPage = ids.length < pageSize && (ids.length > 0 || page === 1);
  const [count] = isLastPage
    ? [{ total: skipped + ids.length }]
    : await database.background.all(query.select((row) => row.fn.countAll<number>().as("total")));
  return { items: await readTokensById(database, query, ids), total: count?.total ?? 0, page, pageSize };
}

type TypeCounts = { type: string } & Record<
  "total" | "spare" | "disabled" | "revoked" | "locked_out",
  number
>;

/** The most common type first. */
export function countTokensByType(
  { background }: Database,
  managedIn: TokenFilter["managedIn"],
  locks: LockWindow,
): Promise<TypeCounts[]> {
  const countWhere = (condition: unknown) => sql<number>`count(case when ${condition} then 1 end)`;
  return background.all(
    selectTokensQuery({ managedIn })
      .select([
        "type",
        sql<number>`count(*)`.as("total"),
        countWhere(sql`owner_id is null`).as("spare"),
        countWhere(sql`active = 0 and revoked = 0`).as("disabled"),
        countWhere(sql`revoked = 1`).as("revoked"),
        countWhere(isLockedOut(locks)).as("locked_out"),
      ])
      .groupBy("type")
      .orderBy("total", "desc")
      .orderBy("type"),
  );
}

/** Every token that matches. They are read in batches as they are taken. */
export async function scanTokens(
  database: Database,
  filter: TokenFilter,
  order: TokenOrder = { by: "id", direction: "asc" },
): Promise<{ total: number; items: AsyncIterable<Token> }> {
  const query = selectTokensQuery(filter);
  const ids = await database.background.all(orderedIds(query, order));
  async function* items(): AsyncGenerator<Token> {
    for (let start = 0; start < ids.length; start += SCAN_BATCH) {
      yield* await readTokensById(database, query, ids.slice(start, start + SCAN_BATCH));
    }
  }
  return { total: ids.length, items: items() };
}

/** Pages by id, so that deleting tokens between pages skips none. */
export async function readTokensAfter(
  reader: DbReader,
  filter: TokenFilter,
  id: number,
  limit: number,
): Promise<Token[]> {
  const rows = await reader.all(
    wholeRows(selectTokensQuery(filter)).where("id", ">", id).orderBy("id").limit(limit),
  );
  return rows.map(rowToToken);
}
