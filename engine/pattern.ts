import { RE2JS } from "re2js";
import { Fault, messageOf } from "./fault.js";

export const MAX_PATTERN_LENGTH = 1000;
const MAX_PROGRAM_SIZE = 5000;

/** An admin's regular expression. RE2 matches in linear time, so no pattern can hang the daemon. */
export class Pattern {
  readonly source: string;
  readonly #compiled: RE2JS;

  constructor(source: string, { ignoreCase = false } = {}) {
    this.source = source;
    if (source.length > MAX_PATTERN_LENGTH) {
      throw new Fault(
        "invalid_input",
        `a regular expression may have ${MAX_PATTERN_LENGTH} characters at most`,
      );
    }
    try {
      this.#compiled = RE2JS.compile(source, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
    } catch (cause) {
      throw new Fault("invalid_input", `bad regular expression '${source}': ${messageOf(cause)}`, {
        hint: "the syntax is RE2's, which has no look-ahead, look-behind or back-references",
        cause,
      });
    }
    if (this.#compiled.programSize() > MAX_PROGRAM_SIZE) {
      throw new Fault("invalid_input", `the regular expression '${source}' repeats too much`);
    }
  }

  get groupCount(): number {
    return this.#compiled.groupCount();
  }

  coversAll(text: string): boolean {
    return this.#compiled.testExact(text);
  }

  occursIn(text: string): boolean {
    return this.#compiled.test(text);
  }

  /** The first match: its whole text, then each group. */
  find(text: string): string[] | undefined {
    const matcher = this.#compiled.matcher(text);
    if (!matcher.find()) return undefined;
    return Array.from({ length: this.groupCount + 1 }, (_, group) => matcher.group(group) ?? "");
  }

  /** Replaces every match by what `replace` makes of its groups. */
  replaceAll(text: string, replace: (group: (index: number) => string) => string): string {
    const matcher = this.#compiled.matcher(text);
    let result = "";
    let copied = 0;
    while (matcher.find()) {
      result += text.slice(copied, matcher.start()) + replace((index) => matcher.group(index) ?? "");
      copied = matcher.end();
    }
    return result + text.slice(copied);
  }
}
