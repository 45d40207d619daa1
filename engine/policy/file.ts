// The file that `policy export` writes. `policy import` reads privacyIDEA's exports as well.
import { z } from "#zod";
import { errorMessage, Fault } from "../base/fault.js";
import { parseIniPolicies, parsePythonPolicies } from "./privacyidea-file.js";

const FORMAT = "watchword-policies";
const VERSION = 1;
const MAX_DEPTH = 8;
export const MAX_POLICY_FILE_BYTES = 32 * 1024 * 1024;

const heading = z.looseObject({ format: z.literal(FORMAT), version: z.number() });
const content = z.strictObject({ ...heading.shape, policies: z.array(z.unknown()) });

export const buildPolicyFile = (policies: readonly object[]): z.output<typeof content> => ({
  format: FORMAT,
  version: VERSION,
  policies: [...policies],
});

/** Whether JSON that begins like this is wrong, rather than merely unfinished. */
function hasSyntaxError(beginning: string): boolean {
  try {
    JSON.parse(beginning);
    return false;
  } catch (error) {
    const position = /at position (\d+)( \(line.*\))?$/.exec(errorMessage(error))?.[1];
    if (position !== undefined) return Number(position) < beginning.length;
    return !errorMessage(error).startsWith("Unexpected end");
  }
}

/** By binary search, because `JSON.parse` gives no position for an unexpected token. */
function findSyntaxErrorLine(text: string): number {
  const lines = text.trimEnd().split("\n");
  let [low, high] = [1, lines.length];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (hasSyntaxError(`${lines.slice(0, middle).join("\n")}\n`)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Finds what `JSON.parse` would let pass: endless nesting, and a name whose second value hides its first. */
function checkStructure(path: string, text: string): void {
  const open: (Set<string> | undefined)[] = [];
  let [line, quoted] = [1, ""];
  const refusal = (problem: string): Fault => new Fault("invalid_input", `${path}:${line}: ${problem}`);
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') {
      const start = ++at;
      while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
      quoted = text.slice(start, at);
    } else if (character === ":" && quoted !== "") {
      if (open.at(-1)?.has(quoted)) throw refusal(`${quoted.slice(0, 100)} stands twice`);
      open.at(-1)?.add(quoted);
      quoted = "";
    } else if (character === "[" || character === "{") {
      if (open.push(character === "{" ? new Set() : undefined) > MAX_DEPTH)
        throw refusal(`lists may be nested ${MAX_DEPTH} levels deep at most`);
    } else if (character === "]" || character === "}") open.pop();
    else if (character === "\n") line++;
  }
}

function parseJson(path: string, text: string): unknown {
  checkStructure(path, text);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const [problem = ""] = errorMessage(cause).split(/, (?:\.\.\.)?"|(?: in JSON)? at position/);
    throw new Fault("invalid_input", `${path}:${findSyntaxErrorLine(text)}: not valid JSON: ${problem}`, {
      cause,
    });
  }
}

function parseJsonPolicies(text: string, path: string): unknown[] {
  const value = parseJson(path, text);
  const version = heading.safeParse(value).data?.version;
  if (version !== undefined && version !== VERSION) {
    throw new Fault(
      "invalid_input",
      `${path} has the format version ${version}, and only ${VERSION} can be read`,
    );
  }
  const policies = content.safeParse(value).data?.policies;
  if (policies) return policies;
  throw new Fault("invalid_input", `${path} is not a file of policies`, {
    hint: `it must hold just {"format": "${FORMAT}", "version": ${VERSION}, "policies": [...]}`,
  });
}

/** The policies of a file, for `importPolicies` to check. */
export function parsePolicyFile(text: string, path: string): unknown[] {
  const start = text.trimStart();
  if (start === "") throw new Fault("invalid_input", `${path} is empty`);
  if (/^\[\s*\{/.test(start)) return parsePythonPolicies(text, path);
  return /^(?:\[ *\w|[#;])/.test(start) ? parseIniPolicies(text, path) : parseJsonPolicies(text, path);
}
