import { looksLikeKey, readFirstRows, readSeedRows, refuseSpreadsheetDamage } from "./rows.js";
import {
  hashByLength,
  parseSeedInteger,
  type Seed,
  seedFault,
  type SeedFormat,
  type SeedWarn,
  type SkippedSeed,
} from "./seed.js";
import { decodeTextChunks } from "./text-chunks.js";
import { mayAffectCodes, notImported, refuseUnsupported } from "./unused.js";

const TYPES = ["hotp", "totp", "ocra", "tan"];
/** In version 2 of the format, each row begins with its owner's name, resolver and realm. */
const VERSION_2 = /^[\s"]*#\s*version:\s*2\b/im;
const OWNER_COLUMNS = 3;
const KNOWN_COLUMNS = 5;
const USUAL_STEPS = ["30", "60"];
const HASH = /^(?:hmac-?)?sha-?(1|256|512)$/i;
const SUITE_WITH_COUNTER = /:C(?:-|$)/i;

interface Row {
  readonly place: string;
  readonly cells: readonly string[];
  /** The cells of the last title row, if the file has one. */
  readonly titles: readonly string[];
}

/** The fifth column of a token that counts events. Some files fill it with a time step in every row. */
function readCounter({ place, cells, titles }: Row, type: string, warn: SeedWarn): number | undefined {
  const [[, , , suite = "", cell = ""], title = ""] = [cells, titles[4]];
  if (cell === "") return undefined;
  const looksLikeStep = USUAL_STEPS.includes(cell) && !/counter/i.test(title);
  const isTitledStep = looksLikeStep && /step|period|interval/i.test(title);
  if (isTitledStep || (type === "ocra" && !SUITE_WITH_COUNTER.test(suite))) {
    warn(notImported(`column 5 of the ${type} rows`));
    return undefined;
  }
  if (looksLikeStep)
    warn(`the ${cell} in column 5 of ${type} rows is taken as the counter; if it is a time step, remove it`);
  else if (title !== "" && !/counter/i.test(title))
    warn(`column 5 of ${type} rows is taken as the counter, whatever its title`);
  return parseSeedInteger(place, "the counter", cell);
}

/** Gives the hash, if one of the columns after the fifth names it. */
function readFurtherColumns({ place, cells, titles }: Row, type: string, warn: SeedWarn): string | undefined {
  let hash: string | undefined;
  for (const [index, cell] of cells.entries()) {
    if (index < KNOWN_COLUMNS || cell === "") continue;
    const [column, title, bits] = [`column ${index + 1}`, titles[index], HASH.exec(cell)?.[1]];
    if (bits !== undefined && hash === undefined && type !== "ocra") hash = `sha${bits}`;
    // A number without a title could be a counter or a time step.
    else if (title ? mayAffectCodes(title) : /^(?:0*[1-9]\d*|sha-?\d+|md5)$/i.test(cell))
      refuseUnsupported(place, column);
    else warn(notImported(column));
  }
  return hash;
}

/** serial, key, type, digits or suite, time step or counter */
function readRow({ place, cells, titles }: Row, warn: SeedWarn): Seed {
  const [serial = "", key = "", givenType, length, step] = cells;
  refuseSpreadsheetDamage(place, serial, key);
  const row = { place: `${place}, ${serial}`, cells, titles };
  const type = givenType?.toLowerCase() || "hotp";
  if (!TYPES.includes(type))
    throw seedFault(row.place, `the third column must be one of ${TYPES.join(", ")}`);
  if (type === "tan") {
    if (!length || cells.slice(4).some(Boolean))
      throw seedFault(row.place, "the fourth column must hold all codes, with spaces between them");
    return { place, serial, type, parameters: { tans: length } };
  }
  const otpkey = key.replaceAll(" ", "");
  const hashlib = readFurtherColumns(row, type, warn) ?? hashByLength(otpkey);
  const oath = { otpkey, otplen: length || 6, hashlib };
  if (type === "totp") return { place, serial, type, parameters: { ...oath, timeStep: step || 30 } };
  const parameters = type === "ocra" ? { otpkey, ocrasuite: length || undefined } : oath;
  return { place, serial, type, parameters, counter: readCounter(row, type, warn) };
}

const isTanRow = ([, , type]: readonly string[]): boolean => type?.toLowerCase() === "tan";
const countOwnerColumns = (start: string): number => (VERSION_2.test(start) ? OWNER_COLUMNS : 0);

function readOwner([login, resolver, realm]: readonly string[]): Seed["owner"] {
  return login ? { login, resolver: resolver || undefined, realm: realm || undefined } : undefined;
}

export const oathCsvFormat: SeedFormat = {
  name: "oathcsv",
  aliases: ["oath csv"],
  recognises: (start) =>
    readFirstRows(start)
      .map((cells) => cells.slice(countOwnerColumns(start)))
      .some((cells) => looksLikeKey(cells[1]) || isTanRow(cells)),
  async *read(file, _secrets, warn): AsyncGenerator<Seed | SkippedSeed> {
    let hasBegun = false;
    let titles: readonly string[] = [];
    const [start = ""] = decodeTextChunks(file);
    const ownerColumns = countOwnerColumns(start);
    for await (const { place, cells: all } of readSeedRows(file)) {
      const [owner, cells] = [readOwner(all.slice(0, ownerColumns)), all.slice(ownerColumns)];
      const [, key = ""] = cells;
      if (isTanRow(cells)) yield { ...readRow({ place, cells, titles }, warn), owner };
      else if (key === "") yield { place, why: "it has no key" };
      // A key with a typo in it still has digits, and must not pass for a title.
      else if (!hasBegun && !/\d.*\d.*\d.*\d.*\d/.test(key) && !looksLikeKey(key)) {
        if (/counter|step|period|interval/i.test(cells[3] ?? ""))
          throw seedFault(place, "the columns must be serial, key, type, digits, and counter or time step");
        titles = cells;
        yield { place, why: "it is a title" };
      } else {
        hasBegun = true;
        yield { ...readRow({ place, cells, titles }, warn), owner };
      }
    }
  },
};
