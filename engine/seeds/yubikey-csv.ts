// The two logs of Yubico's personalization tool.
import { numberOfPublicId } from "../tokens/yubico/modhex.js";
import { PREFIX, PRIVATE_ID } from "../tokens/yubico/yubikey.js";
import { firstRowsOf, looksLikeKey, refuseSpreadsheetDamage, rowsOf } from "./rows.js";
import { refusalAt, type Seed, type SeedFormat, type Skipped } from "./seed.js";

const MODE = /^(yubico otp|oath-hotp|static password.*|challenge-response.*)$/i;

type Entry = Omit<Seed, "place"> | string;

function tokenOf(
  isHotp: boolean,
  number: string,
  slot: string,
  [publicId, privateId, otpkey]: readonly string[],
): Omit<Seed, "place"> {
  const serial = `${isHotp ? "UBOM" : "UBAM"}${number}_${slot}`;
  const parameters = isHotp
    ? { otpkey, otplen: 6, hashlib: "sha1" }
    : { otpkey, [PREFIX]: publicId, [PRIVATE_ID]: privateId || undefined };
  return { serial, type: isHotp ? "hotp" : "yubikey", parameters, description: publicId || undefined };
}

/** mode, time, slot, public id, private id, key, …, and in the twelfth column the digits */
function traditional(place: string, [mode = "", , slot = "", ...rest]: readonly string[]): Entry {
  const isHotp = /^oath-hotp$/i.test(mode);
  if (!isHotp && !/^yubico otp$/i.test(mode)) return `it is in the mode ${mode}`;
  if (!rest[0]) return "it has no public id to make a serial of";
  const number = numberOfPublicId(rest[0]);
  if (number === undefined) throw refusalAt(place, "the public id is not in modhex");
  const token = tokenOf(isHotp, number, slot, rest);
  return isHotp && rest[8] === "8" ? { ...token, parameters: { ...token.parameters, otplen: 8 } } : token;
}

/** serial, public id, private id, key */
function yubicos([serial = "", ...rest]: readonly string[]): Entry {
  return rest[1] ? tokenOf(rest[1] === "0", serial, "X", rest) : "it is a static password";
}

const isYubicos = ([serial = "", , , key]: readonly string[]): boolean =>
  /^\d[\d.,E+]*$/.test(serial) && looksLikeKey(key);

export const yubikeyCsv: SeedFormat = {
  name: "yubikeycsv",
  aliases: ["yubikey csv"],
  isLog: true,
  recognises: (start) => firstRowsOf(start).some((cells) => MODE.test(cells[0] ?? "") || isYubicos(cells)),
  *read(file): Generator<Seed | Skipped> {
    for (const { place, cells } of rowsOf(file)) {
      const [first = ""] = cells;
      const isNumbered = /^\d/.test(first) && cells.length >= 4;
      if (isNumbered) refuseSpreadsheetDamage(place, first, "");
      const entry = MODE.test(first)
        ? traditional(place, cells)
        : isNumbered
          ? yubicos(cells)
          : "it is no key's entry";
      if (typeof entry === "string") yield { place, why: entry };
      else {
        refuseSpreadsheetDamage(place, entry.serial, String(entry.parameters.otpkey));
        yield { ...entry, place };
      }
    }
  },
};
