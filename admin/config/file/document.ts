// A configuration file, read and checked against its schema. It can say on which line something is wrong.
import type { z } from "#zod";
import { keysAt } from "../../../daemon/config/errors.js";
import { Fault } from "../../../engine/base/fault.js";
import { describeLocation } from "../../../engine/base/file-location.js";
import { describeUnknownName } from "../../../engine/base/suggest.js";
import {
  type Entries,
  type EntriesBySection,
  EntryFault,
  isTable,
  type KeyPath,
  listValues,
  type Table,
  valueAt,
  withEntryPath,
} from "../../../engine/config/operations/file/entry.js";
import type { SectionFormat } from "../../../engine/config/operations/file/section.js";
import { fileSchema, FORMAT_VERSION, NAMED_SECTIONS } from "./format.js";
import { REPLY_RULES_KEY } from "./reply-rules.js";
import { readYamlFile, type YamlFile } from "./yaml-file.js";

const MAX_PROBLEMS = 5;

/** Items of a list are counted from 1. */
const formatPath = (path: KeyPath): string =>
  path.map((key, index) => (index === 1 && path[0] === REPLY_RULES_KEY ? Number(key) + 1 : key)).join(".");

export class ConfigDocument {
  readonly #yaml: YamlFile;
  /** By section and stored name, the name that the file has. */
  readonly #spellings = new Map<string, string>();

  constructor(file: string) {
    this.#yaml = readYamlFile(file);
    if (!isTable(this.#yaml.content)) {
      throw new Fault("invalid_input", `${file} is not a configuration file`, {
        hint: `it begins with 'version: ${FORMAT_VERSION}'; 'watchword config export FILE' writes one`,
      });
    }
    const issues = fileSchema.safeParse(this.#yaml.content, { reportInput: true }).error?.issues ?? [];
    const problems = issues.slice(0, MAX_PROBLEMS).map((issue) => this.#describeIssue(issue));
    if (problems.length > 0) throw new Fault("invalid_input", problems.join("; "));
  }

  /** Undefined if the file has no such section. */
  get replyRules(): readonly Table[] | undefined {
    return valueAt(this.#yaml.content, [REPLY_RULES_KEY]) as Table[] | undefined;
  }

  /** Only those that the file has. Secrets are still references. */
  async readSections(): Promise<EntriesBySection> {
    const sections = new Map<string, Entries>();
    for (const section of NAMED_SECTIONS) {
      const table = valueAt(this.#yaml.content, [section.key]);
      if (isTable(table)) sections.set(section.key, await this.#readEntries(section, table));
    }
    return sections;
  }

  /** Puts the file and the line before the message of an `EntryFault`. */
  async withLines<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof EntryFault)) throw error;
      const path = error.path.map(
        (key, at) => (at === 1 && this.#spellings.get(`${error.path[0]} ${key}`)) || key,
      );
      const location = describeLocation(this.#yaml.locate(this.#findNamedKey(path, error.message)));
      throw new Fault(error.code, `${location}: ${formatPath(path)}: ${error.message}`, { hint: error.hint });
    }
  }

  async #readEntries({ key, storedName }: SectionFormat, table: Table): Promise<Entries> {
    const entries = new Map<string, unknown>();
    for (const [written, entry] of Object.entries(table)) {
      await withEntryPath([key, written], () => {
        const name = storedName?.(written) ?? written;
        if (entries.has(name))
          throw new Fault("invalid_input", `is another spelling of ${name}, which is listed above`);
        entries.set(name, entry);
        this.#spellings.set(`${key} ${name}`, written);
      });
    }
    return entries;
  }

  /** An operation's message begins with the key at fault, or has it or its value in quotes. */
  #findNamedKey(path: KeyPath, message: string): KeyPath {
    const words = [/([\w.-]+): /, /'([^']+)'/].flatMap((pattern) => pattern.exec(message)?.[1] ?? []);
    const values = listValues(valueAt(this.#yaml.content, path));
    for (const word of words) {
      const [keys] =
        values.find(([keys, value]) => keys.includes(word) || [value].flat().includes(word)) ?? [];
      if (keys) return [...path, ...(keys.includes(word) ? keys.slice(0, keys.indexOf(word) + 1) : keys)];
    }
    return path;
  }

  #describeIssue(issue: z.core.$ZodIssue): string {
    const path = issue.path.map(String);
    const describe = (problem: string, ...deeper: string[]): string =>
      [describeLocation(this.#yaml.locate([...path, ...deeper])), formatPath(path), problem]
        .filter(Boolean)
        .join(": ");
    if (issue.code === "unrecognized_keys") {
      const [key = ""] = issue.keys;
      return describe(describeUnknownName("key", key, keysAt(fileSchema, issue.path)), key);
    }
    if (issue.input === null) return describe("has no value; for nothing, write '', [] or {}");
    if (issue.input === undefined && issue.code !== "custom") return describe("is missing");
    return describe(issue.message === "Invalid input" ? "has the wrong type" : issue.message);
  }
}
