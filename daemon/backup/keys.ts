// Which keys open the database of an archive.
import type { SameKey } from "../../engine/backup/counters.js";
import type { Random } from "../../engine/environment.js";
import { Fault, Outage } from "../../engine/fault.js";
import { Hasher } from "../../engine/keys/hashing.js";
import { keyCheck, type Keys, openKeys } from "../../engine/keys/key-folder.js";
import { sameBytes } from "../../engine/secret.js";
import type { Reader } from "../../engine/store/database.js";
import { statement } from "../../engine/store/sql.js";
import { tokenBySerial } from "../../engine/store/tokens.js";
import { TokenSecrets } from "../../engine/tokens/token-secrets.js";
import type { Folder } from "../folder.js";
import type { Unpacked } from "./unpack.js";

/** A backup made during a rotation has tokens under two keys. */
const ONE_TOKEN_PER_KEY =
  "select min(serial) as serial from token where sealed_key <> '' group by substr(sealed_key, 1, 8)";

export interface KeyChoice {
  readonly from: "host" | "archive";
  readonly keys: Keys;
  /** Whether the host has other keys, which must make way. */
  readonly displacesKeys: boolean;
  readonly sameKey: SameKey;
}

const secretsOf = ({ module }: Keys, random: Random): TokenSecrets =>
  new TokenSecrets(module, new Hasher(module, random), "hmac-sha256");

/** Undefined if keys are missing, damaged or not the ones that are needed. */
async function attempt<Result>(work: () => Promise<Result> | Result): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Fault || (error instanceof Outage && error.backend === "keys")) return undefined;
    throw error;
  }
}

async function fit(keys: Keys, database: Reader, random: Random): Promise<boolean> {
  const [row] = await database.all(statement<{ key_check: string }>("select key_check from installation"));
  if (!row || (await keyCheck(keys, row.key_check.split(":")[0])) !== row.key_check) return false;
  for (const { serial } of await database.all(statement<{ serial: string }>(ONE_TOKEN_PER_KEY))) {
    const token = await tokenBySerial(database, serial);
    if (token) await secretsOf(keys, random).keyOf(token);
  }
  return true;
}

function comparing(restoredKeys: Keys, liveKeys: Keys, random: Random): SameKey {
  const [ofRestored, ofLive] = [secretsOf(restoredKeys, random), secretsOf(liveKeys, random)];
  return async (restored, live) => {
    const keys = await attempt(() => Promise.all([ofRestored.keyOf(restored), ofLive.keyOf(live)]));
    return !keys || sameBytes(keys[0].reveal(), keys[1].reveal());
  };
}

/** The host's own keys where they fit, since they may have rotated. Undefined if the archive needs others. */
export async function chooseKeys(
  { manifest, folder, database }: Unpacked,
  host: Folder,
  random: Random,
): Promise<KeyChoice | undefined> {
  const ofHost = await attempt(() => openKeys(host.keysFolder, random));
  const ofArchive = manifest.hasKeys ? await attempt(() => openKeys(folder.keysFolder, random)) : undefined;
  for (const [from, keys] of [
    ["host", ofHost],
    ["archive", ofArchive],
  ] as const) {
    if (keys && (await attempt(() => fit(keys, database, random)))) {
      return {
        from,
        keys,
        displacesKeys: ofHost !== undefined && keys !== ofHost,
        sameKey: comparing(keys, ofHost ?? keys, random),
      };
    }
  }
  if (!manifest.hasKeys) return undefined;
  throw new Fault("invalid_input", "the keys in the backup do not open the database in it");
}
