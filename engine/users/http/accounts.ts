// Reads accounts out of a web service's answers.
import { jsonMember, type JsonResponse } from "../../base/json-client.js";
import { userStoreOutage } from "../../base/network-problem.js";
import type { Account } from "../source.js";
import type { RequestSettings } from "./request-fields.js";
import { fitsPattern, jsonText, mapResponse } from "./template.js";

/** Watchword's field names, each with its path in the service's JSON. */
export type FieldPaths = ReadonlyMap<string, string>;

const NOT_ATTRIBUTES = ["username", "userid", "enabled", "password"];

/** As part of a path, "." and ".." would lead elsewhere. */
export const canBeAsked = (text: string): boolean => !/^\.{0,2}$|\p{Surrogate}/u.test(text);

/** Any web server sends a 404 page, so one without JSON says nothing about a user. */
export function saysNotFound(
  { notFoundResponse = {} }: RequestSettings,
  { status, json }: JsonResponse,
): boolean {
  if (Object.keys(notFoundResponse).length === 0) return status === 404 && json !== undefined;
  return [200, 400, 404, 410].includes(status) && fitsPattern(notFoundResponse, json);
}

function readGroupNames(value: unknown): string[] {
  const names = [value ?? []]
    .flat()
    .filter((name) => name !== "")
    .map(jsonText);
  if (names.every((name) => name !== undefined)) return names;
  throw userStoreOutage("the field groups must be mapped to a list of names");
}

/** Undefined if the id or the login is missing. A status that is mapped but unclear is left out. */
export function readAccount(
  item: unknown,
  { responseMapping = {} }: RequestSettings,
  paths: FieldPaths,
): Account | undefined {
  const mapped = mapResponse(responseMapping, item);
  const values = new Map(Object.entries(mapped));
  for (const [field, path] of paths) {
    if (!values.has(field)) values.set(field, jsonMember(mapped, path) ?? jsonMember(item, path));
  }
  const first = (field: string): string | undefined => jsonText([values.get(field)].flat()[0]);
  const [id, login, enabled] = [first("userid"), first("username"), first("enabled")?.toLowerCase() ?? ""];
  if (id === undefined || login === undefined) return undefined;
  const attributes = Object.fromEntries(
    [...values].flatMap(([field, value]) => {
      const read = field === "groups" ? readGroupNames(value) : first(field);
      return read === undefined || NOT_ATTRIBUTES.includes(field) ? [] : [[field, read] as const];
    }),
  );
  if (!["true", "1", "false", "0"].includes(enabled)) return { id, login, attributes };
  return { id, login, attributes, status: ["true", "1"].includes(enabled) ? "active" : "disabled" };
}

/** For a login: where accounts can be disabled, one that might be is not let in. */
export function requireStatus(account: Account, request: RequestSettings, paths: FieldPaths): Account {
  const path = request.responseMapping?.enabled ?? paths.get("enabled");
  if (path === undefined || account.status) return account;
  throw userStoreOutage(`the answer does not say in ${path} whether '${account.login}' is enabled`);
}
