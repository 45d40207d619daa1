// Text and Markdown as man(7) source.
import { Lexer } from "marked";

const SIGNS = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

export const escaped = (text) =>
  text
    .replace(/[\\\-'"`~^]/g, (sign) => SIGNS[sign])
    .replace(
      /[^\n -~]/gu,
      (sign) => `\\[u${sign.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}]`,
    )
    .replace(/^\./gm, "\\&.");

export const bold = (text) => `\\fB${escaped(text)}\\fR`;
export const item = (term, meaning) => `.TP\n${term}\n${meaning}`;
export const verbatim = (text) => `.IP\n.nf\n${escaped(text)}\n.fi`;

function span(token) {
  if (token.type === "codespan" || token.type === "strong") return bold(token.text);
  if (token.type === "link" && token.href.includes(".md")) return `${inline(token)} (${escaped(token.href)})`;
  return token.tokens ? inline(token) : escaped(token.text.replace(/\n\s+/g, "\n"));
}

const inline = ({ tokens }) => tokens.map(span).join("");

/** A table is too wide for a terminal, so each row becomes an item. Its last cell is the meaning. */
function tableRow(header, [term, ...cells]) {
  const facts = cells
    .slice(0, -1)
    .flatMap((cell, index) => (cell.text ? `${inline(header[index + 1])}: ${inline(cell)}` : []));
  return item(inline(term) + (facts.length > 0 ? ` (${facts.join("; ")})` : ""), inline(cells.at(-1)));
}

function block(token) {
  switch (token.type) {
    case "heading":
      return token.depth > 2
        ? `.SS ${escaped(token.text)}`
        : `.SH ${token.depth === 1 ? "DESCRIPTION" : escaped(token.text.toUpperCase())}`;
    case "paragraph":
      return `.PP\n${inline(token)}`;
    case "text":
      return inline(token);
    case "code":
      return verbatim(token.text);
    case "table":
      return token.rows.map((row) => tableRow(token.header, row));
    case "list":
      return token.items.map(({ tokens }, index) => {
        const mark = token.ordered ? `${token.start + index}.` : "\\(bu";
        return `.IP ${mark} 4\n${blocks(tokens)}`;
      });
    case "space":
    case "html":
      return [];
    default:
      throw new Error(`a man page cannot show this ${token.type}: ${token.raw}`);
  }
}

const blocks = (tokens) => tokens.flatMap(block).join("\n");

export const fromMarkdown = (text) => blocks(Lexer.lex(text));
