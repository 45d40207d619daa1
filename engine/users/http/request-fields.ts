// The settings that describe one request to a web service, and how its answer is read.
import { z } from "#zod";
import { choiceField, switchField, textField, withHint } from "../../base/fields.js";
import { isJsonObject, parseJson } from "../../base/json-client.js";

const MAX_DEPTH = 8;

export type JsonObject = Readonly<Record<string, unknown>>;

export const TAG = /\{(\w+)\}/g;

const isShallow = (value: unknown, depth = MAX_DEPTH): boolean =>
  typeof value !== "object" ||
  value === null ||
  (depth > 0 && Object.values(value).every((member) => isShallow(member, depth - 1)));

/** An object, or JSON text that holds one: privacyIDEA nests both. */
export function jsonField<Shape extends z.ZodType>(shape: Shape): z.ZodType<z.output<Shape>> {
  const object = z.unknown().transform((value, context): unknown => {
    const parsed = typeof value === "string" ? parseJson(value) : value;
    if (isJsonObject(parsed) && isShallow(parsed)) return parsed;
    context.addIssue({ code: "custom", message: `must be a JSON object, ${MAX_DEPTH} levels deep at most` });
    return z.NEVER;
  });
  return withHint({ form: "text" }, object.pipe(shape));
}

export const withoutBlanks = (object: unknown): JsonObject =>
  Object.fromEntries(
    Object.entries(isJsonObject(object) ? object : {}).filter(([, value]) => value !== "" && value !== null),
  );

const anyObject = z.record(z.string(), z.unknown());

export const headersField = jsonField(
  z.record(
    z.string().regex(/^(?!(?:host|content-length|transfer-encoding|connection)$)[\w-]+$/i),
    z.string().regex(/^[ -~]*$/, "may hold only printable ASCII"),
  ),
).transform((headers) =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
);

/** JSON, or a form such as `grant_type=password&username={username}`. */
const parametersField = z.unknown().transform((value, context): { values: JsonObject; isForm: boolean } => {
  if (typeof value === "string" && /^[\w$.-]+=/.test(value.trim())) {
    return { values: Object.fromEntries(new URLSearchParams(value.trim())), isForm: true };
  }
  const { data } = jsonField(anyObject).safeParse(value);
  if (data) return { values: data, isForm: false };
  context.addIssue({ code: "custom", message: "must be a JSON object, or a form such as a=1&b=2" });
  return z.NEVER;
});

/** The server's name has no tags, so that no user can choose where a request goes. */
const endpointField = textField(2048).refine(
  (text) =>
    !text.includes("#") &&
    (/^\w+:/.test(text) ? URL.canParse(text) && /^https?:\/\/[^/\\@?{}]+(?:[/?]|$)/i.test(text) : true),
  "must be a path, or an https:// or http:// URL with no password and no tag in its host",
);

export const REQUEST_FIELDS = {
  endpoint: endpointField.optional().describe("Simple form: the URL that is asked for one user"),
  method: choiceField(["GET", "POST", "PUT", "PATCH"]).optional().describe("Simple form: GET if left out"),
  headers: headersField.optional(),
  requestMapping: parametersField
    .optional()
    .describe('Simple form: the parameters, such as {"login": "{userid}"}'),
  responseMapping: jsonField(z.record(z.string(), z.string()))
    .optional()
    .describe('Simple form: the user\'s fields, such as {"username": "{data.login}"}'),
  hasSpecialErrorHandler: switchField.optional(),
  errorResponse: jsonField(anyObject)
    .optional()
    .describe('Simple form: what marks an answer as an error, such as {"success": false}'),
  notFoundResponse: jsonField(anyObject)
    .optional()
    .describe("Simple form: what marks an answer as 'no such user'; if left out, 404 with JSON"),
};

const plainRequest = z.strictObject(REQUEST_FIELDS);
export type RequestSettings = z.output<typeof plainRequest> & { readonly successResponse?: JsonObject };
export type RequestTemplate = RequestSettings & { readonly endpoint: string };

export const hasEndpoint = (request: RequestSettings | undefined): request is RequestTemplate =>
  request?.endpoint !== undefined;

export function listTags({ endpoint, headers, requestMapping }: RequestSettings): string[] {
  const text = JSON.stringify([endpoint, headers, requestMapping?.values]);
  return [...text.matchAll(TAG)].map(([, tag = ""]) => tag);
}

/** A setting such as `config_get_user_by_id`. Without an endpoint, the type's usual request is sent. */
const requestSetting = <Shape extends z.ZodType>(shape: Shape): z.ZodType<z.output<Shape>> =>
  jsonField(
    z
      .unknown()
      .transform((object): unknown => withoutBlanks(object))
      .pipe(shape),
  );

export const requestField = requestSetting(plainRequest);

export const passwordRequestField = requestSetting(
  plainRequest.extend({ successResponse: jsonField(anyObject).optional() }),
);

export const groupsRequestField = requestSetting(
  plainRequest.extend({
    active: switchField.default(true),
    nested: switchField.optional(),
    user_groups_attribute: textField(256).optional(),
    pi_user_groups_key: textField(64).default("groups"),
  }),
);
