// The file in which `audit list --cursor` keeps its place between runs.
import { existsSync } from "node:fs";
import type { z } from "#zod";
import { chainEnds } from "../../engine/audit/operations/cursor.js";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import { replaceFile } from "../../engine/base/files.js";
import { readTextFile } from "../../engine/base/text-file.js";

const MAX_FILE_BYTES = 2 * 1024 * 1024;

export type SavedCursor = z.output<typeof chainEnds>;

/** A file that is missing or empty stands for the start of the log. */
export function readCursorFile(path: string): SavedCursor {
  const text = existsSync(path) ? readTextFile(path, MAX_FILE_BYTES).trim() : "";
  try {
    return text === "" ? [] : chainEnds.parse(JSON.parse(text));
  } catch (cause) {
    throw new Fault("invalid_input", `${path} holds no cursor`, { hint: "name a new file", cause });
  }
}

export function writeCursorFile(path: string, cursor: SavedCursor): void {
  try {
    replaceFile(path, `${JSON.stringify(cursor)}\n`);
  } catch (cause) {
    throw new Fault("invalid_input", `cannot write the cursor to ${path}: ${errorMessage(cause)}`, { cause });
  }
}
