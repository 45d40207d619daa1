import { Fault } from "../fault.js";
import { unknownName } from "../suggest.js";
import { oathCsv } from "./oath-csv.js";
import { otpauthList } from "./otpauth.js";
import { pskc } from "./pskc/read.js";
import { safenetXml } from "./safenet.js";
import type { SeedFormat } from "./seed.js";
import { textPieces } from "./text-pieces.js";
import { yubikeyCsv } from "./yubikey-csv.js";

/** In the order in which they are tried. */
export const SEED_FORMATS: readonly SeedFormat[] = [pskc, safenetXml, otpauthList, yubikeyCsv, oathCsv];

const NAMES = SEED_FORMATS.map(({ name }) => name);

export function seedFormat(file: Buffer, wanted: string | undefined): SeedFormat {
  if (wanted !== undefined) {
    const named = SEED_FORMATS.find(({ name, aliases = [] }) =>
      [name, ...aliases].includes(wanted.toLowerCase()),
    );
    if (named) return named;
    throw new Fault("invalid_input", `type: ${unknownName("format", wanted, NAMES)}`);
  }
  const [start = ""] = textPieces(file);
  const recognised = SEED_FORMATS.find((format) => format.recognises(start));
  if (recognised) return recognised;
  throw new Fault("invalid_input", `the file is in none of the formats ${NAMES.join(", ")}`, {
    hint: start.startsWith("PK\x03\x04") ? "unpack it, or save the workbook as CSV" : undefined,
  });
}
