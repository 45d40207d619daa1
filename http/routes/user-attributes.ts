import { z } from "#zod";
import { getOwn } from "../../engine/base/condition-data.js";
import {
  deleteUserAttribute,
  listEditableAttributes,
  listUserAttributes,
  setUserAttribute,
} from "../../engine/users/operations/custom-attributes.js";
import { oneUser } from "../../engine/users/operations/find-user.js";
import { operationRoute, type Route } from "../server/route.js";

export const userAttributeRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/user/attribute",
    summary: "List a user's custom attributes, or give the value of one key",
    operation: listUserAttributes,
    input: oneUser.extend({ key: z.string() }).partial(),
    present: (attributes, { key }) => ({
      value: typeof key === "string" && key !== "" ? (getOwn(attributes, key) ?? null) : attributes,
    }),
  }),
  operationRoute({
    method: "POST",
    path: "/user/attribute",
    summary: "Set a custom attribute of a user",
    operation: setUserAttribute,
  }),
  operationRoute({
    method: "DELETE",
    path: "/user/attribute/<key>/<user>/<realm>",
    summary: "Delete a custom attribute of a user",
    operation: deleteUserAttribute,
  }),
  operationRoute({
    method: "GET",
    path: "/user/editable_attributes/",
    summary: "Say which custom attributes of a user the caller may set and delete",
    operation: listEditableAttributes,
  }),
];
