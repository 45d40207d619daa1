import { dirname, resolve } from "node:path";
import { faultAt, type FileLocation } from "../../../engine/base/file-location.js";
import { Secret } from "../../../engine/base/secret.js";
import type { SourceFiles } from "./sources.js";
import { parseStatements, type Span, type Statement, type Value } from "./syntax.js";

const MAX_INCLUDE_DEPTH = 8;
const MAX_STATEMENTS = 100_000;
const MAX_VALUE_LENGTH = 8192;
const MAX_EXPANDED_LENGTH = 16 * 1024 * 1024;
const REFERENCE = /\$(ENV)?\{([^${}]*)\}/g;

/** One `key = value` line. Its span covers only the value. */
export interface Setting extends Span {
  readonly location: FileLocation;
  readonly key: string;
  readonly value: Secret;
  /** Whether some `${reference}` reads it. */
  referenced: boolean;
}

/** A section, or the whole file, with includes read and variables replaced. */
export interface Block extends Span {
  readonly location: FileLocation;
  readonly key: string;
  readonly label: string | undefined;
  readonly settings: Setting[];
  readonly blocks: Block[];
}

/** A block while it is being read, indexed for `${references}`. */
interface Scope {
  readonly block: Block;
  readonly parent: Scope | undefined;
  readonly settings: Map<string, Setting>;
  readonly children: Map<string, Scope>;
}

function createScope(header: Omit<Block, "settings" | "blocks">, parent?: Scope): Scope {
  return { block: { ...header, settings: [], blocks: [] }, parent, settings: new Map(), children: new Map() };
}

function findSettingByPath(scope: Scope | undefined, path: string): Setting | undefined {
  const names = path.toLowerCase().split(".");
  const key = names.pop() ?? "";
  return names.reduce((outer, name) => outer?.children.get(name), scope)?.settings.get(key);
}

class BlockReader {
  readonly #sources: SourceFiles;
  readonly #root: Scope;
  #statementCount = 0;
  #expandedLength = 0;

  constructor(file: string, sources: SourceFiles) {
    this.#sources = sources;
    this.#root = createScope({ location: { file, line: 1 }, key: "", label: undefined, start: 0, end: 0 });
  }

  read(): Block {
    this.#readFile(this.#root.block.location.file, this.#root, 0);
    return this.#root.block;
  }

  #readFile(file: string, scope: Scope, depth: number): void {
    const statements = parseStatements(file, this.#sources.read(file), (location) => {
      if (++this.#statementCount > MAX_STATEMENTS) {
        throw faultAt(location, `there may be ${MAX_STATEMENTS} settings and blocks at most`);
      }
    });
    for (const statement of statements) this.#add(statement, scope, depth);
  }

  #add(statement: Statement, scope: Scope, depth: number): void {
    const { location } = statement;
    switch (statement.kind) {
      case "pair": {
        const { key, value } = statement;
        const expanded = new Secret(this.#expand(value, scope, location));
        const setting = {
          location,
          key,
          value: expanded,
          start: value.start,
          end: value.end,
          referenced: false,
        };
        scope.block.settings.push(setting);
        if (!scope.settings.has(key)) scope.settings.set(key, setting);
        return;
      }
      case "section": {
        const { key, label, start, end } = statement;
        const child = createScope({ location, key, label, start, end }, scope);
        scope.block.blocks.push(child.block);
        scope.children.set(label === undefined ? key : `${key}[${label.toLowerCase()}]`, child);
        for (const inner of statement.body) this.#add(inner, child, depth);
        return;
      }
      case "include": {
        if (depth >= MAX_INCLUDE_DEPTH) {
          throw faultAt(location, `includes may be ${MAX_INCLUDE_DEPTH} deep; does a file include itself?`);
        }
        const path = resolve(dirname(location.file), this.#expand(statement.path, scope, location));
        const files = this.#sources.filesAt(path);
        if (!files && !statement.optional) throw faultAt(location, `cannot include ${path}: no such file`);
        for (const file of files ?? []) this.#readFile(file, scope, depth + 1);
      }
    }
  }

  #expand({ text, expands }: Value, scope: Scope, location: FileLocation): string {
    const tooLong = () => faultAt(location, `a value may have ${MAX_VALUE_LENGTH} characters at most`);
    if (text.length > MAX_VALUE_LENGTH) throw tooLong();
    if (!expands) return text;
    const expanded = text.replace(REFERENCE, (_, environment: string | undefined, name: string) => {
      const found = environment ? this.#sources.readVariable(name) : this.#lookUpVariable(name, scope);
      if (typeof found !== "string") {
        const hint = "define it further up, or put the value in single quotes if it is meant as it stands";
        throw faultAt(location, "the value names a variable that is not set", hint);
      }
      this.#expandedLength += found.length;
      if (this.#expandedLength > MAX_EXPANDED_LENGTH)
        throw faultAt(location, "variables expand to too much text");
      return found;
    });
    if (expanded.length > MAX_VALUE_LENGTH) throw tooLong();
    return expanded;
  }

  /** `${name}` is in this block or at the top, `${.name}` in this block, `${..name}` in the one around it. */
  #lookUpVariable(name: string, scope: Scope): string | undefined {
    const path = name.replace(/^\.+/, "");
    let from: Scope | undefined = scope;
    for (let dots = name.length - path.length; dots > 1; dots--) from = from?.parent;
    const setting =
      findSettingByPath(from, path) ?? (path === name ? findSettingByPath(this.#root, path) : undefined);
    if (setting) {
      setting.referenced = true;
      return setting.value.reveal();
    }
    // FreeRADIUS defines these two in radiusd.conf, and includes often start with them.
    return name === "confdir" || name === "raddbdir" ? dirname(this.#root.block.location.file) : undefined;
  }
}

export function readBlocks(file: string, sources: SourceFiles): Block {
  return new BlockReader(file, sources).read();
}
