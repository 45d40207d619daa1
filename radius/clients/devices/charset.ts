import { isUtf8 } from "node:buffer";
import { createRequire } from "node:module";
import type Iconv from "iconv-lite";
import { decodeUtf8OrLegacy } from "../../../engine/base/text-file.js";

/** What a device uses in place of UTF-8. */
export interface Charset {
  /** Bytes that are valid UTF-8 are still read as that. */
  decode(bytes: Buffer): string;
  /** A character that the charset lacks becomes a question mark. */
  encode(text: string): Buffer;
}

/** Node only decodes. Few installations need this library, so it is loaded on first use. */
const loadIconv = (): typeof Iconv => createRequire(import.meta.url)("iconv-lite") as typeof Iconv;

/** Throws if there is none of this name. */
export function findCharset(name: string): Charset {
  const decoder = new TextDecoder(name);
  const { encoding } = decoder;
  if (encoding.startsWith("utf-")) throw new Error("UTF-8 is always read, and UTF-16 never sent");
  const iconv = loadIconv();
  const isWritable = iconv.encodingExists(encoding);
  return {
    decode:
      encoding === "windows-1252"
        ? decodeUtf8OrLegacy
        : (bytes) => (isUtf8(bytes) ? bytes.toString("utf8") : decoder.decode(bytes)),
    encode: (text) => (isWritable ? iconv.encode(text, encoding) : Buffer.from(text)),
  };
}
