// `rollout_list` holds the accounts that an admin has listed for a wave. `rollout_member` holds everyone whom a
// roll-out covers, as the user stores last gave them, and what each was mailed.
import { type RawBuilder, type Selectable, sql } from "#kysely";
import { CLOCK_TOLERANCE_MS, DAY, MINUTE } from "../base/duration.js";
import type { Definition, RolloutWave } from "../config/index.js";
import {
  type DatabaseSchema,
  type DbReader,
  queryBuilder,
  type RolloutMemberRow,
  sqlIn,
  sqlMatches,
  type SqlQuery,
  statement,
} from "../db/index.js";
import { isSecondFactorType, TOKEN_TYPES } from "../tokens/index.js";
import type { User } from "../users/index.js";

type Rollout = Definition<"rollout">;
export type AccountKey = Pick<User, "resolver" | "id">;

/** These are to enroll, and add up to a roll-out's total. */
export const COUNTED_STATES = ["enrolled", "invited", "waiting", "overdue", "unreachable"] as const;
export const MEMBER_STATES = [...COUNTED_STATES, "exempt", "inactive", "elsewhere"] as const;
export type MemberState = (typeof MEMBER_STATES)[number];

export type MemberRecord = Readonly<Selectable<RolloutMemberRow>>;
/** What a synchronisation finds out. */
export type MemberFacts = Pick<
  MemberRecord,
  "resolver" | "owner_id" | "login" | "address" | "wave" | "standing"
>;

export interface Member extends MemberRecord {
  readonly state: MemberState;
  readonly had_token: number;
}

/** What is stored about one account, in every roll-out. */
export interface PersonalTerms {
  readonly lists: readonly { readonly rollout: number; readonly wave: string }[];
  readonly extensions: readonly { readonly rollout: number; readonly until: number }[];
}

/** A mail that has been under way for this long was cut off. */
const SENDING_MS = 10 * MINUTE;
const LOGIN_TYPES = TOKEN_TYPES.filter(isSecondFactorType).map(({ name }) => name);
const PERSONAL_TERMS = `select rollout, wave, null as until from rollout_list where owner_id = ? and resolver = ?
  union all select rollout, wave, extended from rollout_member
  where owner_id = ? and resolver = ? and extended is not null`;

export async function readPersonalTerms(
  reader: DbReader,
  { id, resolver }: AccountKey,
): Promise<PersonalTerms> {
  const rows = await reader.all(
    statement<{ rollout: number; wave: string; until: number | null }>(
      PERSONAL_TERMS,
      id,
      resolver,
      id,
      resolver,
    ),
  );
  return {
    lists: rows.filter(({ until }) => until === null),
    extensions: rows.flatMap(({ rollout, until }) => (until === null ? [] : { rollout, until })),
  };
}

export const readLists = (reader: DbReader, rollout: number): Promise<DatabaseSchema["rollout_list"][]> =>
  reader.all(queryBuilder.selectFrom("rollout_list").selectAll().where("rollout", "=", rollout));

export function replaceListQueries(
  rollout: number,
  wave: string,
  accounts: readonly AccountKey[],
): SqlQuery[] {
  const insert =
    "insert into rollout_list (rollout, wave, resolver, owner_id) values (?, ?, ?, ?) on conflict do nothing";
  return [
    statement("delete from rollout_list where rollout = ? and wave = ?", rollout, wave),
    ...accounts.map(({ resolver, id }) => statement(insert, rollout, wave, resolver, id)),
  ];
}

/** For an account that is deleted: its id may be given to someone else. */
export const forgetMemberQueries = ({ resolver, id }: AccountKey): SqlQuery[] => [
  statement("delete from rollout_list where owner_id = ? and resolver = ?", id, resolver),
  statement("delete from rollout_member where owner_id = ? and resolver = ?", id, resolver),
];

const selectMembers = ({ id }: Rollout) =>
  queryBuilder.selectFrom("rollout_member").where("rollout", "=", id);

/** Those who have left too. */
export const readMemberRecords = (reader: DbReader, rollout: Rollout): Promise<MemberRecord[]> =>
  reader.all(selectMembers(rollout).selectAll());

export async function findMemberRecord(
  reader: DbReader,
  rollout: Rollout,
  { resolver, id }: AccountKey,
): Promise<MemberRecord | undefined> {
  const query = selectMembers(rollout).where("owner_id", "=", id).where("resolver", "=", resolver);
  return (await reader.all(query.selectAll()))[0];
}

