import {
  countLogins,
  countTokens,
  describeTokenTypes,
  listManagedRealms,
} from "../../engine/login/operations/overview.js";
import {
  addressParameter,
  hasTextKey,
  isApprovedOnPhone,
  isAppType,
  isReplaceableWhenLost,
  LINK_TYPES,
  otpAlgorithm,
  takesKey,
  takesLogins,
  type TokenType,
} from "../../engine/tokens/index.js";
import { operationRoute, type Route } from "../server/route.js";

function listTraits(type: TokenType): string[] {
  const codes = otpAlgorithm(type);
  const traits = {
    logins: takesLogins(type),
    pin_alone: type.kind === "pin",
    codes: codes?.areOneTime,
    app: isAppType(type),
    phone: isApprovedOnPhone(type),
    link: LINK_TYPES.includes(type.name),
    resync: codes?.resync !== undefined,
    future_codes: codes?.upcoming !== undefined,
    challenges: type.kind === "challenge",
    stand_in: isReplaceableWhenLost(type),
    own_key: takesKey(type) && !hasTextKey(type),
    own_password: takesKey(type) && hasTextKey(type),
  };
  return Object.entries(traits).flatMap(([name, holds]) => (holds ? name : []));
}

export const overviewRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: "/audit/logins",
    summary: "Count logins by the hour, and the reasons of those that failed",
    operation: countLogins,
    present: ({ hours, reasons }) => ({
      value: {
        hours: hours.map((hour) => ({ ...hour, start: new Date(hour.start).toISOString() })),
        reasons,
      },
    }),
  }),
  operationRoute({
    method: "GET",
    path: "/token/counts",
    summary: "Count tokens by type and state",
    operation: countTokens,
  }),
  operationRoute({
    method: "GET",
    path: "/token/types",
    summary: "Describe the token types, and what enrolling one takes",
    operation: describeTokenTypes,
    present: (types) => ({
      value: types.map(({ type, mayEnroll, parameters }) => ({
        name: type.name,
        title: type.title,
        may_enroll: mayEnroll,
        traits: listTraits(type),
        address: addressParameter(type),
        options: type.fixableParameters,
        info: Object.fromEntries(
          Object.entries(type.infoKeys).map(([key, field]) => [key, field ? "needed" : "fixed"]),
        ),
        parameters: parameters.map(({ name, description, form, choices, isRequired, isSecret }) => ({
          name,
          description,
          type: form ?? (isSecret ? "password" : "str"),
          required: isRequired ?? false,
          choices,
        })),
      })),
    }),
  }),
  operationRoute({
    method: "GET",
    path: "/realm/managed",
    summary: "The realms in which the admin has rights, and which",
    operation: listManagedRealms,
    present: (realms) => ({
      value: realms.map(({ isDefault, editable, ...realm }) => ({
        ...realm,
        default: isDefault,
        editable_resolvers: editable,
      })),
    }),
  }),
];
