import { z } from "#zod";

import {
  ABSENT_LIMITS,
  formatIniPolicies,
  POLICY_CRITERIA,
  POLICY_SCOPES,
  type PolicyAction,
  withoutAbsentLimits,
} from "../../engine/policy/index.js";
import { checkPolicies, listPolicyActions } from "../../engine/policy/operations/check-policies.js";
import { importPolicyFile } from "../../engine/policy/operations/import-policy-file.js";
import {
  deletePolicy,
  listPolicies,
  policyNameField,
  type PolicyView,
  type SavedPolicy,
  savePolicy,
  setPolicyActive,
} from "../../engine/policy/operations/policies.js";
import { type Parameters, withoutBlanks } from "../server/parameters.js";
import { type Answer, operationRoute, type Route } from "../server/route.js";

const MAX_IMPORT_BYTES = 8 * 1024 * 1024;
const MAY_BE_EMPTIED = [...POLICY_CRITERIA.map(({ name }) => name), "description"];

const policyInput = (parameters: Parameters): Parameters =>
  withoutAbsentLimits(withoutBlanks(parameters, ...MAY_BE_EMPTIED));

const inLowerCase = (parameters: Parameters): Parameters =>
  Object.fromEntries(
    Object.entries(withoutBlanks(parameters)).map(([key, value]) => [key.toLowerCase(), value]),
  );

const policyRecord = (policy: PolicyView): object => ({
  ...policy,
  ...ABSENT_LIMITS,
  user_case_insensitive: policy.user_case_insensitive ?? false,
});
const warningsDetail = (warnings: readonly string[]): Answer["detail"] =>
  warnings.length > 0 ? { warnings } : undefined;
const idWithWarnings = ({ id, warnings }: SavedPolicy): Answer => ({
  value: id,
  detail: warningsDetail(warnings),
});

function describeAction({ syntax, description: desc }: PolicyAction): object {
  if (syntax === undefined) return { type: "bool", desc };
  if (/^\d+…\d+$/.test(syntax)) return { type: "int", desc, syntax };
  const isChoice = /^[a-z\d][\w-]*(\|[a-z\d][\w-]*)+$/.test(syntax);
  return { type: "str", desc, syntax, value: isChoice ? syntax.split("|") : undefined };
}

function definitions(actions: readonly PolicyAction[], { scope }: Parameters): Answer {
  const byName = (some: readonly PolicyAction[]): object =>
    Object.fromEntries(some.map((action) => [action.name, describeAction(action)]));
  if (scope) return { value: byName(actions) };
  return {
    value: Object.fromEntries(
      POLICY_SCOPES.map((each) => [each, byName(actions.filter((action) => action.scope === each))]),
    ),
  };
}

const switchRoute = (path: string, summary: string, active: boolean): Route =>
  operationRoute({
    method: "POST",
    path,
    summary,
    operation: setPolicyActive,
    input: z.object({ name: policyNameField }),
    translate: ({ name }) => ({ name, active }),
    present: idWithWarnings,
  });

export const policyRoutes: readonly Route[] = [
  operationRoute({
    method: "GET",
    path: ["/policy/", "/policy/<name>"],
    summary: "List policies",
    operation: listPolicies,
    translate: inLowerCase,
    present: (policies) => ({ value: policies.map(policyRecord) }),
  }),
  operationRoute({
    method: "POST",
    path: "/policy/<name>",
    summary: "Define or change a policy",
    operation: savePolicy,
    translate: policyInput,
    present: ({ id, warnings }, { name }) => ({
      value: { [`setPolicy ${String(name)}`]: id },
      detail: warningsDetail(warnings),
    }),
  }),
  switchRoute("/policy/enable/<name>", "Turn a policy on", true),
  switchRoute("/policy/disable/<name>", "Turn a policy off", false),
  operationRoute({
    method: "DELETE",
    path: "/policy/<name>",
    summary: "Delete a policy",
    operation: deletePolicy,
    present: idWithWarnings,
  }),
  operationRoute({
    method: "GET",
    path: "/policy/check",
    summary: "The policies that give a name an action",
    operation: checkPolicies,
    translate: inLowerCase,
    present: (policies) => ({
      value:
        policies.length > 0
          ? { allowed: true, policy: policies.map(policyRecord) }
          : { allowed: false, info: "No policies found" },
    }),
  }),
  operationRoute({
    method: "GET",
    path: ["/policy/defs", "/policy/defs/<scope>"],
    summary: "The actions that a policy can hold",
    operation: listPolicyActions,
    present: definitions,
  }),
  operationRoute({
    method: "GET",
    path: "/policy/export/<filename>",
    summary: "Download policies",
    operation: listPolicies,
    produces: "text/plain",
    translate: inLowerCase,
    present: (policies, { filename }) => ({
      type: "text/plain; charset=utf-8",
      fileName: String(filename),
      body: formatIniPolicies(policies),
    }),
  }),
  operationRoute({
    method: "POST",
    path: "/policy/import/<filename>",
    summary: "Import a file of policies, all or nothing",
    operation: importPolicyFile,
    bodyLimit: MAX_IMPORT_BYTES,
    present: ({ imported, warnings }) => ({ value: imported, detail: warningsDetail(warnings) }),
  }),
];
