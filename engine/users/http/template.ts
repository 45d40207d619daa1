// Fills a request's tags. Each value is put in after the template is parsed, so it can only ever be text.
import type { HttpRequest } from "../../base/http-client.js";
import { isJsonObject, jsonMember } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import { FORM_TYPE } from "../../base/oauth.js";
import { type JsonObject, type RequestTemplate, TAG } from "./request-fields.js";

export type Tags = Readonly<Record<string, string | undefined>>;
export type Headers = HttpRequest["headers"];

type Escape = (value: string, before: string) => string;

const FILTER = /^\$?(?:filter|search)$/i;

/** In one pass: a tag within a user's text is not filled. */
const fill = (text: string, tags: Tags, escape: Escape = (value) => value): string =>
  text.replace(TAG, (_, tag: string, at: number) => escape(tags[tag] ?? "", text.slice(0, at)));

/** OData doubles an apostrophe within '…', and SCIM escapes as JSON does within "…". */
function escapeInQuotes(value: string, before: string): string | undefined {
  const open = /['"]/.exec(before.replace(/'[^']*'|"(?:[^"\\]|\\.)*"/g, ""))?.[0];
  if (open === undefined) return undefined;
  return open === "'" ? value.replaceAll("'", "''") : JSON.stringify(value).slice(1, -1);
}

const escapeInPath: Escape = (value, before) => encodeURIComponent(escapeInQuotes(value, before) ?? value);

const escapeInFilter: Escape = (value, before) => {
  const escaped = escapeInQuotes(value, before);
  if (escaped !== undefined || /^[\w.@-]*$/.test(value)) return escaped ?? value;
  throw userStoreOutage("a tag in a filter must stand between quotes");
};

const escapeInHeader: Escape = (value) => {
  if (/^[ -~]*$/.test(value) && value === value.trim()) return value;
  throw userStoreOutage("a header cannot carry this text; send it as a parameter");
};

function fillJson(value: unknown, tags: Tags, name = ""): unknown {
  if (typeof value === "string") return fill(value, tags, FILTER.test(name) ? escapeInFilter : undefined);
  if (Array.isArray(value)) return value.map((item) => fillJson(item, tags));
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, fillJson(it, tags, key)]));
}

/** A space is %20, since not every server reads + as one in a URL. */
const encodeParameters = (parameters: Iterable<[string, unknown]>, tags: Tags): string[] =>
  [...parameters].map(([name, template]) => {
    const value = fillJson(template, tags, name);
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return `${encodeURIComponent(name).replace(/^%24/, "$")}=${encodeURIComponent(text)}`;
  });

export const absoluteEndpoint = (base: string, endpoint: string): string =>
  /^https?:/i.test(endpoint) ? endpoint : `${base}/${endpoint.replace(/^\/+/, "")}`;

/** The `shared` headers go only to the server of `base`. */
export function buildRequest(
  { endpoint, method = "GET", headers: own, requestMapping }: RequestTemplate,
  tags: Tags,
  base: string,
  shared: Headers,
): HttpRequest {
  const [pathTemplate = "", ...queryParts] = absoluteEndpoint(base, endpoint).split("?");
  const path = fill(pathTemplate, tags, escapeInPath);
  if (/\/\.\.?(?:\/|$)/.test(path)) throw userStoreOutage("a path cannot have . or .. as one of its parts");
  const values = requestMapping?.values ?? {};
  const query = encodeParameters(
    [...new URLSearchParams(queryParts.join("?")), ...(method === "GET" ? Object.entries(values) : [])],
    tags,
  );
  const url = query.length > 0 ? `${path}?${query.join("&")}` : path;
  const headers: Record<string, string> = new URL(url).origin === new URL(base).origin ? { ...shared } : {};
  for (const [name, value] of Object.entries(own ?? {})) headers[name] = fill(value, tags, escapeInHeader);
  if (method === "GET") return { method, url, headers };

  if (requestMapping?.isForm || headers["content-type"]?.toLowerCase().startsWith(FORM_TYPE)) {
    const body = encodeParameters(Object.entries(values), tags).join("&");
    return { method, url, headers: { ...headers, "content-type": FORM_TYPE }, body };
  }
  const body = JSON.stringify(fillJson(values, tags));
  return { method, url, headers: { "content-type": "application/json", ...headers }, body };
}

/** Undefined for what is no text. A longer number has lost digits in parsing, and might be someone else's id. */
export function jsonText(value: unknown): string | undefined {
  if (typeof value === "string") return value === "" ? undefined : value;
  return typeof value === "boolean" || Number.isSafeInteger(value) ? String(value) : undefined;
}

/** Fills such as `{"name": "{data.first} {data.last}"}` from an answer. A field that lacks a part is left out. */
export function mapResponse(mapping: Readonly<Record<string, string>>, json: unknown): JsonObject {
  const fields = Object.entries(mapping).map(([field, template]): [string, unknown] => {
    // Paths have the odd places.
    const parts = template.split(/\{([^{}]+)\}/);
    if (parts.length === 3 && parts[0] === "" && parts[2] === "")
      return [field, jsonMember(json, parts[1] ?? "")];
    const texts = parts.map((part, index) => (index % 2 === 0 ? part : jsonText(jsonMember(json, part))));
    return [field, texts.includes(undefined) ? undefined : texts.join("")];
  });
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}

/** Whether the answer has every member of `pattern`, in which "*" stands for any text. An empty one never fits. */
export function fitsPattern(pattern: JsonObject | undefined, json: unknown): boolean {
  const members = Object.entries(pattern ?? {});
  return (
    members.length > 0 &&
    members.every(([path, wanted]) => {
      const found = jsonMember(json, path);
      if (isJsonObject(wanted)) return fitsPattern(wanted, found);
      if (wanted === "*") return typeof found === "string" && found !== "";
      return JSON.stringify(found) === JSON.stringify(wanted);
    })
  );
}
