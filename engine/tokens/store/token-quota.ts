// Counting tokens for `max_token_per_*`, so that two nodes cannot both hand out the last one.
import { readRateTally, replaceTallyWrite } from "../../access/index.js";
import { DAY } from "../../base/duration.js";
import type { Random } from "../../base/environment.js";
import { type DbReader, statement, type Transaction, type Write } from "../../db/index.js";
import type { TokenOwner } from "./tokens.js";

/** A realm's tokens, or those that one person has in it. */
export interface TokenQuota {
  readonly realm: string;
  readonly person?: Pick<TokenOwner, "resolver" | "id">;
  /** These two narrow what is counted. */
  readonly type?: string;
  readonly isActive?: boolean;
}

const RULE = "tokens";
const COUNT = `select count(*) as total from token_realm join token on token.id = token_id
  where realm = ?`;
const LOCK_QUOTA_ROW = `insert into tally (times, expires, subject, rule) values (?, ?, ?, ?)
  on conflict (subject, rule) do update set times = excluded.times, expires = excluded.expires`;

/** Whoever adds to a quota writes a random mark into this row of `tally`, so that two who add at once conflict. */
const rowKey = ({ realm, person }: TokenQuota): string =>
  person ? `quota:${realm}/${person.resolver}/${person.id}` : `quota:${realm}`;
const freshMark = (random: Random): number[] => [random(6).readUIntBE(0, 6)];

/** Counts the tokens in the quota, except those with these serials. */
export async function countOtherTokens(
  reader: DbReader,
  { realm, person, type, isActive }: TokenQuota,
  ...serials: string[]
): Promise<number> {
  const tests = [
    ...serials.map((serial) => ["serial <> ?", serial] as const),
    ["owner_id = ?", person?.id] as const,
    ["owner_resolver = ?", person?.resolver] as const,
    ["type = ?", type] as const,
    ["active = ?", isActive === true ? 1 : undefined] as const,
  ].flatMap(([test, value]) => (value === undefined ? [] : { test, value }));
  const sql = [COUNT, ...tests.map(({ test }) => test)].join(" and ");
  const [row] = await reader.all(
    statement<{ total: number }>(sql, realm, ...tests.map(({ value }) => value)),
  );
  return row?.total ?? 0;
}

/** Nobody else adds to the quota until the transaction ends. */
export async function lockQuota(
  transaction: Transaction,
  quota: TokenQuota,
  random: Random,
  now: number,
): Promise<void> {
  await transaction.run([
    statement(LOCK_QUOTA_ROW, JSON.stringify(freshMark(random)), now + DAY, rowKey(quota), RULE),
  ]);
}

/** `lockQuota` for a login, which takes no locks: get this write before counting, and commit it with the token. */
export async function guardQuotaWrite(
  reader: DbReader,
  quota: TokenQuota,
  random: Random,
  now: number,
): Promise<Write> {
  return replaceTallyWrite(await readRateTally(reader, rowKey(quota), RULE), freshMark(random), now + DAY);
}
