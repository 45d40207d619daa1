import { isDeepStrictEqual } from "node:util";
import { deletePolicy, listPolicies, savePolicy, setPolicyActive } from "../../engine/operations/policies.js";
import { type Parameters, withoutBlanks } from "../parameters.js";
import { adminRoute, operationRoute, type Route } from "../route.js";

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

const switchRoute = (path: string, active: boolean): Route =>
  adminRoute("POST", path, async ({ parameters, perform }) => ({
    value: (await perform(setPolicyActive, { name: parameters.name, active })).id,
  }));

export const policyRoutes: readonly Route[] = [
  adminRoute("GET", ["/policy/", "/policy/<name>"], async ({ parameters, perform }) => {
    const policies = await perform(listPolicies, withoutBlanks(parameters));
    return { value: policies.map((policy) => ({ ...policy, ...ABSENT_LIMITS })) };
  }),
  adminRoute("POST", "/policy/<name>", async ({ parameters, perform }) => {
    const { id, warnings } = await perform(savePolicy, policyInput(parameters));
    const value = { [`setPolicy ${String(parameters.name)}`]: id };
    return { value, detail: warnings.length > 0 ? { warnings } : undefined };
  }),
  switchRoute("/policy/enable/<name>", true),
  switchRoute("/policy/disable/<name>", false),
  operationRoute("DELETE", "/policy/<name>", deletePolicy),
];
