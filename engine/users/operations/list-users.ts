import { z } from "#zod";
import { ANYONE, anyoneIn, ANYWHERE } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation, requireExisting } from "../../access/operations/operation.js";
import { Fault, Outage } from "../../base/fault.js";
import { integerField, switchField, textField } from "../../base/fields.js";
import { OWN_ACCOUNT_RIGHTS, USER_RIGHTS } from "../actions.js";
import { withGroups } from "../match-context.js";
import { accountToUser } from "../realms.js";
import type { User } from "../user.js";
import { fieldName, findUser, oneUser, whereFields } from "./find-user.js";

export const MAX_USER_LIST = 100_000;

const RIGHT = { admin: USER_RIGHTS.list, user: OWN_ACCOUNT_RIGHTS.read };

export interface ListedUser extends User {
  readonly isEditable: boolean;
}

const userSearch = z.object({
  ...whereFields,
  where: z.record(fieldName, textField(256)).default({}),
  limit: integerField(1, MAX_USER_LIST).default(1000),
  /** For the shell. No route passes it on. */
  ignoresListLimit: switchField.default(false),
});
type UserSearch = z.output<typeof userSearch>;

/** The groups of the directory's users are looked up one by one, and only where the admin's right depends on them. */
export async function filterPermitted(
  call: OperationCall,
  found: readonly ListedUser[],
): Promise<ListedUser[]> {
  const permitted: ListedUser[] = [];
  for (const listed of found) {
    const user = call.may(RIGHT, listed) ? listed : await withGroups(call.configuration, listed);
    if (call.may(RIGHT, user)) permitted.push(user);
  }
  return permitted;
}

/** Without the users that the admin's policies leave out. A resolver is asked once, in however many realms it is. */
async function searchRealms(
  call: OperationCall,
  realms: readonly string[],
  search: UserSearch,
): Promise<ListedUser[]> {
  const { where, limit, resolver: only, ignoresListLimit } = search;
  const members = realms.flatMap((realm) =>
    call.configuration.realms.listResolvers(realm).map((resolver) => ({ realm, resolver })),
  );
  if (only !== undefined && !members.some(({ resolver }) => resolver.name === only)) {
    throw new Fault("not_found", `there is no resolver '${only}' in ${realms.join(", ")}`);
  }
  const asked = new Set<string>();
  let users: ListedUser[] = [];
  for (const { realm, resolver } of members) {
    const { name } = resolver;
    const isWanted = name === (only ?? name) && !asked.has(name) && users.length < limit;
    if (!isWanted || !call.may(RIGHT, { realm, resolver: name, login: ANYONE })) continue;
    asked.add(name);
    const listed = await resolver.ask(async (source) => {
      const accounts = await source.search({ where, limit: limit - users.length, ignoresListLimit });
      return accounts.map((account) => ({
        ...accountToUser(account, realm, name),
        isEditable: source.editor !== undefined,
      }));
    });
    const found = await call.configuration.realms.withCustomAttributes(listed);
    const mayAll = call.may(RIGHT, { realm, resolver: name });
    users = users.concat(mayAll ? found : await filterPermitted(call, found));
  }
  return users;
}

function searchRealm(call: OperationCall, search: UserSearch): Promise<ListedUser[]> {
  const { realms, definitions } = call.configuration;
  const { realm } = realms.parseName("", search);
  call.note({ realm });
  call.require(USER_RIGHTS.list, anyoneIn(realm));
  requireExisting(definitions.realm, "realm", realm);
  return searchRealms(call, [realm], search);
}

/** The users of one realm, the default one unless another is named. */
export const listUsers = operation({ event: "user_list", right: USER_RIGHTS.list }, userSearch, searchRealm);

/** Without a realm, the users of every realm that the admin may list. Users find only themselves. */
export const searchUsers = operation(
  { event: "user_list", right: RIGHT },
  userSearch.extend({ limit: integerField(1, MAX_USER_LIST).default(MAX_USER_LIST) }),
  async (call, search): Promise<ListedUser[]> => {
    const { self, configuration } = call;
    call.authorize(self ?? ANYWHERE);
    if (self) {
      const resolver = configuration.realms.resolver(self.resolver);
      return [
        { ...self, isEditable: await resolver.ask(({ editor }) => Promise.resolve(editor !== undefined)) },
      ];
    }
    if (search.realm !== undefined) return searchRealm(call, search);
    return searchRealms(
      call,
      configuration.realms.names.filter((realm) => call.may(call.right, anyoneIn(realm))),
      search,
    );
  },
);

/** The user that a login with this name would mean. */
export const getUser = operation({ right: RIGHT }, oneUser, (call, input) =>
  findUser(call, call.right, input.user, input),
);

/** Takes the realm off `name@realm` as a login would. It works while the user stores are down. */
export const splitUserName = operation(oneUser, async (call, input) => {
  call.requireLocal();
  const { realms } = call.configuration;
  const name = realms.parseName(input.user, input);
  if (!name.asMailAddress) return name;
  try {
    return (await realms.match(name))?.name ?? name;
  } catch (error) {
    if (error instanceof Outage) return name;
    throw error;
  }
});
