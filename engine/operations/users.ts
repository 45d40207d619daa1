import { z } from "zod";
import { Fault } from "../fault.js";
import { integerField, secretField, textField } from "../fields.js";
import type { Action } from "../policy/action.js";
import { RIGHTS } from "../policy/catalogue.js";
import { tokensOfPerson } from "../store/tokens.js";
import { isPossibleLogin, userOf } from "../users/realms.js";
import type { Resolver } from "../users/resolver.js";
import type { AccountEditor } from "../users/source.js";
import type { User } from "../users/user.js";
import type { Call } from "./call.js";
import { findUser, loginField, whereFields } from "./find-user.js";
import { existing, operation } from "./operation.js";

export const MAX_USER_LIST = 100_000;
const MAX_ATTRIBUTES = 50;

const fieldName = z.string().regex(/^[A-Za-z]\w{0,63}$/, "is not a field name");
const attributesField = z
  .record(fieldName, z.union([textField(1000), z.array(textField(1000)).max(1000)]))
  .refine(
    (attributes) => Object.keys(attributes).length <= MAX_ATTRIBUTES,
    `may be ${MAX_ATTRIBUTES} at most`,
  )
  .refine(
    (attributes) => !["password", "username", "userid"].some((reserved) => reserved in attributes),
    "password, username and userid are not attributes",
  );

const oneUser = z.object({ user: loginField, ...whereFields });
const userChange = oneUser.extend({
  password: secretField.optional(),
  attributes: attributesField.default({}),
});

/** An account is the same in every realm that holds its resolver, so a change needs the right in each. */
function requireEverywhere(call: Call, right: Action<true>, resolver: Resolver): void {
  const { realms } = call.configuration;
  for (const realm of realms.names) {
    if (realms.resolversOf(realm).includes(resolver)) call.require(right, [realm]);
  }
}

function edit<Result>(resolver: Resolver, work: (editor: AccountEditor) => Promise<Result>): Promise<Result> {
  return resolver.ask(({ editor }) => {
    if (!editor)
      throw new Fault("invalid_input", `the users of the resolver ${resolver.name} are not editable`);
    return work(editor);
  });
}

async function editableResolver(call: Call, realm: string, wanted: string | undefined): Promise<Resolver> {
  existing(call.configuration.definitions.realm, "realm", realm);
  for (const resolver of call.configuration.realms.resolversOf(realm)) {
    if (resolver.name === wanted) return resolver;
    if (wanted === undefined && (await resolver.ask(({ editor }) => Promise.resolve(editor))))
      return resolver;
  }
  throw new Fault(
    "not_found",
    `the realm ${realm} has no ${wanted ? `resolver '${wanted}'` : "editable resolver"}`,
  );
}

export const addUser = operation(userChange, async (call, input): Promise<User> => {
  const { realms } = call.configuration;
  const { login, realm } = realms.parseName(input.user, input);
  call.note({ login, realm });
  call.require(RIGHTS.addUser, [realm]);
  if (!isPossibleLogin(login)) {
    throw new Fault("invalid_input", "a user's name has 1 to 256 characters, and no control characters");
  }
  const resolver = await editableResolver(call, realm, input.resolver);
  requireEverywhere(call, RIGHTS.addUser, resolver);
  // A namesake in a stronger resolver would take the other's logins over; in a weaker one it could never log in.
  if (await realms.find({ login, realm }))
    throw new Fault("already_exists", `the user '${login}' exists already`);
  const user = userOf(await edit(resolver, (editor) => editor.create(login, input)), realm, resolver.name);
  call.noteUser(user);
  await call.commit(() => Promise.resolve());
  return user;
});

async function changeUser(
  call: Call,
  right: Action<true>,
  input: z.output<typeof oneUser>,
  change: (editor: AccountEditor, user: User) => Promise<void>,
): Promise<User> {
  const user = await findUser(call, right, input.user, input);
  const resolver = call.configuration.realms.resolver(user.resolver);
  requireEverywhere(call, right, resolver);
  await edit(resolver, (editor) => change(editor, user));
  // A new revision empties the user cache of every process.
  await call.redefine(() => Promise.resolve());
  return user;
}

export const updateUser = operation(userChange, async (call, input) => {
  const changed = [...Object.keys(input.attributes), ...(input.password ? ["password"] : [])];
  if (changed.length === 0) throw new Fault("invalid_input", "nothing to change was given");
  call.note({ detail: `set ${changed.join(", ")}` });
  await changeUser(call, RIGHTS.updateUser, input, (editor, user) => editor.update(user, input));
});

/** The user's tokens stay, and log nobody in. Gives their serials. */
export const deleteUser = operation(oneUser, async (call, input): Promise<string[]> => {
  const user = await changeUser(call, RIGHTS.deleteUser, input, (editor, found) => editor.remove(found));
  return (await tokensOfPerson(call.services.database, user)).map(({ serial }) => serial);
});

const userSearch = z.object({
  ...whereFields,
  where: z.record(fieldName, textField(256)).default({}),
  limit: integerField(1, MAX_USER_LIST).default(1000),
});

/** The users of one realm, the default one unless another is named. */
export const listUsers = operation(userSearch, async (call, { where, limit, ...place }): Promise<User[]> => {
  const { realms, definitions } = call.configuration;
  const { realm } = realms.parseName("", place);
  call.note({ realm });
  call.require(RIGHTS.listUsers, [realm]);
  existing(definitions.realm, "realm", realm);
  const resolvers = realms.resolversOf(realm).filter(({ name }) => name === (place.resolver ?? name));
  if (place.resolver !== undefined && resolvers.length === 0) {
    throw new Fault("not_found", `the realm ${realm} has no resolver '${place.resolver}'`);
  }
  let users: User[] = [];
  for (const resolver of resolvers) {
    if (users.length >= limit) break;
    const accounts = await resolver.ask((source) => source.search({ where, limit: limit - users.length }));
    users = users.concat(accounts.map((account) => userOf(account, realm, resolver.name)));
  }
  return users;
});

export const clearUserCache = operation(z.object({}), async (call) => {
  call.require(RIGHTS.writeResolvers);
  await call.redefine(() => Promise.resolve());
});
