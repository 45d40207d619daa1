import { AUTHENTICATION, AUTHORIZATION } from "../policy/catalogue.js";
import type { Token } from "../store/tokens.js";
import { unlocked, withoutCodeOnlyFailures } from "../tokens/state.js";
import type { Attempt } from "./attempt.js";
import type { Evidence } from "./finding.js";
import type { TokensInPlay } from "./tokens-in-play.js";
import { hasOneTimeCodes } from "./trial.js";

const RANKING_ACTIONS = [AUTHORIZATION.tokenType, AUTHORIZATION.serial, AUTHORIZATION.tokenInfo];

/** A cached password shows no fresh code, and a code alone no PIN. Either would buy guesses at the other. */
export const clearsFailures = ({ proof }: Evidence): boolean => proof !== "cache" && proof !== "code_only";

/**
 * The user's other tokens whose failures a success clears. A typo counts against the spare tokens too, and
 * would lock them in time. But where policies rank tokens, whoever holds a lesser one could then guess at a
 * better one without end; so there it takes `reset_all_user_tokens`.
 */
export function forgiven(attempt: Attempt, tokens: TokensInPlay, evidence: Evidence): Token[] {
  const hasFailures = (token: Token): boolean =>
    token.failures > 0 && !evidence.tokens.some(({ id }) => id === token.id);
  if (evidence.proof === "cache" || evidence.tokens.length === 0 || !tokens.all.some(hasFailures)) return [];
  if (clearsFailures(evidence) && attempt.rules.has(AUTHENTICATION.resetAllUserTokens))
    return tokens.all.filter(hasFailures).map(unlocked);

  const { policies } = attempt.configuration;
  const areRanked = RANKING_ACTIONS.some((action) => policies.holding(action).length > 0);
  const showedFreshCode = evidence.tokens.some(hasOneTimeCodes);
  const cleared = clearsFailures(evidence) ? unlocked : withoutCodeOnlyFailures;
  return showedFreshCode && !areRanked ? tokens.usable.filter(hasFailures).map(cleared) : [];
}
