import { SaxesParser } from "saxes";
import { refusalAt, type Warn } from "./seed.js";
import { textPieces } from "./text-pieces.js";

const MAX_DEPTH = 32;
const MAX_PARTS = 1000;

/** Names are in lower case and without a prefix, since vendors keep to neither. */
const plain = (name: string): string => name.slice(name.indexOf(":") + 1).toLowerCase();

export class Element {
  readonly children: Element[] = [];
  content = "";

  constructor(
    readonly name: string,
    readonly line: number,
    private readonly attributes: Readonly<Record<string, string>>,
  ) {}

  attribute(wanted: string): string | undefined {
    return Object.entries(this.attributes)
      .find(([name]) => plain(name) === wanted)?.[1]
      .trim();
  }

  /** Those of this name at any depth below. */
  all(wanted: string): Element[] {
    return this.children.flatMap((child) => (child.name === wanted ? [child] : child.all(wanted)));
  }

  first(wanted: string): Element | undefined {
    for (const child of this.children) {
      const found = child.name === wanted ? child : child.first(wanted);
      if (found) return found;
    }
    return undefined;
  }

  /** Undefined if there is none, or it is empty. */
  text(wanted: string): string | undefined {
    return this.first(wanted)?.content.trim() || undefined;
  }
}

/** The root's children, one at a time. The parser knows no entities but XML's own, and fetches nothing. */
export function* childrenOf(file: Buffer, root: string, warn: Warn): Generator<Element> {
  const parser = new SaxesParser();
  const [open, complete]: [Element[], Element[]] = [[], []];
  let [parts, blankLines, hasBegun, rootTag] = [0, 0, false, ""];
  const refuse = (problem: string): never => {
    throw refusalAt(`line ${parser.line + blankLines}`, problem);
  };
  function addText(text: string): void {
    const element = open.length > 1 ? open.at(-1) : undefined;
    if (element?.children.length === 0) element.content += text;
  }
  parser.on("error", ({ message }) =>
    refuse(`the XML is malformed: ${message.replace(/^[\d:]+ /, "").slice(0, 100)}`),
  );
  parser.on(
    "doctype",
    (declared) =>
      declared.includes("<!ENTITY") && refuse("the file declares entities, which are not expanded"),
  );
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("opentag", ({ name, attributes }) => {
    const element = new Element(plain(name), parser.line + blankLines, attributes);
    if (open.length === 0 && element.name !== root)
      refuse(`the file is not of this format, whose root is ${root}`);
    rootTag ||= name;
    if (open.length === MAX_DEPTH) refuse(`elements may be nested ${MAX_DEPTH} deep at most`);
    parts = open.length === 1 ? 0 : parts + 1;
    if (parts > MAX_PARTS) refuse(`a token may have ${MAX_PARTS} elements at most`);
    if (open.length > 1) open.at(-1)?.children.push(element);
    open.push(element);
  });
  parser.on("closetag", () => {
    const element = open.pop();
    if (element && open.length === 1) complete.push(element);
  });
  for (const piece of textPieces(file)) {
    // XML allows nothing before its declaration, but files have blanks there.
    const text: string = hasBegun ? piece : piece.trimStart();
    if (!hasBegun) blankLines += piece.slice(0, piece.length - text.length).split("\n").length - 1;
    hasBegun ||= text !== "";
    parser.write(text);
    yield* complete.splice(0);
  }
  // Such files are about. One that is cut off within a token is still refused.
  if (open.length === 1) {
    parser.write(`</${rootTag}>`);
    warn(`the file ends without </${rootTag.slice(0, 100)}>: check that no token is missing`);
  }
  parser.close();
}

export const hasRoot = (start: string, root: string): boolean =>
  start.trimStart().startsWith("<") && new RegExp(`<([\\w.-]{1,32}:)?${root}[\\s>]`, "i").test(start);
