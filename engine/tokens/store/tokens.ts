import type { Insertable, Selectable } from "#kysely";
import {
  type DbReader,
  lookup,
  queryBuilder,
  type SqlQuery,
  statement,
  type TokenRow,
  type Transaction,
} from "../../db/index.js";
import { rememberOwnerQuery } from "./former-owners.js";
import { keepCounterQueries } from "./last-counters.js";

export interface TokenOwner {
  readonly resolver: string;
  readonly id: string;
  readonly realm: string;
}

export interface NewToken {
  readonly serial: string;
  readonly type: string;
  readonly description: string;
  /** Empty for a type without a key. */
  readonly sealedKey: string;
  readonly pinHash: string;
  readonly otpLength: number;
  readonly countWindow: number;
  readonly syncWindow: number;
  readonly maxFailures: number;
  readonly active: boolean;
  readonly revoked: boolean;
  readonly validFrom: number | null;
  readonly validUntil: number | null;
  readonly owner: TokenOwner | null;
  /** The owner's login name as last seen. It never decides whose the token is. */
  readonly ownerName?: string;
  readonly realms: readonly string[];
  /** The names of its token groups, sorted. */
  readonly groups?: readonly string[];
  /** What it counts is up to the token's type. */
  readonly counter: number;
  readonly failures: number;
  /** When `failures` reached `maxFailures`. */
  readonly lockedAt: number | null;
  readonly attempts: number;
  readonly successes: number;
  readonly lastUsed: number | null;
  /** The type's own values, under privacyIDEA's tokeninfo names. */
  readonly info: Readonly<Record<string, string>>;
}

export interface Token extends NewToken {
  readonly id: number;
  /** Rises with every write. A login's write holds only if the token is still as the login read it. */
  readonly version: number;
  /** As engine/tokens/spent-codes.ts writes them. Only logins change it. */
  readonly spentCodes: string;
  /** The very object that `info` was when it was read. Unless a login replaces `info`, that is not stored again. */
  readonly storedInfo?: Token["info"];
}

export type StoredToken = Selectable<TokenRow> & { realms: string | null };

/** Realm names hold no comma. */
export const REALMS_COLUMN = "(select string_agg(realm, ',') from token_realm where token_id = token.id)";
const SELECT = `select token.*, ${REALMS_COLUMN} as realms from token`;
const BY_OWNER = `${SELECT} where owner_id = ? and owner_resolver = ? order by id`;
const BY_SERIAL = `${SELECT} where serial = ?`;
const UNASSIGNED = `${SELECT} where owner_id is null
  and exists (select 1 from token_realm where token_id = token.id and realm = ?) order by id limit ?`;

/** Info key: the SHA-256 of a credential's id, in hex. A login without a name finds its token by it. */
export const CREDENTIAL_HASH = "credential_id_hash";

/** The same for all spellings that a user store might take for one name. */
export const foldName = (name: string): string => name.normalize("NFKC").toLowerCase();

/** Most tokens are in one realm, and each login reads this. */
const splitRealms = (list: string): string[] => (list.includes(",") ? list.split(",").sort() : [list]);

export function rowToToken(row: StoredToken): Token {
  const { owner_resolver: resolver, owner_id: id, owner_realm: realm } = row;
  const info = JSON.parse(row.info) as Record<string, string>;
  return {
    id: row.id,
    version: row.version,
    spentCodes: row.spent_codes,
    serial: row.serial,
    type: row.type,
    description: row.description,
    sealedKey: row.sealed_key,
    pinHash: row.pin_hash,
    otpLength: row.otp_length,
    countWindow: row.count_window,
    syncWindow: row.sync_window,
    maxFailures: row.max_failures,
    active: row.active === 1,
    revoked: row.revoked === 1,
    validFrom: row.valid_from,
    validUntil: row.valid_until,
    owner: resolver === null || id === null || realm === null ? null : { resolver, id, realm },
    ownerName: row.owner_name ?? undefined,
    realms: row.realms === null ? [] : splitRealms(row.realms),
    groups: row.token_groups ? row.token_groups.split(",") : [],
    counter: row.counter,
    failures: row.failures,
    lockedAt: row.locked_at,
    attempts: row.attempts,
    successes: row.successes,
    lastUsed: row.last_used,
    info,
    storedInfo: info,
  };
}

export function tokenToRow(token: NewToken): Omit<Insertable<TokenRow>, "version"> {
  const name = token.owner ? token.ownerName : undefined;
  return {
    serial: token.serial,
    type: token.type,
    description: token.description,
    sealed_key: token.sealedKey,
    pin_hash: token.pinHash,
    otp_length: token.otpLength,
    count_window: token.countWindow,
    sync_window: token.syncWindow,
    max_failures: token.maxFailures,
    active: Number(token.active),
    revoked: Number(token.revoked),
    valid_from: token.validFrom,
    valid_until: token.validUntil,
    owner_resolver: token.owner?.resolver ?? null,
    owner_id: token.owner?.id ?? null,
    owner_realm: token.owner?.realm ?? null,
    owner_name: name ?? null,
    owner_folded: name === undefined ? null : foldName(name),
    credential_hash: token.info[CREDENTIAL_HASH] ?? null,
    token_groups: token.groups?.join() ?? "",
    counter: token.counter,
    failures: token.failures,
    locked_at: token.lockedAt,
    attempts: token.attempts,
    successes: token.successes,
    last_used: token.lastUsed,
    info: JSON.stringify(token.info),
  };
}

/** The person's tokens in every realm. */
export function findTokensByOwner(
  reader: DbReader,
  person: Pick<TokenOwner, "resolver" | "id">,
): Promise<Token[]> {
  return reader
    .all(lookup<StoredToken>(BY_OWNER, person.id, person.resolver))
    .then((rows) => rows.map(rowToToken));
}

