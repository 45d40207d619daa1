import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { nameField } from "../../engine/operations/operation.js";
import { deletePolicy, listPolicies, savePolicy, setPolicyActive } from "../../engine/operations/policies.js";
import { RIGHTS } from "../../engine/policy/catalogue.js";
import { type Parameters, withoutBlanks } from "../parameters.js";
import { operationRoute, type Route } from "../route.js";

/** privacyIDEA's further limits on a policy. Clients send them empty; filled, they are refused, not ignored. */
const ABSENT_LIMITS = { pinode: [], conditions: [], user_case_insensitive: false };
const EMPTY_VALUES = ["", [], false, "false", "False", 0, "0"];
const MAY_BE_EMPTIED = [
  "realm",
  "resolver",
  "user",
  "client",
  "adminuser",
  "adminrealm",
  "time",
  "description",
];

function policyInput(parameters: Parameters): Parameters {
  const isIdle = (key: string, value: unknown): boolean =>
    Object.hasOwn(ABSENT_LIMITS, key) && EMPTY_VALUES.some((empty) => isDeepStrictEqual(empty, value));
  const given = withoutBlanks(parameters, ...MAY_BE_EMPTIED);
  return Object.fromEntries(Object.entries(given).filter(([key, value]) => !isIdle(key, value)));
}

const switchRoute = (path: string, summary: string, active: boolean): Route =>
  operationRoute({
    method: "POST",
    path,
    summary,
    right: RIGHTS.writePolicies,
    operation: setPolicyActive,
    input: z.object({ name: nameField }),
    translate: ({ name }) => ({ name, active }),
    present: ({ id }) => ({ value: id }),
  });

export const policyRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: ["/policy/", "/policy/<name>"],
    summary: "List policies",
    right: RIGHTS.readPolicies,
    operation: listPolicies,
    present: (policies) => ({ value: policies.map((policy) => ({ ...policy, ...ABSENT_LIMITS })) }),
  }),
  operationRoute({
    method: "POST",
    path: "/policy/<name>",
    summary: "Define or change a policy",
    right: RIGHTS.writePolicies,
    operation: savePolicy,
    translate: policyInput,
    present: ({ id, warnings }, { name }) => ({
      value: { [`setPolicy ${String(name)}`]: id },
      detail: warnings.length > 0 ? { warnings } : undefined,
    }),
  }),
  switchRoute("/policy/enable/<name>", "Turn a policy on", true),
  switchRoute("/policy/disable/<name>", "Turn a policy off", false),
  operationRoute({
    method: "DELETE",
    path: "/policy/<name>",
    summary: "Delete a policy",
    right: RIGHTS.deletePolicies,
    operation: deletePolicy,
  }),
];
