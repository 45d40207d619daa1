// Brings the stored members of a realm's roll-outs in line with the user stores.
import type { Configuration } from "../access/index.js";
import { Fault } from "../base/fault.js";
import type { SqlQuery } from "../db/index.js";
import { getMailAddress } from "../delivery/index.js";
import type { Services } from "../login/index.js";
import { mapInBatches } from "../tokens/index.js";
import { accountToUser, personKey, type User } from "../users/index.js";
import { listStartedRollouts, placeInRollout, placeUser, type Rollout, usesGroups } from "./placement.js";
import {
  type MemberFacts,
  type MemberRecord,
  type PersonalTerms,
  readLists,
  readMemberRecords,
  saveMemberQuery,
} from "./store.js";

export const MAX_MEMBERS = 100_000;
/** Few enough that logins do not wait for the transaction. */
const ROWS_PER_COMMIT = 500;

export interface SyncReport {
  /** Of the realm. */
  readonly users: number;
  /** Active users whom the roll-out neither has in a wave nor exempts. */
  readonly outside: number;
  /** Groups that it names and that no user is in. */
  readonly emptyGroups: readonly string[];
}

/** Without groups. Leaves out a user whose name is also in a resolver of higher priority. */
export async function listAllUsers({ realms }: Configuration, realm: string): Promise<User[]> {
  const users = new Map<string, User>();
  for (const resolver of realms.listResolvers(realm)) {
    const search = { where: {}, limit: MAX_MEMBERS, ignoresListLimit: true };
    for (const account of await resolver.ask((source) => source.search(search))) {
      if (!users.has(account.login)) users.set(account.login, accountToUser(account, realm, resolver.name));
    }
    if (users.size >= MAX_MEMBERS)
      throw new Fault("invalid_input", `a roll-out's realm must have fewer than ${MAX_MEMBERS} users`);
  }
  return realms.withCustomAttributes([...users.values()]);
}

/** Undefined if the roll-out does not cover the user. */
export function describeMember(
  { adminRealms }: Services,
  configuration: Configuration,
  rollout: Rollout,
  user: User,
  terms: PersonalTerms,
): MemberFacts | undefined {
  const place = placeInRollout(rollout, user, terms);
  if (!place) return undefined;
  const { realms } = configuration;
  // A draft is shown as it would be if it were started.
  const rivals = [...configuration.definitions.rollout.values()].filter(
    (other) => other.id === rollout.id || listStartedRollouts(configuration, rollout.realm).includes(other),
  );
  function findStanding(): MemberFacts["standing"] {
    if ((user.status ?? "active") !== "active") return "inactive";
    if (placeUser(rivals, user, terms)?.rollout.id !== rollout.id) return "elsewhere";
    if (!place?.wave) return "exempt";
    // A mailbox must not be enough to become an admin.
    const isAdmin = adminRealms.some((realm) =>
      realms.listResolvers(realm).some(({ name }) => name === user.resolver),
    );
    return isAdmin ? "admin" : "member";
  }
  const { resolver, id: owner_id, login } = user;
  return {
    resolver,
    owner_id,
    login,
    address: getMailAddress(user),
    wave: place.wave?.name ?? "",
    standing: findStanding(),
  };
}

export const isUnchanged = (stored: MemberFacts, found: MemberFacts): boolean =>
  (["login", "address", "wave", "standing"] as const).every((column) => stored[column] === found[column]);

const recordKey = ({ resolver, owner_id: id }: Pick<MemberRecord, "resolver" | "owner_id">): string =>
  personKey({ resolver, id });

/** The waves for which each account is listed, by `personKey`. */
async function readListedWaves(
  { database }: Services,
  rollouts: readonly Rollout[],
): Promise<Map<string, PersonalTerms["lists"]>> {
  const listed = new Map<string, PersonalTerms["lists"]>();
  for (const { id } of rollouts) {
    for (const row of await readLists(database.background, id))
      listed.set(recordKey(row), [...(listed.get(recordKey(row)) ?? []), row]);
  }
  return listed;
}

/** A list from a directory has no groups, so each user is then looked up. */
async function loadUsers(
  configuration: Configuration,
  realm: string,
  needsGroups: boolean,
  signal: AbortSignal | undefined,
): Promise<User[]> {
  const users = await listAllUsers(configuration, realm);
  if (!needsGroups) return users;
  const withGroups = await mapInBatches(users, async (user) => {
    signal?.throwIfAborted();
    const { realms } = configuration;
    return realms.resolver(user.resolver).groupSource === "lookup" ? realms.findOwner(user) : user;
  });
  return withGroups.filter((user) => user !== undefined);
}

/** By the roll-out's name. If a user store cannot answer, this throws an `Outage` and changes nothing. */
export async function syncRealm(
  services: Services,
  configuration: Configuration,
  realm: string,
  signal?: AbortSignal,
): Promise<Map<string, SyncReport>> {
  const { database } = services;
  const rollouts = [...configuration.definitions.rollout.values()].filter((each) => each.realm === realm);
  const users = await loadUsers(configuration, realm, rollouts.some(usesGroups), signal);
  const listed = await readListedWaves(services, rollouts);
  const groups = new Set(
    users.flatMap(({ attributes }) =>
      [attributes.groups ?? [], attributes.group_dns ?? []].flat().map((group) => group.toLowerCase()),
    ),
  );
  const reports = new Map<string, SyncReport>();
  for (const rollout of rollouts) {
    const stored = new Map(
      (await readMemberRecords(database.background, rollout)).map((row) => [recordKey(row), row]),
    );
    const changes: SqlQuery[] = [];
    let outside = 0;
    for (const user of users) {
      const key = personKey(user);
      const found = describeMember(services, configuration, rollout, user, {
        lists: listed.get(key) ?? [],
        extensions: [],
      });
      if (!found) {
        if ((user.status ?? "active") === "active") outside++;
        continue;
      }
      const before = stored.get(key);
      if (!before || !isUnchanged(before, found)) changes.push(saveMemberQuery(rollout, found));
      stored.delete(key);
    }
    // Their rows stay, so that someone who comes back is not invited twice.
    for (const row of stored.values())
      if (row.standing !== "left") changes.push(saveMemberQuery(rollout, { ...row, standing: "left" }));
    for (let at = 0; at < changes.length; at += ROWS_PER_COMMIT)
      await database.transaction((transaction) => transaction.run(changes.slice(at, at + ROWS_PER_COMMIT)));
    const named = [
      ...rollout.exemptGroups,
      ...rollout.waves.flatMap(({ who }) => (who.kind === "group" ? who.group : [])),
    ];
    const emptyGroups = named.filter((group) => !groups.has(group.toLowerCase()));
    reports.set(rollout.name, { users: users.length, outside, emptyGroups });
  }
  return reports;
}
