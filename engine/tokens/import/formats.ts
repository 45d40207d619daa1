import { Fault } from "../../base/fault.js";
import { describeUnknownName } from "../../base/suggest.js";
import { entraCsvFormat } from "./entra-csv.js";
import { oathCsvFormat } from "./oath-csv.js";
import { otpauthFormat } from "./otpauth.js";
import { pskcFormat } from "./pskc/read.js";
import { safenetXmlFormat } from "./safenet.js";
import type { SeedFormat } from "./seed.js";
import { decodeTextChunks } from "./text-chunks.js";
import { yubikeyCsvFormat } from "./yubikey-csv.js";

/** In the order in which they are tried. */
const SEED_FORMATS: readonly SeedFormat[] = [
  pskcFormat,
  safenetXmlFormat,
  otpauthFormat,
  entraCsvFormat,
  yubikeyCsvFormat,
  oathCsvFormat,
];

const NAMES = SEED_FORMATS.map(({ name }) => name);

export function detectSeedFormat(file: Buffer, wanted: string | undefined): SeedFormat {
  if (wanted !== undefined) {
    const named = SEED_FORMATS.find(({ name, aliases = [] }) =>
      [name, ...aliases].includes(wanted.toLowerCase()),
    );
    if (named) return named;
    throw new Fault("invalid_input", `type: ${describeUnknownName("format", wanted, NAMES)}`);
  }
  const [start = ""] = decodeTextChunks(file);
  const recognised = SEED_FORMATS.find((format) => format.recognises(start));
  if (recognised) return recognised;
  throw new Fault("invalid_input", `the file is in none of the formats ${NAMES.join(", ")}`, {
    hint: start.startsWith("PK\x03\x04") ? "unpack it, or save the workbook as CSV" : undefined,
  });
}
