// Finds a caller by what they say on the phone: a login name, `name@realm`, a full name, a mail address or a number.
import { z } from "#zod";
import { ANYONE, anyoneIn, ANYWHERE } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation, requireExisting } from "../../access/operations/operation.js";
import { Outage } from "../../base/fault.js";
import { integerField, textField } from "../../base/fields.js";
import { USER_RIGHTS } from "../actions.js";
import { accountToUser } from "../realms.js";
import type { Account, AccountSearch, UserSource } from "../source.js";
import { matchesSearch } from "../wildcard.js";
import { whereFields } from "./find-user.js";
import { filterPermitted, type ListedUser, MAX_USER_LIST } from "./list-users.js";

type Where = AccountSearch["where"];

/** Each further word costs two searches in every user store. */
const MAX_NAME_WORDS = 4;

const containing = (text: string): string => (text.includes("*") ? text : `*${text}*`);

/** The searches for each thing that the text could be. An exact login name comes first, so that no limit cuts it off. */
function listReadings(text: string): Where[] {
  if (text === "") return [{}];
  const fields = ["username", "surname", "givenname", "email", ...(/\d{3}/.test(text) ? ["mobile"] : [])];
  const readings: Where[] = [{ username: text }, ...fields.map((field) => ({ [field]: containing(text) }))];
  const words = text.split(/[\s,]+/).filter((word) => word !== "");
  for (let split = 1; split < words.length && words.length <= MAX_NAME_WORDS; split++) {
    const first = containing(words.slice(0, split).join(" "));
    const last = containing(words.slice(split).join(" "));
    readings.push({ givenname: first, surname: last }, { givenname: last, surname: first });
  }
  return readings;
}

async function searchAny(source: UserSource, readings: readonly Where[], limit: number): Promise<Account[]> {
  const found: Account[] = [];
  let downloaded: Account[] | undefined;
  for (const where of readings) {
    // Such a store downloads every account for each search but that for one name, so it does that once.
    if (source.hasSlowSearch && readings.length > 1 && (where.username ?? "*").includes("*")) {
      downloaded ??= await source.search({ where: {}, limit: MAX_USER_LIST });
      found.push(...downloaded.filter((account) => matchesSearch(account, where)).slice(0, limit));
    } else found.push(...(await source.search({ where, limit })));
  }
  return found;
}

export interface FoundPeople {
  /** An account is listed once for each realm that holds it. */
  readonly users: ListedUser[];
  /** The resolvers that did not answer. Their users are missing. */
  readonly unreachable: string[];
}

const peopleSearch = z.object({
  text: textField(256).default(""),
  realm: whereFields.realm,
  limit: integerField(1, 10_000).default(1000),
});

/** Among the users that the admin may list, in one realm or in all. */
export async function searchPeople(
  call: OperationCall,
  { text, realm: only, limit }: z.output<typeof peopleSearch>,
): Promise<FoundPeople> {
  const { realms } = call.configuration;
  const typed = text.trim();
  const named = realms.parseName(typed);
  const members = realms.names
    .filter((realm) => realm === (only?.toLowerCase() ?? realm))
    .flatMap((realm) => realms.listResolvers(realm).map((resolver) => ({ realm, resolver })))
    .filter(({ realm, resolver }) =>
      call.may(USER_RIGHTS.list, { realm, resolver: resolver.name, login: ANYONE }),
    );
  const users: ListedUser[] = [];
  const unreachable = new Set<string>();
  for (const { realm, resolver } of members) {
    if (unreachable.has(resolver.name) || users.length >= limit) continue;
    const namesRealm = named.login !== typed && named.realm === realm;
    const readings = [...(namesRealm ? [{ username: named.login }] : []), ...listReadings(typed)];
    try {
      const listed = await resolver.ask(async (source) => {
        const accounts = await searchAny(source, readings, limit);
        return [...new Map(accounts.map((account) => [account.id, account])).values()]
          .slice(0, limit)
          .map((account) => ({
            ...accountToUser(account, realm, resolver.name),
            isEditable: source.editor !== undefined,
          }));
      });
      users.push(...(await filterPermitted(call, await realms.withCustomAttributes(listed))));
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
      unreachable.add(resolver.name);
    }
  }
  return { users: users.slice(0, limit), unreachable: [...unreachable] };
}

export const findPeople = operation(
  { event: "user_list", right: USER_RIGHTS.list },
  peopleSearch,
  (call, search) => {
    const realm = search.realm?.toLowerCase();
    call.note({ realm });
    call.authorize(realm === undefined ? ANYWHERE : anyoneIn(realm));
    if (realm !== undefined) requireExisting(call.configuration.definitions.realm, "realm", realm);
    return searchPeople(call, search);
  },
);
