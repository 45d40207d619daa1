// Looks for a code among many people's tokens. No token that it does not fit notices.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Token } from "../store/tokens.js";
import { asOf, obstacleOf } from "../tokens/state.js";
import type { Attempt } from "./attempt.js";
import { splitPassword } from "./tokens-in-play.js";
import { codeLengthOf, hasOneTimeCodes, Trial } from "./trial.js";

/** Every token makes a guess likelier to fit one. */
export const MAX_SEARCHED_TOKENS = 5000;
const TOKENS_PER_TURN = 20;

/** Each with the code spent. */
export async function tokensThatFit(attempt: Attempt, tokens: readonly Token[]): Promise<Token[]> {
  const fitting: Token[] = [];
  for (const [index, stored] of tokens.entries()) {
    if (index % TOKENS_PER_TURN === 0) await nextTurn();
    const token = asOf(stored, attempt.now, attempt.configuration.settings);
    if (!hasOneTimeCodes(token) || obstacleOf(token, attempt.now)) continue;
    const trial = new Trial(attempt, token, splitPassword(attempt, codeLengthOf(token)).code);
    if ((await trial.check()) === "right") fitting.push(trial.movedToken);
  }
  return fitting;
}
