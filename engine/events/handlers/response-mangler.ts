import type { EventName } from "../../access/index.js";
import { Fault } from "../../base/fault.js";
import { integerField, parseFields, switchField } from "../../base/fields.js";
import type { EventField, TextMap } from "../field.js";
import type { EventHandler, JsonObject } from "../handler.js";
import { checkMangledEvents } from "./request-mangler.js";

const POINTER = "JSON pointer";
const MAX_DEPTH = 8;

/** RFC 6901. */
function parsePointer(pointer: string): string[] {
  const keys = pointer.split("/").slice(1);
  if (!pointer.startsWith("/") || keys.includes("") || keys.length > MAX_DEPTH)
    throw new Fault("invalid_input", `must be like /detail/message, with ${MAX_DEPTH} parts at most`);
  return keys.map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** No client must read another verdict than was given, be told of another user, or get offline codes that we did not make. */
function checkPlace(action: "set" | "delete", options: TextMap, events: readonly EventName[]): void {
  checkMangledEvents(events);
  const isLogin = events.some((event) => event === "auth" || event.startsWith("validate_"));
  const path = `${options[POINTER] ?? ""}/`;
  const inValue = isLogin ? "/result/value/attributes/" : "/result/value/";
  const isInside = (place: string): boolean => path.startsWith(place) && path !== place;
  const isAllowed =
    isInside("/detail/") ||
    isInside(inValue) ||
    (action === "delete" && /^\/(detail|auth_items)\//.test(path));
  if (!isAllowed)
    throw new Fault("invalid_input", `option ${POINTER}: must lead into /detail/ or ${inValue}`, {
      hint: "a handler cannot change a verdict; policies decide who logs in",
    });
  if (
    isLogin &&
    action === "set" &&
    /^\/(detail(\/user)?|result\/value\/attributes)\/(username|userid)\//.test(path)
  )
    throw new Fault("invalid_input", `option ${POINTER}: a handler cannot change who has logged in`);
}

function parseValue({ type, value = "" }: TextMap): string | number | boolean {
  if (type === "integer") return parseFields(integerField(-1e15, 1e15), value);
  return type === "bool" ? parseFields(switchField, value) : value;
}

const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * A copy of `node` with `value` at the path, or without what is there if `value` is undefined. Missing objects on the
 * way are made, but nothing else is replaced by one: `false` must not become an object, which a client reads as true.
 */
function withValueAt(node: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  if (Array.isArray(node)) {
    const changed = node.map((item: unknown, at) =>
      String(at) === key ? withValueAt(item, rest, value) : item,
    );
    return changed.filter((item) => item !== undefined);
  }
  const parent = node === undefined && value !== undefined ? {} : node;
  if (!isObject(parent)) return node;
  return { ...parent, [key]: withValueAt(Object.hasOwn(parent, key) ? parent[key] : undefined, rest, value) };
}

const pointer: EventField = {
  type: "str",
  description: "Where in the reply, such as /detail/message.",
  required: true,
  check: parsePointer,
};

export const responseManglerHandler: EventHandler = {
  name: "ResponseMangler",
  description: "Changes the details of an HTTP reply, but never its verdict.",
  positions: ["post"],
  actions: () => ({
    set: {
      description: "Adds or replaces an entry.",
      options: {
        [POINTER]: pointer,
        type: {
          type: "str",
          description: "The value's type; string by default.",
          choices: () => ["string", "integer", "bool"],
        },
        value: { type: "str", description: "The value.", required: true },
      },
      check(options, events) {
        checkPlace("set", options, events);
        parseValue(options);
      },
    },
    delete: {
      description: "Deletes an entry, with all that is beneath it.",
      options: { [POINTER]: pointer },
      check: (options, events) => checkPlace("delete", options, events),
    },
  }),
  mangleResponse: ({ action, options }, reply) =>
    withValueAt(
      reply,
      parsePointer(options[POINTER] ?? ""),
      action === "set" ? parseValue(options) : undefined,
    ) as JsonObject,
};
