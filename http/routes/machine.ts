// Machine resolvers, attachments, and what machines fetch.
import { z } from "#zod";
import { nameField } from "../../engine/access/operations/operation.js";
import { refillFields } from "../../engine/machines/index.js";
import {
  attachToken,
  describeApplications,
  detachToken,
  listAttachments,
  setAttachmentOptions,
} from "../../engine/machines/operations/attachments.js";
import { fetchAuthItems, readAuthorizedKeys } from "../../engine/machines/operations/items.js";
import {
  deleteMachineResolver,
  describeMachineResolvers,
  listMachineResolvers,
  listMachines,
  saveMachineResolver,
  testMachineResolver,
} from "../../engine/machines/operations/resolvers.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";
import { anonymousRoute, operationRoute, publicRoute, type Route } from "../server/route.js";
import { resolverInput } from "./resolver.js";

const resolverRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: ["/machineresolver/", "/machineresolver/<resolver>"],
    summary: "List machine resolvers",
    operation: listMachineResolvers,
    input: z.object({ resolver: nameField, type: z.string() }).partial(),
    translate: (parameters) => ({ ...withoutBlanks(parameters), name: parameters.resolver }),
    present: (resolvers) => ({
      value: Object.fromEntries(
        resolvers.map(({ name, type, settings }) => [
          name,
          { resolvername: name, type, data: { ...settings, resolver: name } },
        ]),
      ),
    }),
  }),
  operationRoute({
    method: "GET",
    path: "/machine/resolvertypes",
    summary: "Describe the types of machine resolver and their settings",
    operation: describeMachineResolvers,
  }),
  operationRoute({
    method: "POST",
    path: "/machineresolver/test",
    summary: "Try a machine resolver's settings without saving them",
    operation: testMachineResolver,
    input: z.looseObject({ resolver: nameField.optional(), type: z.string() }),
    translate: (parameters) => resolverInput({ resolver: "test", ...parameters }),
    present: ({ works, description }) => ({ value: works, detail: { description } }),
  }),
  operationRoute({
    method: "POST",
    path: "/machineresolver/<resolver>",
    summary: "Define or change a machine resolver; further parameters are its settings",
    operation: saveMachineResolver,
    input: z.looseObject({ resolver: nameField, type: z.string() }),
    translate: resolverInput,
  }),
  operationRoute({
    method: "DELETE",
    path: "/machineresolver/<resolver>",
    summary: "Delete a machine resolver",
    operation: deleteMachineResolver,
    input: z.object({ resolver: nameField }),
    translate: ({ resolver }) => ({ name: resolver }),
  }),
];

/** Every other parameter is an option. */
function withOptions({
  serial,
  application,
  hostname,
  machineid,
  resolver,
  mtid,
  ...options
}: Parameters): object {
  return { ...withoutBlanks({ serial, application, hostname, machineid, resolver, mtid }), options };
}

const attachmentChange = { method: "POST", input: detachToken.input } as const;

export const machineRoutes: readonly Route[] = [
  ...resolverRoutes,
  operationRoute({
    method: "GET",
    path: "/machine/",
    summary: "List machines",
    operation: listMachines,
    present: (machines) => ({
      value: machines.map(({ id, hostnames, addresses: [ip = null], resolver }) => ({
        id,
        hostname: hostnames,
        ip,
        resolver_name: resolver,
      })),
    }),
  }),
  operationRoute({
    method: "GET",
    path: "/machine/token",
    summary: "List attachments of tokens to machines",
    operation: listAttachments,
    present: (views, { serial }) => ({
      value: views.map(({ type, obstacle, ...view }) => ({
        ...view,
        type: serial ? undefined : type,
        obstacle: obstacle ?? undefined,
      })),
    }),
  }),
  operationRoute({
    ...attachmentChange,
    path: "/machine/token",
    summary:
      "Attach a token to a machine, or for offline use to any; further parameters are the application's options",
    operation: attachToken,
    translate: withOptions,
  }),
  operationRoute({
    ...attachmentChange,
    path: "/machine/tokenoption",
    summary: "Change an attachment's options; an empty value removes one",
    operation: setAttachmentOptions,
    translate: withOptions,
  }),
  operationRoute({
    method: "DELETE",
    path: [
      "/machine/token/<serial>/<machineid>/<resolver>/<application>",
      "/machine/token/<serial>/<application>/<mtid>",
    ],
    summary: "Detach a token from a machine",
    operation: detachToken,
  }),
  operationRoute({
    method: "GET",
    path: ["/machine/authitem", "/machine/authitem/<application>"],
    summary: "Fetch a machine's SSH keys, LUKS responses or offline codes",
    operation: fetchAuthItems,
  }),
  operationRoute({
    method: "GET",
    path: "/application/",
    summary: "Describe the applications and their options",
    operation: describeApplications,
    present: (applications) => ({
      value: Object.fromEntries(
        applications.map(({ name, tokenTypes, takesAnyMachine, fields }) => {
          const named = (required: boolean): string[] =>
            fields.filter((field) => field.required === required).map((field) => field.name);
          return [
            name,
            {
              options: { required: named(true), optional: named(false) },
              tokentype: tokenTypes[0],
              tokentypes: tokenTypes,
              any_machine: takesAnyMachine,
              fields,
            },
          ];
        }),
      ),
    }),
  }),
  anonymousRoute({
    method: "GET",
    path: "/validate/sshkeys",
    summary: "Give the authorized SSH keys of an account on a machine, for an API key of the role validate",
    operation: readAuthorizedKeys,
  }),
  publicRoute({
    method: "POST",
    path: "/validate/offlinerefill",
    summary: "Replace the offline codes that a machine has used, or confirm a key that it holds",
    input: refillFields,
    event: "validate_offlinerefill",
    async answer({ engine, origin, credential, parameters }) {
      const item = await engine.machines.refill(origin, credential, parameters);
      return { value: true, beside: { auth_items: { offline: [item] } } };
    },
  }),
];
