import { isUtf8 } from "node:buffer";
import { existsSync, readFileSync, statSync } from "node:fs";
import { errorCode, errorMessage, Fault } from "./fault.js";

// Node 20's TextDecoder reads "windows-1252" as Latin-1, which differs from 0x80 to 0x9F.
const WINDOWS_1252_HIGH = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** UTF-8 where the bytes are valid UTF-8, else Windows-1252, which includes Latin-1's letters. */
export function decodeUtf8OrLegacy(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes("\uFFFD") || isUtf8(bytes)) return text;
  return bytes
    .toString("latin1")
    .replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252_HIGH.charAt(c.charCodeAt(0) - 0x80));
}

export function utf16Order(bytes: Buffer): "utf-16le" | "utf-16be" | undefined {
  const [first, second] = bytes;
  if (first === undefined || second === undefined) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return undefined;
}

/** Line by line, because a file that two people have edited may hold both encodings. */
function decodeLines(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  return bytes.toString("latin1").replace(/.+/g, (line) => decodeUtf8OrLegacy(Buffer.from(line, "latin1")));
}

/** The text of a file as editors save it: with or without a byte-order mark, with any line ending. */
export function decodeText(bytes: Buffer): string {
  const order = utf16Order(bytes);
  const text = order ? new TextDecoder(order).decode(bytes) : decodeLines(bytes);
  return text.replace(/^\uFEFF+/, "").replace(/\r\r?\n|\r/g, "\n");
}

const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "no such file",
  EACCES: "permission denied",
};

/** Refuses devices, pipes and anything over `maxBytes`. */
export function readFileUpTo(path: string, maxBytes: number): Buffer<ArrayBuffer> {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error("not a regular file");
    if (stats.size > maxBytes) throw new Error(`larger than the limit of ${maxBytes} bytes`);
    return readFileSync(path);
  } catch (cause) {
    const problem = FILE_PROBLEMS[errorCode(cause) ?? ""] ?? errorMessage(cause);
    throw new Fault("bad_configuration", `cannot read ${path}: ${problem}`, { cause });
  }
}

/** `text` with the kind of line ends that the file has now. */
export const withOwnLineEnds = (path: string, text: string): string =>
  existsSync(path) && readFileSync(path).includes("\r") ? text.replaceAll("\n", "\r\n") : text;

/** Reads a file that a person may have edited. */
export const readTextFile = (path: string, maxBytes: number): string =>
  decodeText(readFileUpTo(path, maxBytes));
