// The writes by which a login changes tokens. The group commit stores them together with the login's audit row.
import { statement, type Write } from "../../db/index.js";
import { rememberOwnerQuery } from "./former-owners.js";
import { foldName, type NewToken, type Token, type TokenOwner, tokenToRow } from "./tokens.js";

const SAVE_USE = `update token set version = version + 1, counter = ?, failures = ?, locked_at = ?,
  attempts = ?, successes = ?, last_used = ?, info = coalesce(?, info), spent_codes = ? where id = ? and version = ?`;
/** The order in which an update meets its rows is up to the planner, so `array(…)` locks them all beforehand. */
const SAVE_USES = `with given as (
    select list, position, (list ->> 8)::bigint as id
    from jsonb_array_elements(?::jsonb) with ordinality as lists (list, position))
  update token set version = version + 1, counter = (list ->> 0)::bigint, failures = (list ->> 1)::bigint,
    locked_at = (list ->> 2)::bigint, attempts = (list ->> 3)::bigint, successes = (list ->> 4)::bigint,
    last_used = (list ->> 5)::bigint, info = coalesce(list ->> 6, info), spent_codes = list ->> 7
  from given
  where token.id = any (array(
      select locked.id from given, lateral (select id from token where id = given.id for no key update) as locked))
    and token.id = given.id and version = (list ->> 9)::bigint
  returning position`;

/** Saves what a login changes. */
export function saveUseWrite(token: Token): Write {
  const { counter, failures, lockedAt, attempts, successes, lastUsed, id, version } = token;
  const info = token.info === token.storedInfo ? null : JSON.stringify(token.info);
  const parameters = [
    counter,
    failures,
    lockedAt,
    attempts,
    successes,
    lastUsed,
    info,
    token.spentCodes,
    id,
    version,
  ];
  return {
    statement: { sql: SAVE_USE, parameters },
    row: `token/${id}`,
    conditional: true,
    batchSql: SAVE_USES,
  };
}

/** Leaves alone a PIN that was changed meanwhile. */
export function rehashPinWrite({ id, pinHash }: Token, renewed: string): Write {
  const sql = "update token set pin_hash = ? where id = ? and pin_hash = ?";
  return { statement: statement(sql, renewed, id, pinHash), row: `token/${id}`, conditional: false };
}

/**
 * Follows a `saveUseWrite` of the same token. It ends what the old PIN had opened, except for the login that changes
 * the PIN: that closes its own transaction, and may open another.
 */
export function changePinWrites({ id, serial, pinHash }: Token, transactionId: string, now: number): Write[] {
  const older = "delete from challenge where serial = ? and transaction_id <> ? and created < ?";
  const statements = [
    statement("update token set pin_hash = ? where id = ?", pinHash, id),
    statement(older, serial, transactionId, now),
    statement("delete from cached_login where serial = ?", serial),
  ];
  return statements.map((each) => ({ statement: each, row: `token/${id}`, conditional: false }));
}

/** Leaves alone a token that has changed hands. */
export function setOwnerNameWrite({ id }: Token, owner: TokenOwner, name: string): Write {
  const sql = `update token set owner_name = ?, owner_folded = ?, owner_missing = 0
    where id = ? and owner_id = ? and owner_resolver = ?`;
  return {
    statement: statement(sql, name, foldName(name), id, owner.id, owner.resolver),
    row: `token/${id}`,
    conditional: false,
  };
}

/** Follows a `saveUseWrite` of the same token, whose version check guards against a concurrent change. */
export function assignTokenWrites(token: Token, owner: TokenOwner & { readonly login: string }): Write[] {
  const statements = [
    statement(
      "update token set owner_resolver = ?, owner_id = ?, owner_realm = ?, pin_hash = ?, info = ? where id = ?",
      ...[owner.resolver, owner.id, owner.realm, token.pinHash, JSON.stringify(token.info), token.id],
    ),
    statement("delete from token_realm where token_id = ? and realm <> ?", token.id, owner.realm),
    setOwnerNameWrite(token, owner, owner.login).statement,
  ];
  return statements.map((each) => ({ statement: each, row: `token/${token.id}`, conditional: false }));
}

/** Follows a `saveUseWrite` of the same token, whose version check guards against a concurrent change. */
export function deleteUsedTokenWrites({ id }: Token): Write[] {
  const statements = [rememberOwnerQuery(id), statement("delete from token where id = ?", id)];
  return statements.map((each) => ({ statement: each, row: `token/${id}`, conditional: false }));
}

/** `insertToken` for a login. */
export function insertTokenWrites(token: NewToken): Write[] {
  const { serial, realms } = token;
  const values = { ...tokenToRow(token), version: 0 };
  const columns = Object.keys(values);
  const insert = `insert into token (${columns.join()}) values (${columns.map(() => "?").join()}) on conflict do nothing`;
  const place = `insert into token_realm (token_id, realm) select id, ? from token where serial = ? on conflict do nothing`;
  const row = `token/new ${serial}`;
  return [
    {
      statement: statement(insert, ...Object.values(values).map((value) => value ?? null)),
      row,
      conditional: true,
    },
    ...realms.map((realm) => ({ statement: statement(place, realm, serial), row, conditional: false })),
  ];
}

/** For a token that has never worked. */
export function deleteDraftWrite({ id, version }: Token): Write {
  const sql = "delete from token where id = ? and version = ?";
  return { statement: statement(sql, id, version), row: `token/${id}`, conditional: true };
}
