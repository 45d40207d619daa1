import type { Span } from "./syntax.js";

export const splice = (text: string, { start, end }: Span, inserted: string): string =>
  text.slice(0, start) + inserted + text.slice(end);

/** Widens a span to its lines, if nothing else is on them. */
export function withOwnLines(text: string, span: Span): Span {
  const before = text.slice(text.lastIndexOf("\n", span.start) + 1, span.start);
  const after = /^[^\S\n]*(\n|$)/.exec(text.slice(span.end))?.[0];
  if (before.trim() !== "" || after === undefined) return span;
  const start = span.start - before.length;
  const end = span.end + after.length;
  const leavesGap = text.endsWith("\n\n", start) && (end === text.length || text[end] === "\n");
  return { start: leavesGap ? start - 1 : start, end };
}
