// Edits the text of clients.conf, and leaves everything else in it, such as comments, as it is.
import { Fault } from "../../../engine/base/fault.js";
import { MAX_SECRET_LENGTH } from "../../../engine/base/fields.js";
import { faultAt } from "../../../engine/base/file-location.js";
import type { Block, Setting } from "./blocks.js";
import type { ClientChanges } from "./changes.js";
import { ADDRESS_KEYS, findSetting } from "./read.js";
import { quote, type Span } from "./syntax.js";

/** The value's span, widened to its key and to a comma after it. */
function findStatementSpan(text: string, { key, start, end }: Setting): { start: number; end: number } {
  const lineStart = text.lastIndexOf("\n", start) + 1;
  const keyAt = text.slice(lineStart, start).toLowerCase().lastIndexOf(key);
  return { start: lineStart + keyAt, end: end + (/^[^\S\n]*,/.exec(text.slice(end))?.[0].length ?? 0) };
}

function appendLines(text: string, { end }: Block, lines: readonly string[]): string {
  if (lines.length === 0) return text;
  const brace = end - 1;
  const lineStart = text.lastIndexOf("\n", brace) + 1;
  const added = lines.map((line) => `\t${line}\n`).join("");
  return text.slice(lineStart, brace).trim() === ""
    ? splice(text, { start: lineStart, end: lineStart }, added)
    : splice(text, { start: brace, end: brace }, `\n${added}`);
}

export const formatSettingLine = (key: string, value: string): string => `${key} = ${quoteValue(value, key)}`;

/** The new `text` of the file that holds `block`. `addresses` take the place of all that it has. */
export function applyChanges(
  text: string,
  block: Block,
  changes: ClientChanges,
  addresses?: readonly string[],
): string {
  const added = (addresses ?? []).map((address) => `ipaddr = ${address}`);
  const present: { setting: Setting; value: string | undefined }[] = block.settings
    .filter(({ key }) => addresses && (ADDRESS_KEYS.has(key) || key === "netmask"))
    .map((setting) => ({ setting, value: undefined }));
  for (const [key, value] of Object.entries(changes)) {
    const setting = findSetting(block, key);
    if (setting) present.push({ setting, value });
    else if (value !== undefined) added.push(formatSettingLine(key, value));
  }
  for (const { setting } of present) {
    if (setting.referenced || setting.location.file !== block.location.file)
      throw faultAt(setting.location, `other clients may share this '${setting.key}'`, "edit the file");
  }
  // Last setting first, so that an edit does not shift the offsets of those still to be done.
  return present
    .sort((a, b) => b.setting.start - a.setting.start)
    .reduce(
      (changed, { setting, value }) =>
        value === undefined
          ? splice(changed, widenToLines(changed, findStatementSpan(changed, setting)), "")
          : splice(changed, setting, quoteValue(value, setting.key)),
      appendLines(text, block, added),
    );
}

export const splice = (text: string, { start, end }: Span, inserted: string): string =>
  text.slice(0, start) + inserted + text.slice(end);

/** Widens a span to its lines, if nothing else is on them. */
export function widenToLines(text: string, span: Span): Span {
  const before = text.slice(text.lastIndexOf("\n", span.start) + 1, span.start);
  const after = /^[^\S\n]*(\n|$)/.exec(text.slice(span.end))?.[0];
  if (before.trim() !== "" || after === undefined) return span;
  const start = span.start - before.length;
  const end = span.end + after.length;
  const leavesGap = text.endsWith("\n\n", start) && (end === text.length || text[end] === "\n");
  return { start: leavesGap ? start - 1 : start, end };
}

/** `text` as clients.conf needs it. A refusal names `what` it is, and never repeats it. */
export function quoteValue(text: string, what: string): string {
  if (text.length > MAX_SECRET_LENGTH || /[\p{Cc}\p{Surrogate}]/u.test(text)) {
    throw new Fault("invalid_input", `a ${what} needs 1 to ${MAX_SECRET_LENGTH} printable characters`);
  }
  if (/\\('|$)/.test(text.replaceAll("\\\\", "--"))) {
    throw new Fault(
      "invalid_input",
      `clients.conf cannot hold a ${what} with a backslash last or before a '`,
    );
  }
  return quote(text);
}
