// All output passes through here and is escaped, so that no text can send control sequences to the terminal.
import { printable } from "../../tui/text/printable.js";

export { counted } from "../../tui/text/format.js";

const joinLines = (lines: readonly string[]): string => lines.map((line) => `${printable(line)}\n`).join("");

/** Results go to standard output, an argument a line. */
export function print(...lines: string[]): void {
  process.stdout.write(joinLines(lines));
}

/** Remarks go to standard error, where a pipe does not take them for results. */
export function printToStderr(...lines: string[]): void {
  process.stderr.write(joinLines(lines));
}

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) printToStderr(`watchword: warning: ${warning}`);
}

/** Prints any number of lines in constant memory, for as long as the reader takes them. Says whether it took all. */
export async function tryToPrintAll(lines: Iterable<string> | AsyncIterable<string>): Promise<boolean> {
  for await (const line of lines) {
    const failure = await new Promise((written) => process.stdout.write(joinLines([line]), written));
    if (failure) return false;
  }
  return true;
}

export async function printAll(lines: Iterable<string> | AsyncIterable<string>): Promise<void> {
  await tryToPrintAll(lines);
}

/** JSON escapes the line feeds in its strings, so these lines parse to the same value once made printable. */
export const jsonLines = (value: unknown): string[] => JSON.stringify(value, null, 2).split("\n");
