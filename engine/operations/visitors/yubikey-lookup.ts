// Finds a Yubikey's token from a code alone.
import { build } from "../../store/sql.js";
import type { Token } from "../../store/tokens.js";
import { numberOfPublicId } from "../../tokens/yubico/modhex.js";
import { BLOCK_CHARACTERS, PREFIX, yubikey } from "../../tokens/yubico/yubikey.js";
import type { Visit } from "./visit.js";

const USUAL_PREFIX_LENGTH = 12;

export interface Claimant {
  readonly serial: string;
  /** The same for the tokens of one user, and for the two slots of one spare key. */
  readonly holder: string;
}

/** By the id in its info, or else by a serial that is made of it. Active ones come first. */
async function tokensWithId({ services }: Visit, id: string): Promise<Claimant[]> {
  const number = numberOfPublicId(id);
  if (number === undefined) return [];
  const numbered = ["1", "2"].map((slot) => `${yubikey.serialPrefix}${number}_${slot}`);
  const rows = await services.database.background.all(
    build
      .selectFrom("token")
      .select(["serial", "info", "owner_resolver", "owner_id"])
      .where("type", "=", yubikey.name)
      .where((token) =>
        token.or([token("info", "like", `%"${PREFIX}":"${id}"%`), token("serial", "in", numbered)]),
      )
      .orderBy("active", "desc")
      .orderBy("id"),
  );
  return rows
    .filter(({ info }) => ((JSON.parse(info) as Token["info"])[PREFIX] ?? id) === id)
    .map(({ serial, owner_resolver: resolver, owner_id: owner }) => ({
      serial,
      holder: JSON.stringify(
        owner === null ? [numbered.includes(serial) ? number : serial] : [resolver, owner],
      ),
    }));
}

/**
 * A client takes the public id for the user's identity, but nothing in a code vouches for it: whoever has a
 * token can teach it any id, or make one their PIN. So every token that a client could take the code for counts.
 */
export async function claimantsOf(visit: Visit, otp: string): Promise<Claimant[]> {
  const before = otp.slice(0, -BLOCK_CHARACTERS).toLowerCase();
  // A PIN may stand before the id, so every length is tried, the usual one first.
  const lengths = [USUAL_PREFIX_LENGTH, ...Array.from({ length: 16 }, (_, index) => 32 - 2 * index)];
  for (const id of new Set(lengths.map((length) => before.slice(-length)))) {
    const found = await tokensWithId(visit, id);
    if (found.length === 0) continue;
    const leading = before.slice(0, USUAL_PREFIX_LENGTH);
    return leading === id ? found : [...found, ...(await tokensWithId(visit, leading))];
  }
  return [];
}