export async function findTokenBySerial(reader: DbReader, serial: string): Promise<Token | undefined> {
  const [row] = await reader.all(lookup<StoredToken>(BY_SERIAL, serial));
  return row && rowToToken(row);
}

export async function findTokensBySerials(
  reader: DbReader,
  serials: readonly string[],
): Promise<Map<string, Token>> {
  const sql = `${SELECT} where serial in (${serials.map(() => "?").join()})`;
  return new Map(
    (await reader.all(statement<StoredToken>(sql, ...serials))).map((row) => [row.serial, rowToToken(row)]),
  );
}

export async function findSerialsByCredential(
  reader: DbReader,
  type: string,
  hash: string,
): Promise<string[]> {
  const sql = "select serial from token where credential_hash = ? and type = ?";
  return (await reader.all(statement<{ serial: string }>(sql, hash, type))).map(({ serial }) => serial);
}

export async function findOwnedTokens(reader: DbReader, realm: string, limit: number): Promise<Token[]> {
  const sql = `${SELECT} where owner_realm = ? order by id limit ?`;
  return (await reader.all(statement<StoredToken>(sql, realm, limit))).map(rowToToken);
}

/** Those that are locked, or whose pushes are paused. The lock or the pause may have run out. */
export async function findHeldBackTokens(reader: DbReader): Promise<Token[]> {
  const sql = `${SELECT} where active = 1 and revoked = 0
    and ((failures > 0 and failures >= max_failures) or info like '%"push_paused_until"%') order by id`;
  return (await reader.all(statement<StoredToken>(sql))).map(rowToToken);
}

export async function findUnassignedTokens(reader: DbReader, realm: string, limit: number): Promise<Token[]> {
  return (await reader.all(statement<StoredToken>(UNASSIGNED, realm, limit))).map(rowToToken);
}

/** Reads a token that nobody else can change until the transaction ends. Logins under way start over. */
export async function lockToken(transaction: Transaction, serial: string): Promise<Token | undefined> {
  await transaction.run([statement("update token set version = version + 1 where serial = ?", serial)]);
  return findTokenBySerial(transaction, serial);
}

function setRealmsQueries(id: number, realms: readonly string[]): SqlQuery[] {
  return [
    queryBuilder.deleteFrom("token_realm").where("token_id", "=", id),
    ...realms.map((realm) => queryBuilder.insertInto("token_realm").values({ token_id: id, realm })),
  ];
}

/** Without `before` the token is new, and without `after` it is deleted. */
export interface TokenChange {
  readonly before?: Token;
  readonly after?: Token;
}

/** `insertToken`, `updateToken` and `deleteToken` list in it what they do. */
export interface WatchedTransaction extends Transaction {
  readonly tokenChanges: TokenChange[];
}

export const watchTokens = (transaction: Transaction): WatchedTransaction => ({
  all: (query) => transaction.all(query),
  run: (queries) => transaction.run(queries),
  runLast: (queries) => transaction.runLast(queries),
  tokenChanges: [],
});

/** Undefined unless the transaction is watched. */
export const tokenChangesOf = (transaction: Transaction | WatchedTransaction): TokenChange[] | undefined =>
  "tokenChanges" in transaction ? transaction.tokenChanges : undefined;

/** For the code of its type, which takes a token before that is stored. */
export const toUnsavedToken = (token: NewToken): Token => ({ ...token, id: 0, version: 0, spentCodes: "" });

/** Undefined if the serial is taken. */
export async function insertToken(transaction: Transaction, token: NewToken): Promise<Token | undefined> {
  const [row] = await transaction.all(
    queryBuilder
      .insertInto("token")
      .values({ ...tokenToRow(token), version: 0 })
      .onConflict((conflict) => conflict.doNothing())
      .returning("id"),
  );
  if (!row) return undefined;
  await transaction.run(setRealmsQueries(row.id, token.realms));
  const added = { ...token, id: row.id, version: 0, spentCodes: "" };
  tokenChangesOf(transaction)?.push({ after: added });
  return added;
}

/** Deletes what relied on the token as it was: open challenges and cached logins. */
function revokeGrantsQueries(serial: string): SqlQuery[] {
  return [
    queryBuilder.deleteFrom("challenge").where("serial", "=", serial),
    queryBuilder.deleteFrom("cached_login").where("serial", "=", serial),
  ];
}

/** Saves a token that came from `lockToken`. */
export async function updateToken(transaction: Transaction, token: Token): Promise<void> {
  tokenChangesOf(transaction)?.push({
    before: await findTokenBySerial(transaction, token.serial),
    after: token,
  });
  await transaction.run([
    rememberOwnerQuery(token.id),
    queryBuilder.updateTable("token").set(tokenToRow(token)).where("id", "=", token.id),
    ...setRealmsQueries(token.id, token.realms),
    ...revokeGrantsQueries(token.serial),
  ]);
}

export async function deleteToken(transaction: Transaction, token: Token): Promise<void> {
  tokenChangesOf(transaction)?.push({ before: token });
  await transaction.run([
    rememberOwnerQuery(token.id),
    queryBuilder.deleteFrom("token").where("id", "=", token.id),
    ...keepCounterQueries(token),
    ...revokeGrantsQueries(token.serial),
  ]);
}

/** For a token that came from `lockToken`. Unlike `updateToken`, it leaves open challenges as they are. */
export const saveKeyQuery = ({ id, sealedKey, info }: Token): SqlQuery =>
  statement("update token set sealed_key = ?, info = ? where id = ?", sealedKey, JSON.stringify(info), id);
