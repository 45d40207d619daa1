// Tokens from the first release and from privacyIDEA know only their owner's id. Their names are filled in here.
import { lastOwnerNames } from "../../audit/index.js";
import { Outage } from "../../base/fault.js";
import type { Database } from "../../db/index.js";
import { setOwnerNameWrite } from "../store/login-writes.js";
import {
  findResolversWithUnconfirmed,
  findUnconfirmedTokens,
  type OwnedToken,
} from "../store/token-owners.js";
import { mapInBatches, OwnerLookup, type UserStores } from "./lookup.js";

export const TOKENS_PER_READ = 200;

export interface OwnerName {
  readonly token: OwnedToken;
  /** Whether an account has the owner's id. */
  readonly isFound: boolean;
  /** That account's name, or else the one that the token or the audit log remembers. */
  readonly name: string | undefined;
}

export async function readOwnerNames(
  database: Database,
  lookup: OwnerLookup,
  tokens: readonly OwnedToken[],
): Promise<OwnerName[]> {
  const accounts = await mapInBatches(tokens, ({ owner }) => lookup.findById(owner, true));
  const unknown = tokens.filter(({ ownerName }, index) => !accounts[index] && ownerName === undefined);
  const logged = await lastOwnerNames(
    database.background,
    unknown.map(({ serial }) => serial),
  );
  return tokens.map((token, index) => ({
    token,
    isFound: accounts[index] !== undefined,
    name: accounts[index]?.login ?? token.ownerName ?? logged.get(token.serial),
  }));
}

/** If a resolver finds the owner of one token that has no name, its ids are unchanged: owners it misses have left. */
export const showsIdsAreKept = ({ token, isFound }: OwnerName): boolean =>
  isFound && token.ownerName === undefined;

export async function storeOwnerNames(
  database: Database,
  names: readonly Pick<OwnerName, "token" | "name">[],
): Promise<void> {
  const queries = names.map(({ token, name }) => setOwnerNameWrite(token, token.owner, name ?? "").statement);
  // A transaction for each token would be slow, and one for all would hold up logins.
  for (let at = 0; at < queries.length; at += TOKENS_PER_READ)
    await database.transaction((transaction) => transaction.run(queries.slice(at, at + TOKENS_PER_READ)));
}

async function learnNamesIn(
  database: Database,
  lookup: OwnerLookup,
  resolver: string,
  signal?: AbortSignal,
): Promise<void> {
  const nameless: OwnerName[] = [];
  let areIdsKept = false;
  let page = await findUnconfirmedTokens(database.background, resolver, TOKENS_PER_READ);
  while (page.length > 0 && !signal?.aborted) {
    const names = await readOwnerNames(database, lookup, page);
    areIdsKept ||= names.some(showsIdsAreKept);
    const settled = names.filter(({ token, isFound }) => isFound || !token.isOwnerMissing);
    nameless.push(...settled.filter(({ name }) => name === undefined));
    const named = settled.filter(({ name }) => name !== undefined);
    await storeOwnerNames(database, [...(areIdsKept ? nameless.splice(0) : []), ...named]);
    page = await findUnconfirmedTokens(database.background, resolver, TOKENS_PER_READ, page.at(-1)?.id);
  }
}

/** A user store that is down is left for the next time. */
export async function learnOwnerNames(
  database: Database,
  stores: UserStores,
  signal?: AbortSignal,
): Promise<void> {
  const lookup = new OwnerLookup(stores);
  for (const resolver of await findResolversWithUnconfirmed(database.background)) {
    await learnNamesIn(database, lookup, resolver, signal).catch((error: unknown) => {
      if (!(error instanceof Outage) || error.backend === "database") throw error;
    });
  }
}
