import { remark } from "./output.js";

const MAX_COLUMNS = 80;
/** One short of the standard's quiet zone, so that a usual key fits a screen of 24 lines. */
const MARGIN = 3;
/** What version 14 holds, the last that fits. */
const MAX_BYTES = 458;
/** From the fixed part of the 256 colours, which no theme changes. */
const WHITE_ON_BLACK = "\x1b[38;5;231;48;5;16m";
const RESET = "\x1b[0m";
/** By which of a character's two modules are light: none, the upper, the lower, both. */
const BLOCKS = " ▀▄█";

/** Sets its own colours, so that it is the same on any terminal. In a pipe it has none, and suits a dark one. */
export async function printQrCode(text: string): Promise<void> {
  if (Buffer.byteLength(text) > MAX_BYTES) {
    remark(`The QR code would not fit into ${MAX_COLUMNS} columns; type the key into the app.`);
    return;
  }
  const { create } = await import("qrcode");
  const { modules } = create(text, { errorCorrectionLevel: "L" });
  const isInside = (index: number): boolean => index >= 0 && index < modules.size;
  const light = (row: number, column: number): number =>
    isInside(row) && isInside(column) && modules.get(row, column) ? 0 : 1;
  const [before, after] = process.stdout.isTTY ? [WHITE_ON_BLACK, RESET] : ["", ""];
  for (let row = -MARGIN; row < modules.size + MARGIN; row += 2) {
    let line = "";
    for (let column = -MARGIN; column < modules.size + MARGIN; column++) {
      line += BLOCKS.charAt(light(row, column) + 2 * light(row + 1, column));
    }
    process.stdout.write(`${before}${line}${after}\n`);
  }
}
