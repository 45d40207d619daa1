import { z } from "#zod";
import { ANYONE, ANYWHERE, type Permission, refuseWeakAdminPassword } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation, requireExisting } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { secretField, textField } from "../../base/fields.js";
import type { Secret } from "../../base/secret.js";
import type { Transaction } from "../../db/index.js";
import { refuseRedirectingOtherRealm } from "../../tokens/operations/code-addresses.js";
import { updateRegistrationPin } from "../../tokens/operations/registration-pin.js";
import { OWN_ACCOUNT_RIGHTS, RESOLVER_RIGHTS, USER_RIGHTS } from "../actions.js";
import { accountToUser, isPossibleLogin, type UserName } from "../realms.js";
import type { Resolver } from "../resolver.js";
import type { AccountEditor } from "../source.js";
import type { User } from "../user.js";
import {
  accountNoticeQueries,
  findChangedAddresses,
  realmsWithResolver,
  releaseUserId,
  requireInEachRealm,
  revokeAccessQueries,
} from "./accounts.js";
import { fieldName, findNamedUser, findUser, loginField, oneUser } from "./find-user.js";

const MAX_ATTRIBUTES = 50;
/** Any other field, such as `groups`, may decide what a user can reach. */
const OWN_FIELDS = ["givenname", "surname", "email", "mobile", "phone", "description"];
const UPDATE = { admin: USER_RIGHTS.update, user: OWN_ACCOUNT_RIGHTS.update };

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

const userChange = oneUser.extend({
  password: secretField.optional(),
  attributes: attributesField.default({}),
});

/** An account is the same in every realm that holds its resolver, so a change needs the right in each. */
function requireEverywhere(
  call: OperationCall,
  right: Permission,
  user: Pick<User, "realm" | "resolver" | "login">,
): void {
  call.require(right, user);
  if (realmsWithResolver(call, user.resolver).every((realm) => call.may(right, { ...user, realm }))) return;
  throw new Fault(
    "forbidden",
    `The resolver ${user.resolver} is also in another realm, where you may not change its users.`,
  );
}

/** Otherwise `x@partners` would silently become the user `x` of the realm that was given beside it. */
function refuseOtherRealmInName({ configuration }: OperationCall, typed: string, realm: string): void {
  const named = configuration.realms.parseName(typed);
  if (named.login !== typed.trim() && named.realm !== realm)
    throw new Fault("invalid_input", `user: names the realm ${named.realm}, but is to be added to ${realm}`);
}

/** Whoever is in a resolver of an admin realm is an admin, through whichever realm the password is set. */
async function checkNewPassword(
  call: OperationCall,
  resolver: string,
  login: string,
  password?: Secret,
): Promise<void> {
  const isAdmin = realmsWithResolver(call, resolver).some((realm) =>
    call.services.adminRealms.includes(realm),
  );
  if (password && isAdmin) await refuseWeakAdminPassword(call.configuration.settings, login, password);
}

/** If a resolver is named but no realm, any realm that holds the resolver will do. */
function resolveUserName(call: OperationCall, right: Permission, input: z.output<typeof oneUser>): UserName {
  const name = call.configuration.realms.parseName(input.user, input);
  if (input.resolver === undefined || input.realm !== undefined) return name;
  const candidates = realmsWithResolver(call, input.resolver);
  if (candidates.includes(name.realm)) return name;
  call.require(right, ANYWHERE);
  if (!candidates[0]) throw new Fault("not_found", `no realm holds a resolver '${input.resolver}'`);
  return call.configuration.realms.parseName(input.user, { ...input, realm: candidates[0] });
}

async function releaseTokens(call: OperationCall, transaction: Transaction, user: User): Promise<string[]> {
  const serials = await releaseUserId(call, transaction, user);
  call.note({ serial: serials.join() });
  return serials;
}

function edit<Result>(resolver: Resolver, work: (editor: AccountEditor) => Promise<Result>): Promise<Result> {
  return resolver.ask(({ editor }) => {
    if (!editor)
      throw new Fault("invalid_input", `the users of the resolver ${resolver.name} are not editable`);
    return work(editor);
  });
}

async function findEditableResolver(
  call: OperationCall,
  realm: string,
  wanted: string | undefined,
): Promise<Resolver> {
  requireExisting(call.configuration.definitions.realm, "realm", realm);
  for (const resolver of call.configuration.realms.listResolvers(realm)) {
    if (resolver.name === wanted) return resolver;
    if (wanted === undefined && (await resolver.ask(({ editor }) => Promise.resolve(editor))))
      return resolver;
  }
  throw new Fault(
    "not_found",
    `the realm ${realm} has no ${wanted ? `resolver '${wanted}'` : "editable resolver"}`,
  );
}

