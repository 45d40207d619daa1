import { sql } from "kysely";
import type { Database } from "./database.js";
import { build, isOneOf, matches, type Page, type Paging } from "./sql.js";
import { type Owner, REALMS_COLUMN, type Token, tokenOf } from "./tokens.js";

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
} as const;

/** Text filters take `*` as a wildcard. */
export interface TokenFilter {
  readonly serial?: string;
  readonly type?: string;
  readonly description?: string;
  readonly resolver?: string;
  readonly ownerId?: string;
  readonly realm?: string;
  readonly assigned?: boolean;
  readonly active?: boolean;
  readonly person?: Pick<Owner, "resolver" | "id">;
  /** Only tokens whose owner is in one of these realms, or that are in one and have no owner. */
  readonly managedIn?: readonly string[];
}

export interface TokenOrder {
  readonly by: keyof typeof TOKEN_SORT_COLUMNS;
  readonly direction: "asc" | "desc";
}

export async function searchTokens(
  database: Database,
  filter: TokenFilter,
  order: TokenOrder,
  { page, pageSize }: Paging,
): Promise<Page<Token>> {
  const { serial, type, description, resolver, ownerId, realm, assigned, active, person, managedIn } = filter;
  const inRealm = (condition: unknown): ReturnType<typeof matches> =>
    sql`exists (select 1 from token_realm where token_id = token.id and ${condition})`;

  let query = build.selectFrom("token");
  const byColumn = { serial, type, description, owner_resolver: resolver, owner_id: ownerId };
  for (const [column, wanted] of Object.entries(byColumn)) {
    if (wanted !== undefined) query = query.where(matches(column, wanted));
  }
  if (realm !== undefined) query = query.where(inRealm(matches("realm", realm)));
  if (assigned !== undefined) query = query.where("owner_id", assigned ? "is not" : "is", null);
  if (active !== undefined) query = query.where("active", "=", Number(active));
  if (person) query = query.where("owner_id", "=", person.id).where("owner_resolver", "=", person.resolver);
  if (managedIn) {
    const spare = sql`owner_id is null and ${inRealm(isOneOf("realm", managedIn))}`;
    query = query.where(sql<boolean>`(${isOneOf("owner_realm", managedIn)} or (${spare}))`);
  }

  const [count] = await database.background.all(query.select((row) => row.fn.countAll<number>().as("total")));
  const rows = await database.background.all(
    query
      .selectAll()
      .select(sql.raw<string | null>(REALMS_COLUMN).as("realms"))
      .orderBy(TOKEN_SORT_COLUMNS[order.by], order.direction)
      .orderBy("id")
      .limit(pageSize)
      .offset((page - 1) * pageSize),
  );
  return { items: rows.map(tokenOf), total: count?.total ?? 0, page, pageSize };
}
