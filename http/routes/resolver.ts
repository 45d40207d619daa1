import { z } from "#zod";
import { nameField } from "../../engine/access/operations/operation.js";
import { switchField } from "../../engine/base/fields.js";
import { isJsonObject, parseJson } from "../../engine/base/json-client.js";
import { partedTokensField, type Parting } from "../../engine/tokens/operations/parted-tokens.js";
import {
  deleteResolver,
  listResolvers,
  saveResolver,
  testResolver,
} from "../../engine/users/operations/resolvers.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";
import { operationRoute, type Reply, type Route } from "../server/route.js";

/**
 * Every other parameter is a setting, except the labels that privacyIDEA's clients send along. They also send
 * three settings as one object, `client_certificate`; here they are apart, since only one of them is secret.
 */
export function resolverInput({ resolver: name, type, ...given }: Parameters): object {
  const { client_certificate: sent, ...others } = given;
  const certificate = typeof sent === "string" ? parseJson(sent) : sent;
  const rest = isJsonObject(certificate) ? { ...certificate, ...others } : given;
  const settings = Object.entries(rest).filter(([key]) => !/^(type|desc)\./.test(key));
  return { name, type, settings: Object.fromEntries(settings) };
}

/** A change that leaves every token with its user has privacyIDEA's reply, without a detail. */
export function replyWithParting(value: unknown, { parted, rebindable, rebound, warnings }: Parting): Reply {
  if (parted === 0 && warnings.length === 0) return { value };
  return { value, detail: { parted_tokens: parted, rebindable, rebound, warnings } };
}

export const resolverRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: ["/resolver/", "/resolver/<resolver>"],
    summary: "List resolvers",
    operation: listResolvers,
    input: z.object({ resolver: nameField, type: z.string(), editable: switchField }).partial(),
    translate: (parameters) => ({ ...withoutBlanks(parameters), name: parameters.resolver }),
    present: (resolvers) => ({
      value: Object.fromEntries(
        resolvers.map(({ name, type, settings }) => [name, { resolvername: name, type, data: settings }]),
      ),
    }),
  }),
  operationRoute({
    method: "POST",
    path: "/resolver/test",
    summary: "Try a resolver's settings without saving them",
    operation: testResolver,
    input: z.looseObject({ resolver: nameField.optional(), type: z.string() }),
    translate: (parameters) => resolverInput({ resolver: "test", ...parameters }),
    present: ({ works, count, description }) => ({ value: count ?? works, detail: { description } }),
  }),
  operationRoute({
    method: "POST",
    path: "/resolver/<resolver>",
    summary: "Define or change a resolver; further parameters are its settings",
    operation: saveResolver,
    input: z.looseObject({ resolver: nameField, type: z.string(), parted_tokens: partedTokensField }),
    translate: ({ parted_tokens, ...rest }) => ({ ...resolverInput(rest), partedTokens: parted_tokens }),
    present: ({ id, ...parting }) => replyWithParting(id, parting),
  }),
  operationRoute({
    method: "DELETE",
    path: "/resolver/<resolver>",
    summary: "Delete a resolver",
    operation: deleteResolver,
    input: z.object({ resolver: nameField }),
    translate: ({ resolver }) => ({ name: resolver }),
  }),
];
