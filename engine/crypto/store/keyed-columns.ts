// Where the database holds values that depend on a key, and how those name it.
import { type DbReader, type Statement, statement } from "../../db/index.js";

interface KeyedColumn {
  readonly table: string;
  readonly column: string;
  /** Ciphertexts begin with their key's id, and hashes have it after their scheme. */
  readonly holds: "ciphertext" | "hash" | "key id";
  /** Whether rows stop counting at the time in their column `expires`. */
  readonly expires?: true;
}

/** Columns outside the definitions. A rotation converts the ciphertexts; a good login converts a hash. */
export const KEYED_COLUMNS = {
  // First, so that a count cannot miss an import that moves its rows into the tokens meanwhile.
  stagedKeys: { table: "staged_token", column: "sealed_key", holds: "ciphertext", expires: true },
  stagedPins: { table: "staged_token", column: "pin_hash", holds: "hash", expires: true },
  tokenKeys: { table: "token", column: "sealed_key", holds: "ciphertext" },
  pins: { table: "token", column: "pin_hash", holds: "hash" },
  userPasswords: { table: "local_user", column: "password_hash", holds: "hash" },
  adminPasswords: { table: "admin", column: "password_hash", holds: "hash" },
  adminTokens: { table: "admin", column: "otp_key", holds: "ciphertext" },
  cachedLogins: { table: "cached_login", column: "password_hash", holds: "hash", expires: true },
  bypassCodes: { table: "bypass_code", column: "sealed_code", holds: "ciphertext", expires: true },
  eventJobs: { table: "event_job", column: "sealed_content", holds: "ciphertext", expires: true },
  sharedClients: { table: "shared_clients", column: "sealed_content", holds: "ciphertext" },
  apiKeys: { table: "api_key", column: "key_id", holds: "key id", expires: true },
} as const satisfies Record<string, KeyedColumn>;

function keyIdInHash(column: string, schemes: readonly string[]): string {
  const cases = schemes.map(
    (scheme) => `when ${column} like '${scheme}:%' then substr(${column}, ${scheme.length + 2}, 8)`,
  );
  return `case ${cases.join(" ")} else '' end`;
}

/** The number of values in a column under each key. A hash of a scheme that is not given has the id "". */
export function countValuesByKey(
  reader: DbReader,
  { table, column, holds, expires }: KeyedColumn,
  hashSchemes: readonly string[],
  now: number,
): Promise<{ id: string; total: number }[]> {
  const keyId = holds === "hash" ? keyIdInHash(column, hashSchemes) : `substr(${column}, 1, 8)`;
  const [where, ...values] = expires ? (["where expires > ?", now] as const) : [""];
  const sql = `select ${keyId} as id, count(*) as total from ${table} ${where} group by 1`;
  return reader.all(statement<{ id: string; total: number }>(sql, ...values));
}

/** Found by their shape and not by a list, so that a value which the list forgot still keeps its key. */
const CIPHERTEXT_IN_JSON = /"([0-9a-f]{8}):[A-Za-z0-9+/]{38,}={0,2}\\*"/g;
const CIPHERTEXT_OR_HASH = /^(?:[a-z][\w-]*:)?([0-9a-f]{8}):\S{38}/;
const KEY_ID = /^([0-9a-f]{8})$/;

/** One for each ciphertext in the body of a definition. */
const keyIdsInDefinition = (body: string): string[] =>
  Array.from(body.matchAll(CIPHERTEXT_IN_JSON), ([, id = ""]) => id);

export async function readKeyIdsInDefinitions(reader: DbReader): Promise<string[]> {
  const rows = await reader.all(statement<{ body: string }>("select body from definition"));
  return rows.flatMap(({ body }) => keyIdsInDefinition(body));
}

const findKeyId = (shape: RegExp) => (value: string) => shape.exec(value)?.slice(1) ?? [];

const KEY_ID_FINDERS = [
  ...Object.values(KEYED_COLUMNS).map(({ table, column, holds }) => ({
    table,
    column,
    find: findKeyId(holds === "key id" ? KEY_ID : CIPHERTEXT_OR_HASH),
  })),
  { table: "definition", column: "body", find: keyIdsInDefinition },
];
const WRITTEN_TABLE = /^\s*(?:insert into|update) "?(\w+)/;

/** Gives the keys of the values among a statement's parameters, if it writes to a column that holds such values. */
export function createKeyIdFinder(): (statement: Statement) => string[] {
  // A commit of many logins repeats one statement for each, so the last one's text is not read again.
  let lastSql = "";
  let finder: (typeof KEY_ID_FINDERS)[number] | undefined;
  return ({ sql, parameters }) => {
    if (sql !== lastSql) {
      const written = WRITTEN_TABLE.exec(sql)?.[1];
      finder = KEY_ID_FINDERS.find(({ table, column }) => table === written && sql.includes(column));
      lastSql = sql;
    }
    const find = finder?.find;
    return find ? parameters.flatMap((value) => (typeof value === "string" ? find(value) : [])) : [];
  };
}
