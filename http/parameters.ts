import type { FastifyRequest } from "fastify";
import { Fault } from "../engine/fault.js";

export const MAX_BODY_BYTES = 1024 * 1024;
const MAX_PARAMETERS = 1000;
const MAX_JSON_DEPTH = 8;

/** One flat map, whatever the method. Values from JSON keep their types. */
export type Parameters = Readonly<Record<string, unknown>>;

type Entries = [string, unknown][];

/** Reversed, so that the first of a repeated key is the one that stays. */
const formEntries = (text: string): Entries => [...new URLSearchParams(text)].reverse();

function isShallow(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return true;
  return depth > 0 && Object.values(value).every((inner) => isShallow(inner, depth - 1));
}

function jsonEntries(text: string): Entries {
  let value: unknown;
  try {
    value = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch {
    // Reported below, without the parser's message, which quotes the body.
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new Fault("invalid_input", "The body is neither a URL-encoded form nor a JSON object.");
  }
  if (!isShallow(value, MAX_JSON_DEPTH)) {
    throw new Fault("invalid_input", `JSON may be nested ${MAX_JSON_DEPTH} levels deep at most.`);
  }
  return Object.entries(value).filter(([, each]) => each !== null);
}

/** The path wins over JSON, JSON over the query, and the query over a form. */
export function parametersOf({ url, headers, body, params }: FastifyRequest): Parameters {
  const text = typeof body === "string" ? body : "";
  const isForm = /^application\/x-www-form-urlencoded\b/i.test(headers["content-type"] ?? "");
  const query = url.indexOf("?");
  const entries = [
    isForm ? formEntries(text) : [],
    query < 0 ? [] : formEntries(url.slice(query + 1)),
    isForm || text.trim() === "" ? [] : jsonEntries(text),
    Object.entries(params as Record<string, string>),
  ].flat();
  if (entries.length > MAX_PARAMETERS) {
    throw new Fault("invalid_input", `A request may have ${MAX_PARAMETERS} parameters at most.`);
  }
  return Object.fromEntries(entries);
}

/** Forms send a field that was left alone as empty text. In `kept`, empty is a value. */
export function withoutBlanks(parameters: Parameters, ...kept: string[]): Parameters {
  return Object.fromEntries(
    Object.entries(parameters).filter(([key, value]) => value !== "" || kept.includes(key)),
  );
}
