// Notices wait in a table until a daemon has mailed them.
import type { Selectable } from "#kysely";
import { DAY } from "../../base/duration.js";
import {
  type Database,
  type DbReader,
  type NoticeRow,
  queryBuilder,
  type SqlQuery,
  statement,
  type Write,
} from "../../db/index.js";
import type { NoticeKind, NoticeValues } from "../../languages/index.js";
import type { User } from "../../users/index.js";

/** For each account. The oldest are kept, so that a flood of changes cannot push the first one out. */
export const MAX_WAITING_NOTICES = 50;
export const NOTICE_LIFETIME_MS = 7 * DAY;

export type StoredNotice = Readonly<Selectable<NoticeRow>>;

/** The user's mail address and language are looked up when the mail is sent. */
export interface NoticeRecipient extends Pick<User, "resolver" | "id" | "realm"> {
  readonly login?: string;
  /** Mails this address in place of the user's own. */
  readonly to?: string;
}

const INSERT = `insert into notice
  (resolver, owner_id, realm, login, address, kind, content, created, due, attempts, problem)
  select ?, ?, ?, ?, ?, ?, ?, cast(? as bigint), cast(? as bigint), 0, ''
  where (select count(*) from notice where owner_id = ? and resolver = ?) < ${MAX_WAITING_NOTICES}`;

/** For the commit of what the notice tells about. An operation runs its `statement`. */
export function queueNoticeWrite<Kind extends NoticeKind>(
  { resolver, id, realm, login = "", to = "" }: NoticeRecipient,
  kind: Kind,
  values: NoticeValues[Kind],
  now: number,
): Write {
  const row = [resolver, id, realm, login, to, kind, JSON.stringify(values), now, now];
  return {
    statement: statement(INSERT, ...row, id, resolver),
    row: `notice/${resolver}/${id}`,
    conditional: false,
  };
}

/** Takes the notice that has been due for longest, and counts the attempt. Of several nodes that try, one gets it. */
export async function claimNotice(
  database: Database,
  now: number,
  until: number,
): Promise<StoredNotice | undefined> {
  const next = queryBuilder
    .selectFrom("notice")
    .select(["id", "attempts"])
    // A time that far ahead was taken from a wrong clock.
    .where((row) => row.or([row("due", "<=", now), row("due", ">", now + DAY)]))
    .orderBy("due")
    .orderBy("id")
    .limit(1);
  for (;;) {
    const [due] = await database.all(next);
    if (!due) return undefined;
    const claiming = queryBuilder
      .updateTable("notice")
      .set({ attempts: due.attempts + 1, due: until })
      .where("id", "=", due.id)
      .where("attempts", "=", due.attempts);
    const [notice] = await database.transaction((transaction) => transaction.all(claiming.returningAll()));
    if (notice) return notice;
  }
}

export const postponeNoticeQuery = ({ id }: StoredNotice, due: number, problem: string): SqlQuery =>
  queryBuilder.updateTable("notice").set({ due, problem }).where("id", "=", id);

export const deleteNoticeQuery = ({ id }: StoredNotice): SqlQuery =>
  queryBuilder.deleteFrom("notice").where("id", "=", id);

/** Those that could not be mailed so far, and one of the reasons. */
export async function readStuckNotices(reader: DbReader): Promise<{ count: number; problem: string }> {
  const [row] = await reader.all(
    statement<{ count: number; problem: string | null }>(
      "select count(*) as count, max(problem) as problem from notice where problem <> ''",
    ),
  );
  return { count: row?.count ?? 0, problem: row?.problem ?? "" };
}