export const addUser = operation(
  { event: "user_add", right: USER_RIGHTS.add },
  userChange,
  async (call, input): Promise<User> => {
    const { realms } = call.configuration;
    const { login, realm } = resolveUserName(call, call.right, input);
    call.note({ login, realm });
    call.authorize({ realm, resolver: ANYONE, login });
    if (input.realm !== undefined) refuseOtherRealmInName(call, input.user, realm);
    if (!isPossibleLogin(login)) {
      throw new Fault("invalid_input", "a user's name has 1 to 256 characters, and no control characters");
    }
    const resolver = await findEditableResolver(call, realm, input.resolver);
    requireEverywhere(call, call.right, { realm, resolver: resolver.name, login });
    await checkNewPassword(call, resolver.name, login, input.password);
    // In a resolver that is asked earlier, a second user of this name would take over the logins; in a later one it could never log in.
    if (await realms.find({ login, realm }))
      throw new Fault("already_exists", `the user '${login}' exists already`);
    for (const realmName of realmsWithResolver(call, resolver.name)) {
      if (await realms.findDisplaced(login, realmName))
        throw new Fault(
          "already_exists",
          `in the realm ${realmName}, '${login}' would take over the mail address that another user logs in with`,
        );
    }
    const user = accountToUser(
      await edit(resolver, (editor) => editor.create(login, input)),
      realm,
      resolver.name,
    );
    call.noteUser(user);
    // The id may be that of someone who was deleted in the store itself.
    await call.commit((transaction) => releaseTokens(call, transaction, user));
    return user;
  },
);

/** Refuses a name that is taken, so that nobody thinks up a PIN in vain. */
export const requireFreeName = operation(oneUser, async (call, input) => {
  call.requireLocal();
  const { realms, definitions } = call.configuration;
  const { login, realm } = resolveUserName(call, USER_RIGHTS.add, input);
  call.note({ login, realm });
  if (realm === "") {
    throw new Fault("not_found", "there is no default realm", {
      hint: "name a realm, or see 'watchword realm'",
    });
  }
  requireExisting(definitions.realm, "realm", realm);
  if (!((await realms.find({ login, realm })) ?? (await realms.findDisplaced(login, realm)))) return;
  throw new Fault("already_exists", `the user '${login}' exists already in the realm ${realm}`, {
    hint: "'watchword token add' gives a user a token",
  });
});

/** Whether the realm that this name means has a user store that can be written to. */
export const takesNewUsers = operation(oneUser, async (call, input) => {
  call.requireLocal();
  const { realms } = call.configuration;
  const { realm } = realms.parseName(input.user, input);
  for (const resolver of realms.has(realm) ? realms.listResolvers(realm) : []) {
    if (await resolver.ask(({ editor }) => Promise.resolve(editor))) return true;
  }
  return false;
});

async function findUserToChange(
  call: OperationCall,
  right: Permission,
  input: Partial<z.output<typeof oneUser>>,
): Promise<User> {
  const { user: typed } = input;
  if (call.self || typed === undefined) return findUser(call, right, typed, input);
  const user = await (input.realm
    ? findUser(call, right, typed, input)
    : findNamedUser(call, right, resolveUserName(call, right, { ...input, user: typed })));
  requireEverywhere(call, right, user);
  return user;
}

const getResolver = ({ configuration }: OperationCall, user: User): Resolver =>
  configuration.realms.resolver(user.resolver);

export const updateUser = operation(
  { event: "user_update", right: UPDATE },
  userChange.extend({ user: loginField.optional() }),
  async (call, input) => {
    const fields = Object.keys(input.attributes);
    const changed = [...fields, ...(input.password ? ["password"] : [])];
    call.note({ detail: `set ${changed.join(", ")}` });
    const user = await findUserToChange(call, call.right, input);
    if (changed.length === 0) throw new Fault("invalid_input", "nothing to change was given");
    const adminOnlyField = call.self && fields.find((field) => !OWN_FIELDS.includes(field));
    if (adminOnlyField) throw new Fault("forbidden", `Only an admin may change the field ${adminOnlyField}.`);
    if (call.self) {
      await requireInEachRealm(call, UPDATE.user, user);
      await refuseRedirectingOtherRealm(call, user, findChangedAddresses(user, input.attributes));
    }
    await checkNewPassword(call, user.resolver, user.login, input.password);
    await edit(getResolver(call, user), (editor) => editor.update(user, input));
    if (input.password) await updateRegistrationPin(call.services, user, input.password);
    // A new revision empties the user cache of every process.
    await call.redefine((transaction) =>
      transaction.run([
        ...(input.password ? revokeAccessQueries(call, user) : []),
        ...accountNoticeQueries(call, user, input, call.author),
      ]),
    );
  },
);

/** Gives the serials of the user's tokens, which are now disabled spares. */
export const deleteUser = operation(
  { event: "user_delete", right: USER_RIGHTS.delete },
  oneUser,
  async (call, input): Promise<string[]> => {
    const user = await findUserToChange(call, call.right, input);
    await edit(getResolver(call, user), (editor) => editor.remove(user));
    return call.redefine((transaction) => releaseTokens(call, transaction, user));
  },
);

export const clearUserCache = operation(
  { event: "usercache_clear", right: RESOLVER_RIGHTS.write },
  z.object({}),
  async (call) => {
    call.authorize();
    await call.redefine(() => Promise.resolve());
  },
);
