// Reads YAML into plain data, within limits, and remembers each key's line. No error quotes a value.
import { isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, type Node, parseDocument, visit } from "yaml";
import { faultAt, type FileLocation } from "../../../engine/base/file-location.js";
import { readTextFile } from "../../../engine/base/text-file.js";
import type { KeyPath } from "../../../engine/config/operations/file/entry.js";

const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_DEPTH = 12;
/** Counted with every alias written out, which is what stops aliases of aliases from growing without end. */
const MAX_VALUES = 200_000;
const MAX_EXPANDED_LENGTH = 4 * MAX_FILE_BYTES;
const TOO_DEEP = `values may be nested ${MAX_DEPTH} levels deep at most`;
const MERGE_KEY = "<<";

export interface YamlFile {
  readonly content: unknown;
  /** The line of that key, or of the nearest one around it. */
  locate(path: KeyPath): FileLocation;
}

/** The parser's cost for a bracket grows with its depth, so this comes first. */
function refuseDeepBrackets(file: string, text: string): void {
  let [depth, line] = [0, 1];
  for (const token of new Lexer().lex(text)) {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth = Math.max(0, depth - 1);
    else if (token.includes("\n")) line += token.split("\n").length - 1;
    if (depth > MAX_DEPTH) throw faultAt({ file, line }, TOO_DEEP);
  }
}

class YamlReader {
  readonly #file: string;
  readonly #lineCounter = new LineCounter();
  readonly #lines = new Map<string, number>();
  readonly #aliased = new Map<Node, Node | undefined>();
  #values = 0;
  #length = 0;

  constructor(file: string) {
    this.#file = file;
  }

  read(text: string): unknown {
    // The library's own search for repeated keys takes quadratic time.
    const options = { lineCounter: this.#lineCounter, prettyErrors: false, uniqueKeys: false };
    const document = parseDocument(text, { ...options, schema: "core", resolveKnownTags: false });
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) {
      const { line } = this.#lineCounter.linePos(problem.pos[0]);
      if (problem.code === "RESOURCE_EXHAUSTION") throw faultAt({ file: this.#file, line }, TOO_DEEP);
      const [words = ""] = problem.message.split(/: |; please/);
      throw faultAt(
        { file: this.#file, line },
        `not valid YAML: ${words}`,
        "indent with plain spaces, and put quotes around a value that begins with a sign or holds ': '",
      );
    }
    const anchors = new Map<string, Node>();
    visit(document, {
      Node: (_, node, ancestors) => {
        if (ancestors.length > 3 * MAX_DEPTH) throw this.#tooDeep(node);
        if (isAlias(node)) this.#aliased.set(node, anchors.get(node.source));
        else if (node.anchor) anchors.set(node.anchor, node);
      },
    });
    return this.#toValue(document.contents, [], 0);
  }

  locate(path: KeyPath): FileLocation {
    const lines = path.map((_, index) => this.#lines.get(JSON.stringify(path.slice(0, index + 1))));
    return { file: this.#file, line: lines.findLast((line) => line !== undefined) ?? 1 };
  }

  #locateNode(node: unknown): FileLocation {
    return { file: this.#file, line: this.#lineCounter.linePos((node as Node | null)?.range?.[0] ?? 0).line };
  }

  #tooDeep(node: unknown): Error {
    return faultAt(this.#locateNode(node), TOO_DEEP);
  }

  #toValue(node: unknown, path: KeyPath, depth: number): unknown {
    if (depth > MAX_DEPTH) throw this.#tooDeep(node);
    if (isScalar(node)) this.#length += node.source?.length ?? 0;
    if (++this.#values > MAX_VALUES || this.#length > MAX_EXPANDED_LENGTH) {
      const limit = `${MAX_VALUES} values and ${MAX_EXPANDED_LENGTH} characters`;
      throw faultAt(this.locate(path), `with its aliases written out, the file may have ${limit} at most`);
    }
    if (isAlias(node)) {
      const target = this.#aliased.get(node);
      if (target) return this.#toValue(target, path, depth);
      throw faultAt(
        this.#locateNode(node),
        "this alias has no anchor above it",
        "put quotes around a value that begins with *",
      );
    }
    if (isMap(node)) return this.#toTable(node.items, path, depth);
    if (isSeq(node))
      return node.items.map((item, index) => this.#toChild(item, item, [...path, String(index)], depth));
    if (!isScalar(node)) return null;
    // Such as 007 or 1.10, which as numbers would lose a digit.
    return typeof node.value === "number" && String(node.value) !== node.source ? node.source : node.value;
  }

  #toChild(key: unknown, value: unknown, path: KeyPath, depth: number): unknown {
    this.#lines.set(JSON.stringify(path), this.#locateNode(key).line);
    return this.#toValue(value, path, depth + 1);
  }

  #toTable(pairs: readonly { key: unknown; value: unknown }[], path: KeyPath, depth: number): object {
    const table = new Map<string, unknown>();
    let merged: unknown[] = [];
    for (const { key, value } of pairs) {
      if (!isScalar(key)) throw faultAt(this.#locateNode(key), "a key must be plain text");
      const name = key.source ?? "";
      if (table.has(name)) throw faultAt(this.#locateNode(key), `'${name}' stands twice`);
      table.set(name, this.#toChild(key, value, [...path, name], depth));
      if (name === MERGE_KEY) merged = [table.get(name)].flat();
    }
    table.delete(MERGE_KEY);
    if (merged.some((each) => typeof each !== "object" || each === null || Array.isArray(each)))
      throw faultAt(this.locate([...path, MERGE_KEY]), `${MERGE_KEY} takes a mapping, or a list of them`);
    return Object.fromEntries([
      ...merged.reverse().flatMap((each) => Object.entries(each as object)),
      ...table,
    ]);
  }
}

export function readYamlFile(file: string): YamlFile {
  const text = readTextFile(file, MAX_FILE_BYTES);
  refuseDeepBrackets(file, text);
  const reader = new YamlReader(file);
  return { content: reader.read(text), locate: (path) => reader.locate(path) };
}