// A new address has seen no link, so its owner is invited again. Someone who only left and came back is not.
const SAVE_MEMBER = `insert into rollout_member
  (rollout, resolver, owner_id, login, address, wave, standing, delivery, problem, attempts)
  select id, ?, ?, ?, ?, ?, ?, '', '', 0 from definition where id = ?
  on conflict (rollout, owner_id, resolver) do update set
  login = excluded.login, address = excluded.address, wave = excluded.wave, standing = excluded.standing,
  invited = case when rollout_member.address = excluded.address then rollout_member.invited end,
  mailed = case when rollout_member.address = excluded.address then rollout_member.mailed end,
  delivery = case when rollout_member.address = excluded.address then rollout_member.delivery else '' end,
  problem = case when rollout_member.address = excluded.address then rollout_member.problem else '' end`;

export const saveMemberQuery = (
  rollout: Rollout,
  { resolver, owner_id, login, address, wave, standing }: MemberFacts,
): SqlQuery => statement(SAVE_MEMBER, resolver, owner_id, login, address, wave, standing, rollout.id);

type MemberKey = Pick<MemberRecord, "rollout" | "resolver" | "owner_id">;

const updateMember = ({ rollout, resolver, owner_id }: MemberKey) =>
  queryBuilder
    .updateTable("rollout_member")
    .where("rollout", "=", rollout)
    .where("owner_id", "=", owner_id)
    .where("resolver", "=", resolver);

export const extendDeadlineQuery = (member: MemberKey, extended: number | null): SqlQuery =>
  updateMember(member).set({ extended });

/** It changes no row if another node or command has taken this mail since the member was read. */
export const claimMailQuery = (member: MemberRecord, now: number): SqlQuery =>
  updateMember(member)
    .where("attempts", "=", member.attempts)
    .set({ attempts: member.attempts + 1, mailed: now, delivery: "sending", problem: "" });

/** `member` is as it was before the claim. */
export const finishMailQuery = (
  member: MemberRecord,
  outcome: Pick<MemberRecord, "delivery" | "problem" | "invited">,
): SqlQuery =>
  updateMember(member)
    .where("attempts", "=", member.attempts + 1)
    .set(outcome);

/** Makes the mail due again that was refused, or that may not have arrived. */
export const retryUndeliveredQuery = ({ id }: Rollout, now: number): SqlQuery =>
  queryBuilder
    .updateTable("rollout_member")
    .set({ mailed: null, delivery: "", problem: "" })
    .where("rollout", "=", id)
    .where(sql<boolean>`(delivery in ('refused', 'unsure') or ${isCutOff(now)})`);

export async function countMailsOfLastMinute(
  reader: DbReader,
  rollout: Rollout,
  now: number,
): Promise<number> {
  const [row] = await reader.all(
    selectMembers(rollout)
      .where("mailed", ">", now - MINUTE)
      .where("mailed", "<", now + CLOCK_TOLERANCE_MS)
      .select(({ fn }) => fn.countAll<number>().as("count")),
  );
  return row?.count ?? 0;
}

const isCutOff = (now: number): RawBuilder<boolean> =>
  sql`(delivery = 'sending' and mailed <= ${now - SENDING_MS})`;

/** `isSecondFactor` in SQL, so that counting loads no token. */
const hasTokenIn = (realm: string): RawBuilder<boolean> => sql`exists (select 1 from token
  where token.owner_id = rollout_member.owner_id and token.owner_resolver = rollout_member.resolver
  and ${sqlIn("token.type", LOGIN_TYPES)}
  and not (token.active = 1 and token.info like '%"draft":%' and token.info like '%"rollout_state":%')
  and exists (select 1 from token_realm where token_id = token.id and realm = ${realm}))`;

const hadTokenIn = (realm: string): RawBuilder<boolean> => sql`exists (select 1 from former_owner
  where former_owner.owner_id = rollout_member.owner_id and former_owner.resolver = rollout_member.resolver
  and former_owner.realm = ${realm} and ${sqlIn("former_owner.token_type", LOGIN_TYPES)})`;

