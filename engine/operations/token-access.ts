// How operations find tokens, and who may touch them.
import { z } from "zod";
import { Fault } from "../fault.js";
import type { Action } from "../policy/action.js";
import type { Transaction } from "../store/database.js";
import { lockToken, type Token, tokenBySerial, tokensOfPerson } from "../store/tokens.js";
import { personKey, type User } from "../users/user.js";
import type { Call } from "./call.js";
import { findUser, loginField, whereFields } from "./find-user.js";

export const serialField = z
  .string()
  .regex(/^[\w.:@+-]{1,64}$/, "may have up to 64 letters, digits and the signs _ . : @ + -");

export const selectionFields = {
  serial: serialField.optional(),
  user: loginField.optional(),
  ...whereFields,
};
export type Selection = z.output<z.ZodObject<typeof selectionFields>>;

/** A token with an owner is that realm's to manage. A spare belongs to each realm that it is in. */
export const managingRealms = ({ owner, realms }: Token): readonly string[] =>
  owner ? [owner.realm] : realms;

export const isOwnedBy = ({ owner }: Token, user: User): boolean =>
  owner !== null && personKey(owner) === personKey(user);

const notFound = (): Fault => new Fault("not_found", "The requested token could not be found.");

export function refuseRevoked(token: Token): void {
  if (token.revoked)
    throw new Fault("token_revoked", "This action is not possible, since the token is locked");
}

/** For the audit row only, so an unreachable user store does not keep an admin from disabling a token. */
async function noteOwner(call: Call, { owner }: Token): Promise<void> {
  if (!owner) return;
  const user = await call.configuration.realms.findOwner(owner).catch(() => undefined);
  call.note({ login: user?.login, realm: owner.realm, resolver: owner.resolver });
}

/** One token by its exact serial, or all that a user has in a realm. With both, the token must be the user's. */
export async function selectTokens(call: Call, right: Action<true>, selection: Selection): Promise<Token[]> {
  const { database } = call.services;
  const user =
    selection.user === undefined ? undefined : await findUser(call, right, selection.user, selection);
  if (selection.serial === undefined) {
    if (!user) throw new Fault("invalid_input", "You either need to provide user or serial");
    const tokens = (await tokensOfPerson(database, user)).filter(({ realms }) => realms.includes(user.realm));
    call.note({ serial: tokens.map(({ serial }) => serial).join() });
    return tokens;
  }
  call.note({ serial: selection.serial });
  call.realmsWith(right);
  const token = await tokenBySerial(database, selection.serial);
  if (!token || (user && !isOwnedBy(token, user))) throw notFound();
  call.note({ tokenType: token.type });
  if (!user) await noteOwner(call, token);
  call.require(right, managingRealms(token));
  return [token];
}

/** The token as it is now, held until the transaction ends. It may have changed hands since it was selected. */
export async function holdToken(
  call: Call,
  transaction: Transaction,
  right: Action<true>,
  { id, serial }: Token,
): Promise<Token> {
  const token = await lockToken(transaction, serial);
  if (token?.id !== id) throw notFound();
  call.require(right, managingRealms(token));
  return token;
}
