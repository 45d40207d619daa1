import { z } from "zod";
import { Fault } from "../engine/fault.js";
import { parseFields } from "../engine/fields.js";
import { type EnrolledToken, enrollToken } from "../engine/operations/enroll-token.js";
import { findUser, loginField, whereFields } from "../engine/operations/find-user.js";
import { existing, operation } from "../engine/operations/operation.js";
import { listResolvers } from "../engine/operations/resolvers.js";
import { addUser, deleteUser, listUsers, MAX_USER_LIST } from "../engine/operations/users.js";
import { RIGHTS } from "../engine/policy/catalogue.js";
import { resolverType } from "../engine/users/types.js";
import type { User } from "../engine/users/user.js";
import type { InputOf, Operator } from "./operator.js";

/** The settings by which a resolver ends a list without saying so. */
const LIST_LIMITS = ["SIZELIMIT", "Limit"];

const oneUser = z.object({ user: loginField, ...whereFields });

/** The user that a login with this name would mean. */
export const getUser = operation(oneUser, (call, input) =>
  findUser(call, RIGHTS.listUsers, input.user, input),
);

/** Takes the realm off `name@realm` as a login would, and asks no user store. */
export const splitUserName = operation(oneUser, (call, input) => {
  call.requireLocal();
  return call.configuration.realms.parseName(input.user, input);
});

/** Refuses a name that is taken, so that nobody thinks up a PIN in vain. */
export const requireFreeName = operation(oneUser, async (call, input) => {
  call.requireLocal();
  const { realms, definitions } = call.configuration;
  const { login, realm } = realms.parseName(input.user, input);
  call.note({ login, realm });
  if (realm === "") {
    throw new Fault("not_found", "there is no default realm", {
      hint: "name a realm, or see 'watchword realm'",
    });
  }
  existing(definitions.realm, "realm", realm);
  if (!(await realms.find({ login, realm }))) return;
  throw new Fault("already_exists", `the user '${login}' exists already in the realm ${realm}`, {
    hint: "'watchword token add' gives a user a token",
  });
});

/** Whether the realm that this name means has a user store that can be written to. */
export const takesNewUsers = operation(oneUser, async (call, input) => {
  call.requireLocal();
  const { realms } = call.configuration;
  const { realm } = realms.parseName(input.user, input);
  for (const resolver of realms.has(realm) ? realms.resolversOf(realm) : []) {
    if (await resolver.ask(({ editor }) => Promise.resolve(editor))) return true;
  }
  return false;
});

/** A user whose token cannot be made is taken back. */
export async function addUserWithToken(
  operator: Operator,
  account: InputOf<typeof addUser>,
  enrollment: InputOf<typeof enrollToken>,
): Promise<{ user: User; token: EnrolledToken }> {
  const user = await operator.perform(addUser, account);
  const who = { user: account.user, realm: user.realm, resolver: user.resolver };
  try {
    return { user, token: await operator.perform(enrollToken, { ...enrollment, ...who }) };
  } catch (error) {
    await operator.perform(deleteUser, who);
    throw error;
  }
}

/** As many users as the stores give, and a warning for each limit that may have cut the list short. */
export async function findUsers(
  operator: Operator,
  search: Omit<InputOf<typeof listUsers>, "limit">,
): Promise<{ users: User[]; warnings: string[] }> {
  const users = await operator.perform(listUsers, { ...search, limit: MAX_USER_LIST });
  const warnings = users.length < MAX_USER_LIST ? [] : [`a list ends at ${MAX_USER_LIST} users; narrow it`];
  for (const { name, type, settings } of await operator.perform(listResolvers, {})) {
    const count = users.filter(({ resolver }) => resolver === name).length;
    if (count === 0) continue;
    const values = parseFields(resolverType(type).settings, settings);
    const limit = LIST_LIMITS.find((key) => values[key] === count);
    if (limit)
      warnings.push(`the resolver ${name} may have more than these ${count} users; raise its ${limit}`);
  }
  return { users, warnings };
}
