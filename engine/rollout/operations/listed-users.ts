import type { Configuration } from "../../access/index.js";
import { Fault } from "../../base/fault.js";
import { printable } from "../../base/network-problem.js";
import { getMailAddress } from "../../delivery/index.js";
import { mapInBatches } from "../../tokens/index.js";
import type { User } from "../../users/index.js";
import type { ListedName } from "../people-list.js";
import { listAllUsers, MAX_MEMBERS } from "../sync.js";

export const MAX_LIST_BYTES = 8 << 20;
const MAX_NAMED = 10;

/** Finds a user by login name, or else by a mail address that no other user has. */
async function createUserFinder(configuration: Configuration, realm: string) {
  const { realms } = configuration;
  const users = await listAllUsers(configuration, realm);
  const byLogin = new Map(users.map((user) => [user.login, user]));
  const byAddress = new Map<string, User | undefined>();
  for (const user of users) {
    const address = getMailAddress(user).toLowerCase();
    if (address !== "") byAddress.set(address, byAddress.has(address) ? undefined : user);
  }
  return async (name: string): Promise<User | undefined> => {
    const known = byLogin.get(name) ?? byAddress.get(name.toLowerCase());
    if (known) return known;
    // The user store knows which other spellings and login attributes mean the same account.
    const parsed = realms.parseName(name);
    const namesOtherRealm = parsed.login !== name && parsed.realm !== realm;
    return realms.find(namesOtherRealm ? { login: name, realm } : realms.parseName(name, { realm }));
  };
}

function describeUnknown(unknown: readonly ListedName[], realm: string): string {
  const named = unknown
    .slice(0, MAX_NAMED)
    .map(({ name, line }) => `'${printable(name).slice(0, 80)}' (line ${line})`);
  const more = unknown.length > MAX_NAMED ? ` and ${unknown.length - MAX_NAMED} more` : "";
  return `the realm ${realm} has no user ${named.join(", ")}${more}`;
}

export async function findListedUsers(
  configuration: Configuration,
  realm: string,
  file: Buffer,
  skipsUnknown: boolean,
): Promise<{ users: User[]; warnings: string[] }> {
  const { readPeopleList } = await import("../people-list.js");
  const names = readPeopleList(file);
  if (names.length === 0 || names.length > MAX_MEMBERS)
    throw new Fault("invalid_input", `the list must have 1 to ${MAX_MEMBERS} names, and has ${names.length}`);
  const findUser = await createUserFinder(configuration, realm);
  const found = await mapInBatches(names, ({ name }) => findUser(name));
  const users = found.filter((user) => user !== undefined);
  const unknown = names.filter((_, index) => !found[index]);
  if (unknown.length === 0) return { users, warnings: [] };
  if (skipsUnknown && users.length > 0)
    return { users, warnings: [`left out: ${describeUnknown(unknown, realm)}`] };
  throw new Fault("invalid_input", describeUnknown(unknown, realm), {
    hint: "fix the list, or have unknown names skipped; a mail address counts only if just one user has it",
  });
}
