// privacyIDEA keeps a hash of each unused code of a TAN list, and deletes it when the code is used.
import { hash } from "node:crypto";
import type { TokenMaterial } from "../../engine/backup/operations/import-tokens.js";
import { Fault } from "../../engine/base/fault.js";
import { Secret } from "../../engine/base/secret.js";
import {
  fitsTan,
  hashField,
  MAX_TANS,
  oathCode,
  OATH_KEY_SIZES,
  type Tan,
  toTanEnrollment,
} from "../../engine/tokens/index.js";
import type { OldToken } from "./old-token.js";

type Info = Readonly<Partial<Record<string, string>>>;

function readHashes(info: Info): Tan[] {
  const byPlace = new Map<number, Tan>();
  for (const [key, value = ""] of Object.entries(info)) {
    const [, place] = /^tan\.tan(\d+)$/.exec(key) ?? [];
    if (place === undefined) continue;
    const [, salt, sha256] = /^(\w+):([\da-f]{64})$/.exec(value) ?? [];
    if (salt === undefined || sha256 === undefined) throw new Fault("invalid_input", `its ${key} is damaged`);
    if (Number(place) >= MAX_TANS) throw new Fault("invalid_input", `it has more than ${MAX_TANS} codes`);
    byPlace.set(Number(place), { salt, sha256 });
  }
  return Array.from(
    { length: Math.max(-1, ...byPlace.keys()) + 1 },
    (_, place) => byPlace.get(place) ?? null,
  );
}

/** A list that privacyIDEA made holds the HOTP codes of the token's key. They are worked out again, since CHAP needs them. */
export function convertTanList({ old, info }: { old: OldToken; info: Info }): TokenMaterial {
  const otpLength = old.row.number("otplen", 6);
  const seed = Buffer.from(old.key(), "hex");
  const algorithm = hashField.safeParse(info.hashlib).data ?? "sha1";
  const hasSeed = seed.length >= OATH_KEY_SIZES.min && seed.length <= OATH_KEY_SIZES.max && otpLength <= 10;
  const tans = readHashes(info).map((tan, place) => {
    const code = hasSeed && tan ? oathCode(new Secret(seed), place, algorithm, otpLength) : undefined;
    return code !== undefined && fitsTan(tan, code) ? code : tan;
  });
  return { ...toTanEnrollment({ origin: hash("sha256", old.key()), tans }, otpLength), counter: 0 };
}