function stateOf({ realm, waves }: Rollout, now: number): RawBuilder<MemberState> {
  const ended = waves.filter(({ deadline }) => deadline <= now).map(({ name }) => name);
  return sql`case
    when standing in ('exempt', 'inactive', 'elsewhere') then standing
    when ${hasTokenIn(realm)} then 'enrolled'
    when ${hadTokenIn(realm)} or (${sqlIn("wave", ended)} and coalesce(extended, 0) <= ${now}) then 'overdue'
    when standing <> 'member' or address = '' or delivery = 'refused' then 'unreachable'
    when invited is not null then 'invited'
    when delivery in ('deferred', 'unsure') or ${isCutOff(now)} then 'unreachable'
    else 'waiting' end`;
}

export interface StateCount {
  readonly wave: string;
  readonly state: MemberState;
  readonly count: number;
  /** What the mail server last said, if it took no mail at all. */
  readonly outage: string;
}

export function countMembers(reader: DbReader, rollout: Rollout, now: number): Promise<StateCount[]> {
  const members = selectMembers(rollout)
    .where("standing", "<>", "left")
    .select(["wave", "delivery", "problem", stateOf(rollout, now).as("state")]);
  return reader.all(
    queryBuilder
      .selectFrom(members.as("members"))
      .select(["wave", "state", sql<number>`count(*)`.as("count")])
      .select(sql<string>`max(case when delivery = 'failed' then problem else '' end)`.as("outage"))
      .groupBy(["wave", "state"]),
  );
}

export interface MemberFilter {
  readonly state?: MemberState;
  readonly wave?: string;
  /** With `*` for any text. */
  readonly user?: string;
  readonly offset: number;
  readonly limit: number;
}

/** In order of name. */
export function findMembers(
  reader: DbReader,
  rollout: Rollout,
  { state, wave, user, offset, limit }: MemberFilter,
  now: number,
): Promise<Member[]> {
  let query = selectMembers(rollout)
    .where("standing", "<>", "left")
    .selectAll()
    .select(stateOf(rollout, now).as("state"))
    .select(sql<number>`case when ${hadTokenIn(rollout.realm)} then 1 else 0 end`.as("had_token"));
  if (state !== undefined) query = query.where(stateOf(rollout, now), "=", state);
  if (user !== undefined) query = query.where(sqlMatches("login", user));
  if (wave !== undefined) query = query.where("wave", "=", wave);
  return reader.all(query.orderBy("login").orderBy("resolver").limit(limit).offset(offset));
}

/** Whoever was last mailed before this time has a mail due. */
function findMailThreshold({ reminderDays }: Rollout, { deadline }: RolloutWave, now: number): number {
  if (deadline <= now) return deadline;
  const reminders = reminderDays.map((days) => deadline - days * DAY).filter((time) => time <= now);
  // A reminder does not follow within a day of the mail before it.
  return reminders.length === 0 ? 0 : Math.min(Math.max(...reminders), now - DAY);
}

/** Who has a mail due. One that the server did not take is due again if it was tried before `retryBefore`. */
function selectDue(rollout: Rollout, now: number, retryBefore: number) {
  const isDueIn = (wave: RolloutWave): RawBuilder<boolean> => sql`(wave = ${wave.name} and (mailed is null
    or (delivery in ('deferred', 'failed') and mailed < ${retryBefore})
    or (coalesce(extended, 0) <= ${now}
      and (mailed < ${findMailThreshold(rollout, wave, now)} or mailed < extended))))`;
  const begun = rollout.waves.filter(({ begins }) => begins <= now);
  return selectMembers(rollout)
    .where("standing", "=", "member")
    .where("address", "<>", "")
    .where((row) => row.or(begun.map(isDueIn)))
    .where(sql<boolean>`not ${hasTokenIn(rollout.realm)} and not ${hadTokenIn(rollout.realm)}`);
}

/** Those whom the mail server has failed come first, so that its return is noticed. */
export const findDueMembers = (
  reader: DbReader,
  rollout: Rollout,
  { now, retryBefore, limit }: { now: number; retryBefore: number; limit: number },
): Promise<MemberRecord[]> =>
  reader.all(
    selectDue(rollout, now, retryBefore)
      .selectAll()
      .orderBy(sql`delivery <> 'failed'`)
      .orderBy("login")
      .limit(limit),
  );

export async function countDueMembers(
  reader: DbReader,
  rollout: Rollout,
  now: number,
  retryBefore: number,
): Promise<number> {
  const query = selectDue(rollout, now, retryBefore).select(({ fn }) => fn.countAll<number>().as("count"));
  return (await reader.all(query))[0]?.count ?? 0;
}
