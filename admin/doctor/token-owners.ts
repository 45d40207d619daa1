import { listUnboundTokens, type UnboundToken } from "../../engine/tokens/operations/rebind-tokens.js";
import { type Diagnostic, type DoctorCheck, failure, warning } from "./diagnostic.js";

const MAX_NAMED = 5;

function formatTokenList(tokens: readonly UnboundToken[]): string {
  const named = tokens.slice(0, MAX_NAMED).map(({ serial, name }) => (name ? `${serial} (${name})` : serial));
  return named.join(", ") + (tokens.length > MAX_NAMED ? ` and ${tokens.length - MAX_NAMED} more` : "");
}

export const checkTokenOwners: DoctorCheck = async (operator) => {
  const { tokens, closedRealms, problems } = await operator.perform(listUnboundTokens, {});
  const diagnostics: Diagnostic[] = closedRealms.map(({ realm, resolvers }) =>
    failure(
      `the realm ${realm} refuses all users without a token, since no owner of the tokens of ${resolvers.join(", ")} is found`,
      "put the resolver's settings back, or unassign the tokens that 'watchword token rebind' lists",
    ),
  );
  const rebindable = tokens.filter(({ target }) => target);
  if (rebindable.length > 0) {
    const report = rebindable.some(({ isSecondFactor }) => isSecondFactor) ? failure : warning;
    const problem = `these tokens are not bound to the account that has their owner's name: ${formatTokenList(rebindable)}`;
    diagnostics.push(report(problem, "watchword token rebind"));
  }
  const others = tokens.filter(({ target }) => !target);
  if (others.length > 0) {
    const remedy = "'watchword token rebind' lists them; unassign those whose owners have left";
    diagnostics.push(warning(`these tokens match no single account: ${formatTokenList(others)}`, remedy));
  }
  const unchecked = problems.map((problem) => `the tokens' owners could not be checked: ${problem}`);
  return [...diagnostics, ...unchecked.map((problem) => warning(problem, "fix that, and run this again"))];
};
