// Token groups and service ids.
import {
  addTokenToGroup,
  type NameOperations,
  removeTokenFromGroup,
  serviceIds,
  setTokenGroups,
  tokenGroups,
} from "../../engine/tokens/operations/token-groups.js";
import { withoutBlanks } from "../server/parameters.js";
import { type Answer, operationRoute, type Route } from "../server/route.js";

const one = (): Answer => ({ value: 1 });

const definitionRoutes = (root: string, { title, list, save, remove }: NameOperations): Route[] => [
  operationRoute({
    method: "GET",
    path: [`${root}/`, `${root}/<name>`],
    summary: `List ${title}s`,
    operation: list,
    present: (found) => ({
      value: Object.fromEntries(found.map(({ name, id, description }) => [name, { id, description }])),
    }),
  }),
  operationRoute({
    method: "POST",
    path: `${root}/<name>`,
    summary: `Define a ${title}, or change its description`,
    operation: save,
  }),
  operationRoute({
    method: "DELETE",
    path: `${root}/<name>`,
    summary: `Delete a ${title}`,
    operation: remove,
    present: one,
  }),
];

export const tokenGroupRoutes: readonly Route[] = [
  ...definitionRoutes("/tokengroup", tokenGroups),
  ...definitionRoutes("/serviceid", serviceIds),
  operationRoute({
    method: "POST",
    path: "/token/group/<serial>",
    summary: "Replace all of a token's groups",
    operation: setTokenGroups,
    translate: (parameters) => withoutBlanks(parameters, "groups"),
    present: one,
  }),
  operationRoute({
    method: "POST",
    path: "/token/group/<serial>/<group>",
    summary: "Put a token into a group",
    operation: addTokenToGroup,
    present: one,
  }),
  operationRoute({
    method: "DELETE",
    path: "/token/group/<serial>/<group>",
    summary: "Take a token out of a group",
    operation: removeTokenFromGroup,
    present: one,
  }),
];
