import { isPersonalTemplate } from "../../engine/ca/index.js";
import { listCas } from "../../engine/ca/operations/authorities.js";
import { LOCKOUT_ACTIONS } from "../../engine/login/index.js";
import { type CodeOnlyToken, findCodeOnlyTokens } from "../../engine/login/operations/code-only-tokens.js";
import { listPolicies } from "../../engine/policy/operations/policies.js";
import { listTokens } from "../../engine/tokens/operations/list-tokens.js";
import { checkYubikeyIds } from "../../engine/tokens/operations/yubikey-ids.js";
import type { Operator } from "../operator.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

const MAX_NAMED = 5;

const nameSome = (serials: readonly string[]): string =>
  serials.slice(0, MAX_NAMED).join(", ") + (serials.length > MAX_NAMED ? ", …" : "");

const OTPPIN_NONE_REMEDY =
  "take otppin=none out of that policy; for a device that checks the password itself: watchword client set CLIENT --set code_only=yes";

/** For the policies that `found` does not name. Under lockout they do harm even at a client that checks the password. */
async function warnOfGuessedCodes(
  operator: Operator,
  found: readonly CodeOnlyToken[],
): Promise<Diagnostic[]> {
  const policies = await operator.perform(listPolicies, { active: true });
  const limits = [LOCKOUT_ACTIONS.users.name, LOCKOUT_ACTIONS.sources.name];
  if (!policies.some(({ action }) => limits.some((name) => name in action))) return [];
  return policies
    .filter(({ action }) => String(action.otppin).toLowerCase() === "none")
    .filter(({ name }) => !found.some(({ policy }) => policy === name))
    .map(({ name }) =>
      warning(
        `under otppin=none in the policy ${name}, anybody can guess codes; that makes the user wait, but locks no token and warns nobody`,
        OTPPIN_NONE_REMEDY,
      ),
    );
}

function warnOfOneFactor(found: readonly CodeOnlyToken[], danger: string): Diagnostic[] {
  return [...new Set(found.map(({ policy }) => policy))].map((policy) => {
    const names = nameSome(found.filter((token) => token.policy === policy).map(({ serial }) => serial));
    return policy === undefined
      ? warning(
          `${danger}, which have no PIN: ${names}`,
          "set a PIN with 'watchword token pin SERIAL', or ask for the user's password with 'watchword policy set password --scope authentication --action otppin=userstore'",
        )
      : warning(`${danger}, since the policy ${policy} says otppin=none: ${names}`, OTPPIN_NONE_REMEDY);
  });
}

export const checkFirstFactors: DoctorCheck = async (operator) => {
  const found = await operator.perform(findCodeOnlyTokens, {});
  const [phones, others] = [found.filter(({ isPhone }) => isPhone), found.filter(({ isPhone }) => !isPhone)];
  return [
    ...warnOfOneFactor(others, "the code alone is enough to log in with these tokens"),
    ...warnOfOneFactor(phones, "anyone who knows the user's name can send pushes to these phones"),
    ...(await warnOfGuessedCodes(operator, found)),
  ];
};

export const checkIndexedSecrets: DoctorCheck = async (operator) => {
  const filter = { type: "indexedsecret", infokey: "multichallenge", infovalue: "1", active: true };
  const { items } = await operator.perform(listTokens, { ...filter, pagesize: MAX_NAMED + 1 });
  if (items.length === 0) return [];
  const names = nameSome(items.map(({ serial }) => serial));
  const problem = `these tokens confirm each character by itself, so an attacker can guess one at a time: ${names}`;
  return [warning(problem, "watchword token info SERIAL multichallenge 0")];
};

export const checkYubikeys: DoctorCheck = async (operator) => {
  const { unbound, shared } = await operator.perform(checkYubikeyIds, {});
  const remedy = "set each token's own id: watchword token info SERIAL yubikey.prefix ID";
  const diagnostics = shared
    .slice(0, MAX_NAMED)
    .map((serials) =>
      failure(`validation clients are refused for ${serials.join(", ")}, which have one public id`, remedy),
    );
  if (unbound.length === 0) return diagnostics;
  const problem = `until their public ids are known, these tokens can be mistaken for each other: ${nameSome(unbound)}`;
  return [...diagnostics, warning(problem, remedy)];
};

export const checkTemplates: DoctorCheck = async (operator) => {
  return (await operator.perform(listCas, {})).flatMap((ca) =>
    Object.entries(ca.templates)
      .filter(([, template]) => template.isSelfService && !isPersonalTemplate(template))
      .map(([name]) =>
        warning(
          `users cannot enroll with the template ${name} of the CA ${ca.name}, since it is not only for persons`,
          `watchword ca template set ${ca.name} ${name} --extended-key-usage clientAuth`,
        ),
      ),
  );
};
