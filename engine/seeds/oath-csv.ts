import { firstRowsOf, looksLikeKey, refuseSpreadsheetDamage, rowsOf } from "./rows.js";
import { hashByLength, refusalAt, type Seed, type SeedFormat, type Skipped } from "./seed.js";

const TYPES = ["hotp", "totp", "ocra"];

/** serial, key, type, digits or suite, time step */
function seedOf(place: string, [serial = "", key = "", givenType, length, step]: readonly string[]): Seed {
  refuseSpreadsheetDamage(place, serial, key);
  const type = givenType?.toLowerCase() || "hotp";
  if (!TYPES.includes(type))
    throw refusalAt(`${place}, ${serial}`, `the third column must be one of ${TYPES.join(", ")}`);
  const otpkey = key.replaceAll(" ", "");
  const oath = { otplen: length || 6, hashlib: hashByLength(otpkey), timeStep: step || 30 };
  return {
    place,
    serial,
    type,
    parameters: { otpkey, ...(type === "ocra" ? { ocrasuite: length || undefined } : oath) },
  };
}

export const oathCsv: SeedFormat = {
  name: "oathcsv",
  aliases: ["oath csv"],
  recognises: (start) => firstRowsOf(start).some(([, key]) => looksLikeKey(key)),
  *read(file): Generator<Seed | Skipped> {
    let hasBegun = false;
    for (const { place, cells } of rowsOf(file)) {
      const [, key = ""] = cells;
      // A key with a typo in it still has digits, and must not pass for a title.
      if (key === "") yield { place, why: "it has no key" };
      else if (!hasBegun && !/\d.*\d.*\d.*\d.*\d/.test(key) && !looksLikeKey(key))
        yield { place, why: "it is a title" };
      else {
        hasBegun = true;
        yield seedOf(place, cells);
      }
    }
  },
};
