// Whether a user has ever had a second factor. Deleting or unassigning the last token does not change the answer.
import type { DbReader, SqlQuery } from "../db/index.js";
import type { User } from "../users/index.js";
import { isSecondFactorType } from "./kinds.js";
import { isSecondFactor } from "./second-factor.js";
import { findFormerTokens, forgetOwnerQuery, type FormerOwner } from "./store/former-owners.js";
import { findTokensByOwner, foldName } from "./store/tokens.js";
import { getTokenType } from "./types.js";

type Account = Pick<User, "resolver" | "id" | "realm" | "login">;

const toFormerOwner = (user: Account): FormerOwner => ({ ...user, foldedName: foldName(user.login) });

async function findRealmsOfFormerTokens(reader: DbReader, user: Account): Promise<string[]> {
  return (await findFormerTokens(reader, toFormerOwner(user)))
    .filter((row) => isSecondFactorType(getTokenType(row.token_type)))
    .map(({ realm }) => realm);
}

/** The realms in which the account has a second factor, or has had one. */
export async function findRealmsWithToken(reader: DbReader, user: Account): Promise<Set<string>> {
  // In this order, a token that is deleted between the two queries is seen by the second.
  const present = (await findTokensByOwner(reader, user)).filter(isSecondFactor);
  return new Set([
    ...present.flatMap(({ realms }) => realms),
    ...(await findRealmsOfFormerTokens(reader, user)),
  ]);
}

/** In the user's realm, now or at any time before. */
export const hasHadToken = async (reader: DbReader, user: Account): Promise<boolean> =>
  (await findRealmsWithToken(reader, user)).has(user.realm);

/** The same in one query, for a caller who has just seen that the user has no token. */
export const hasFormerToken = async (reader: DbReader, user: Account): Promise<boolean> =>
  (await findRealmsOfFormerTokens(reader, user)).includes(user.realm);

/** From then on, only the tokens that the account still has count. */
export const forgetFormerTokensQuery = (user: Account): SqlQuery => forgetOwnerQuery(toFormerOwner(user));
