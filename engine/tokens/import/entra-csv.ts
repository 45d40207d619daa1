// The CSV that vendors ship for Microsoft Entra ID: TOTP tokens with keys in Base32, and their owners.
import { readFirstRows, readSeedRows, refuseSpreadsheetDamage } from "./rows.js";
import { type Seed, seedFault, type SeedFormat, type SeedWarn, type SkippedSeed } from "./seed.js";
import { mayAffectCodes, notImported, refuseUnsupported } from "./unused.js";

/** The titles as Microsoft gives them, in lower case and without spaces. */
const COLUMNS = ["upn", "serialnumber", "secretkey", "timeinterval", "manufacturer", "model"] as const;
type Row = Readonly<Partial<Record<(typeof COLUMNS)[number], string>>>;

const normalize = (title: string): string => title.toLowerCase().replace(/[\s_-]/g, "");
const isTitleRow = (cells: readonly string[]): boolean =>
  ["upn", "serialnumber", "secretkey"].every((name) => cells.map(normalize).includes(name));

function readRow(place: string, titles: readonly string[], cells: readonly string[], warn: SeedWarn): Row {
  for (const [index, cell] of cells.entries()) {
    const title = titles[index];
    if (cell === "" || COLUMNS.some((name) => name === title)) continue;
    if (!title) throw seedFault(place, "the row has more columns than the titles");
    if (mayAffectCodes(title)) refuseUnsupported(place, `column ${index + 1}`);
    warn(notImported(`column ${index + 1}`));
  }
  return Object.fromEntries(titles.map((title, index) => [title, cells[index]]));
}

function toSeed(place: string, row: Row): Seed {
  const { upn = "", serialnumber: serial = "", secretkey: key = "", timeinterval, manufacturer, model } = row;
  refuseSpreadsheetDamage(place, serial, key);
  const otpkey = key.replace(/[ =]/g, "");
  return {
    place,
    serial,
    type: "totp",
    // Entra ID takes only SHA-1 and six digits from such a file, however long the key is.
    parameters: { otpkey, otpkeyformat: "base32", hashlib: "sha1", otplen: 6, timeStep: timeinterval || 30 },
    description: [manufacturer, model].filter(Boolean).join(" ") || undefined,
    // Microsoft has a quote in a name written twice.
    owner: upn === "" ? undefined : { login: upn.replaceAll("''", "'") },
  };
}

export const entraCsvFormat: SeedFormat = {
  name: "entracsv",
  recognises: (start) => readFirstRows(start).some(isTitleRow),
  async *read(file, _secrets, warn): AsyncGenerator<Seed | SkippedSeed> {
    let titles: readonly string[] | undefined;
    for await (const { place, cells } of readSeedRows(file)) {
      if (isTitleRow(cells)) {
        titles = cells.map(normalize);
        if (new Set(titles.filter(Boolean)).size < titles.filter(Boolean).length)
          throw seedFault(place, "two columns have the same title");
      } else if (!titles)
        yield { place, why: "it comes before the titles upn, serial number and secret key" };
      else {
        const row = readRow(place, titles, cells, warn);
        yield row.secretkey ? toSeed(place, row) : { place, why: "it has no key" };
      }
    }
  },
};
