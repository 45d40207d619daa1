import { z } from "#zod";
import { integerField, secretField } from "../../engine/base/fields.js";
import { loginField, whereFields } from "../../engine/users/operations/find-user.js";
import { findPeople } from "../../engine/users/operations/find-people.js";
import { type ListedUser, MAX_USER_LIST, searchUsers } from "../../engine/users/operations/list-users.js";
import { addUser, deleteUser, updateUser } from "../../engine/users/operations/users.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";
import { operationRoute, type Route } from "../server/route.js";

/** Clients send these with any request, or send back what the list gave them. */
const NOT_FIELDS = ["nonce", "client", "editable", "account_status", "_"];

const pickUserFields = (parameters: Parameters, ...others: string[]): Parameters =>
  Object.fromEntries(Object.entries(parameters).filter(([key]) => ![...NOT_FIELDS, ...others].includes(key)));

const account = z.looseObject({ user: loginField, ...whereFields, password: secretField.optional() });

function accountChange(parameters: Parameters): unknown {
  const { user, realm, resolver, password, ...rest } = withoutBlanks(parameters);
  return { user, realm, resolver, password, attributes: pickUserFields(rest, "username", "userid") };
}

const userRecord = ({ attributes, login, id, realm, resolver, isEditable, status }: ListedUser): object => ({
  ...attributes,
  username: login,
  userid: id,
  realm,
  resolver,
  editable: isEditable,
  account_status: status === "active" ? undefined : status,
});

export const userRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/user/",
    summary: "List users. Any other parameter is a field to search by",
    operation: searchUsers,
    input: z.looseObject({ ...whereFields, limit: integerField(1, MAX_USER_LIST).optional() }),
    translate(parameters) {
      const { realm, resolver, limit, user, ...rest } = withoutBlanks(parameters);
      return {
        realm,
        resolver,
        limit,
        where: { ...(user !== undefined && { username: user }), ...pickUserFields(rest) },
      };
    },
    present: (users) => ({ value: users.map(userRecord) }),
  }),
  operationRoute({
    method: "GET",
    path: "/user/search",
    summary: "Find users in any realm by login name, name@realm, full name, mail address or mobile number",
    operation: findPeople,
    present: ({ users, unreachable }) => ({ value: users.map(userRecord), detail: { unreachable } }),
  }),
  operationRoute({
    method: "POST",
    path: "/user/",
    summary: "Add a user. Any other parameter is a field",
    operation: addUser,
    input: account,
    translate: accountChange,
    present: ({ id, login }) => ({ value: id, detail: { username: login } }),
  }),
  operationRoute({
    method: "PUT",
    path: "/user/",
    summary: "Change a user's password or fields",
    operation: updateUser,
    input: account,
    translate: accountChange,
    present: () => ({ value: true }),
  }),
  operationRoute({
    method: "DELETE",
    path: "/user/<resolver>/<username>",
    summary: "Delete a user, whose tokens become disabled spares",
    operation: deleteUser,
    input: z.object({ resolver: whereFields.resolver, username: loginField, realm: whereFields.realm }),
    translate: ({ resolver, username, realm }) => ({
      resolver,
      user: username,
      realm: realm === "" ? undefined : realm,
    }),
    present: () => ({ value: true }),
  }),
];
