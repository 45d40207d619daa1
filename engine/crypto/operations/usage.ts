import type { DbReader } from "../../db/index.js";
import { ENCRYPTED } from "../../tokens/index.js";
import { HASH_SCHEMES } from "../hashing.js";
import { INHERITED_SCHEME } from "../inherited-hash.js";
import { countValuesByKey, KEYED_COLUMNS, readKeyIdsInDefinitions } from "../store/keyed-columns.js";

/** How many values need one key. */
export type KeyUsage = Record<keyof typeof KEYED_COLUMNS | "storedSecrets", number>;

export const NO_KEY_USAGE: Readonly<KeyUsage> = {
  stagedKeys: 0,
  stagedPins: 0,
  tokenKeys: 0,
  storedSecrets: 0,
  pins: 0,
  userPasswords: 0,
  adminPasswords: 0,
  adminTokens: 0,
  cachedLogins: 0,
  bypassCodes: 0,
  eventJobs: 0,
  sharedClients: 0,
  apiKeys: 0,
};

/** The schemes of what a column of hashes may hold. */
const STORED_SCHEMES = [...HASH_SCHEMES, ENCRYPTED, INHERITED_SCHEME];

/** By key id. It needs no key, so it works while they are locked. */
export async function countKeyUsage(reader: DbReader, now: number): Promise<Map<string, KeyUsage>> {
  const usage = new Map<string, KeyUsage>();
  function add(id: string, what: keyof KeyUsage, count: number): void {
    const counts = usage.get(id) ?? { ...NO_KEY_USAGE };
    counts[what] += count;
    if (id !== "") usage.set(id, counts);
  }
  for (const [what, column] of Object.entries(KEYED_COLUMNS)) {
    for (const { id, total } of await countValuesByKey(reader, column, STORED_SCHEMES, now)) {
      add(id, what as keyof KeyUsage, total);
    }
  }
  for (const id of await readKeyIdsInDefinitions(reader)) add(id, "storedSecrets", 1);
  return usage;
}
