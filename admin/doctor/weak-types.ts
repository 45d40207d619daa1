// A policy from before a token type existed grants it by `*`, even if it was written to keep fixed passwords out.
import { POLICY_ACTIONS } from "../../engine/catalogue.js";
import { flattenActions, resolveActionValues } from "../../engine/policy/index.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import { enrollRight, TOKEN_TYPES, type TokenType } from "../../engine/tokens/index.js";
import { type DoctorCheck, warning } from "./diagnostic.js";

const listRights = (test: (type: TokenType) => boolean): string[] =>
  TOKEN_TYPES.filter(test)
    .flatMap((type) => flattenActions([enrollRight(type)]).filter(({ scope }) => scope === "user"))
    .map(({ name }) => name);

export const checkWeakTypeRights: DoctorCheck = async (operator) =>
  (await operator.perform(listPolicies, { active: true, scope: "user" })).flatMap(({ name, action }) => {
    const granted = [...resolveActionValues(POLICY_ACTIONS, "user", action).keys()].map((each) => each.name);
    if (listRights(({ kind }) => kind === "pin").some((right) => granted.includes(right))) return [];
    const unnamed = listRights(({ isWeakFactor }) => isWeakFactor === true).filter(
      (right) => granted.includes(right) && !(right in action),
    );
    if (unnamed.length === 0) return [];
    return warning(
      `the policy ${name} keeps users from tokens that are only a PIN, but lets them enroll others whose logins can be replayed`,
      `add ${unnamed.map((right) => `!${right}`).join(", ")} to it, or name those rights if you mean to grant them`,
    );
  });
