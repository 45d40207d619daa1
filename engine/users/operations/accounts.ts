// What follows from a change of an account, whether an admin, the user or an anonymous request made it.
import {
  clearLockoutQuery,
  endUserSessionsQuery,
  forgetAccountQueries,
  Rights,
  MAX_SESSION_MS,
} from "../../access/index.js";
import type { AccountContext } from "../../access/operations/second-factor.js";
import { CLOCK_TOLERANCE_MS } from "../../base/duration.js";
import { Fault } from "../../base/fault.js";
import { raiseRevision } from "../../config/index.js";
import type { SqlQuery, Transaction } from "../../db/index.js";
import { type Author, NOTIFY_CHANGES, queueNoticeWrite } from "../../delivery/index.js";
import { deleteAccountBypassCodesQuery } from "../../login/index.js";
import type { PolicyAction } from "../../policy/index.js";
import { forgetMemberQueries } from "../../rollout/index.js";
import { deleteUserLinksQuery, revokeUserGrantsQueries } from "../../selfservice/index.js";
import { findTokensByOwner, forgetFormerTokensQuery, lockToken, updateToken } from "../../tokens/index.js";
import { toUnassignedToken } from "../../tokens/operations/assign-token.js";
import { endStandInIfFound } from "../../tokens/operations/replacement-token.js";
import { isOwnedBy } from "../../tokens/operations/token-access.js";
import { deleteAccountAttributesQuery } from "../store/custom-attributes.js";
import { personKey, type User } from "../user.js";
import type { AccountChange, UserAttributes } from "../source.js";

/** An account is the same in every realm that holds its resolver. */
export function realmsWithResolver(
  { configuration: { realms } }: AccountContext,
  resolver: string,
): string[] {
  return realms.names.filter((realm) => realms.listResolvers(realm).some(({ name }) => name === resolver));
}

/** Neither a mailbox nor a session in another realm may be enough to become an admin. */
export function refuseAdminResolver(context: AccountContext, resolver: string): void {
  const realm = realmsWithResolver(context, resolver).find((name) =>
    context.services.adminRealms.includes(name),
  );
  if (realm !== undefined)
    throw new Fault("forbidden", `the resolver ${resolver} is in the admin realm ${realm}`);
}

/** For what users do to their own account. A password or a phone number counts in better guarded realms too. */
export async function requireInEachRealm(
  context: AccountContext,
  right: PolicyAction<true>,
  account: User,
): Promise<void> {
  const { configuration, origin, now } = context;
  refuseAdminResolver(context, account.resolver);
  for (const realm of realmsWithResolver(context, account.resolver)) {
    const user = { ...account, realm };
    const rights = await Rights.of(configuration, { actor: { kind: "user", user }, origin }, now);
    if (!rights.allow({ admin: "none", user: right }, user))
      throw new Fault("forbidden", `no policy gives the user ${right.name} in the realm ${realm}`);
  }
}

/** Ends the sessions, reset codes and cached logins of a former password. Run it after `raiseRevision`. */
export function revokeAccessQueries({ services }: AccountContext, user: User): SqlQuery[] {
  const person = personKey(user);
  return [
    endUserSessionsQuery(person, services.now() + MAX_SESSION_MS + CLOCK_TOLERANCE_MS),
    ...revokeUserGrantsQueries(person),
    clearLockoutQuery(person),
  ];
}

const listed = (value: UserAttributes[string] | undefined): string[] => [value ?? []].flat().filter(Boolean);

export const findChangedAddresses = (
  user: User,
  attributes: UserAttributes,
): ("email" | "mobile" | "phone")[] =>
  (["email", "mobile", "phone"] as const).filter(
    (field) =>
      field in attributes && listed(attributes[field]).join() !== listed(user.attributes[field]).join(),
  );

/** Tells the user of a new password or address. `user` is the account as it was, whose mail address is told too. */
export function accountNoticeQueries(
  { configuration, now }: AccountContext,
  user: User,
  { attributes, password }: AccountChange,
  by: Author,
): SqlQuery[] {
  const addresses = findChangedAddresses(user, attributes);
  const fields = password ? [...addresses, "password" as const] : addresses;
  if (fields.length === 0 || !configuration.settings.get(NOTIFY_CHANGES)) return [];
  const mailboxes = [user.attributes.email, attributes.email].flatMap((each) => listed(each).slice(0, 1));
  return [...new Set(mailboxes)].map(
    (to) => queueNoticeWrite({ ...user, to }, "contact_changed", { fields, by }, now).statement,
  );
}

/**
 * Some stores give a deleted user's id to the next one, so nothing may stay tied to it. The tokens become
 * spares, and are disabled since whoever left may still have their keys. Gives their serials.
 */
export async function releaseUserId(
  context: AccountContext,
  transaction: Transaction,
  user: User,
): Promise<string[]> {
  await raiseRevision(transaction);
  const serials = (await findTokensByOwner(transaction, user)).map(({ serial }) => serial);
  for (const serial of serials) {
    const token = await lockToken(transaction, serial);
    if (!token || !isOwnedBy(token, user)) continue;
    await endStandInIfFound(transaction, token);
    await updateToken(transaction, { ...(await toUnassignedToken(context, token)), active: false });
  }
  await transaction.run([
    ...revokeAccessQueries(context, user),
    ...forgetMemberQueries(user),
    ...forgetAccountQueries(personKey(user)),
    forgetFormerTokensQuery(user),
    deleteAccountAttributesQuery(user),
    deleteAccountBypassCodesQuery(personKey(user)),
    ...realmsWithResolver(context, user.resolver).map((realm) => deleteUserLinksQuery({ ...user, realm })),
  ]);
  return serials;
}
