// Says what is wrong in watchword.toml and where, without quoting it: a line may hold a password.
import { z } from "#zod";
import { describeUnknownName } from "../../engine/base/suggest.js";

type KeyPath = readonly PropertyKey[];

/** `radius.reply[2].attribute`, counting from 1. */
function formatKeyPath(path: KeyPath): string {
  return path
    .map((key) => (typeof key === "number" ? `[${key + 1}]` : `.${String(key)}`))
    .join("")
    .slice(1);
}

/** The line of a key, or of the nearest table around it, in a file laid out with headers. */
function findKeyLine(text: string, path: KeyPath): number | undefined {
  const lines = new Map<string, number>();
  const repeats = new Map<string, number>();
  let table = "";
  for (const [index, line] of text.split("\n").entries()) {
    const [, repeated, header] = /^\s*\[(\[?)\s*([\w.-]+)\s*\]/.exec(line) ?? [];
    const key = /^\s*([\w.-]+)\s*=/.exec(line)?.[1];
    if (header !== undefined) {
      repeats.set(header, (repeats.get(header) ?? 0) + 1);
      table = repeated ? `${header}[${String(repeats.get(header))}]` : header;
      lines.set(table, index + 1);
    } else if (key !== undefined) {
      lines.set(table === "" ? key : `${table}.${key}`, index + 1);
    }
  }
  return path
    .map((_, dropped) => lines.get(formatKeyPath(path.slice(0, path.length - dropped))))
    .find(Boolean);
}

export function keysAt(schema: z.core.$ZodType, path: KeyPath): string[] {
  if (schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) return keysAt(schema.unwrap(), path);
  if (schema instanceof z.ZodOptional) return keysAt(schema.unwrap(), path);
  if (schema instanceof z.ZodPipe) return keysAt(schema.out, path);
  if (schema instanceof z.ZodArray) return keysAt(schema.element, path.slice(1));
  if (schema instanceof z.ZodRecord) return keysAt(schema.valueType, path.slice(1));
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => keysAt(option, path));
  if (!(schema instanceof z.ZodObject)) return [];
  const shape = schema.shape as Record<string, z.ZodType>;
  const inner = shape[String(path[0])];
  return inner ? keysAt(inner, path.slice(1)) : Object.keys(shape);
}

export function describeIssue(
  issue: z.core.$ZodIssue,
  schema: z.ZodType,
  file: string,
  text: string,
): string {
  const unknown = issue.code === "unrecognized_keys" ? issue.keys[0] : undefined;
  const line = findKeyLine(text, unknown === undefined ? issue.path : [...issue.path, unknown]);
  const wrongValue = issue.message.endsWith("received undefined")
    ? "is missing"
    : issue.code === "invalid_union"
      ? "has the wrong type"
      : issue.message;
  const problem =
    unknown === undefined ? wrongValue : describeUnknownName("key", unknown, keysAt(schema, issue.path));
  const location = [line === undefined ? file : `${file}:${line}`, formatKeyPath(issue.path)].filter(Boolean);
  return [...location, problem].join(": ");
}
