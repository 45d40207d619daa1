// `autoassignment`: a user without a token claims a spare one by typing its code.
import { setImmediate as nextTurn } from "node:timers/promises";
import { MINUTE } from "../duration.js";
import { Outage } from "../fault.js";
import { ENROLLMENT, USERSTORE } from "../policy/catalogue.js";
import { Secret } from "../secret.js";
import type { Write } from "../store/sql.js";
import { assigning, type Token, unassignedTokens } from "../store/tokens.js";
import { obstacleOf } from "../tokens/state.js";
import type { User } from "../users/user.js";
import { type Attempt, checkUserPassword } from "./attempt.js";
import { type Evidence, MESSAGES, onlyOne, type Refusal, refusal } from "./finding.js";
import { readMeter } from "./limits.js";
import { pinModeOf } from "./pin.js";
import { splitPassword } from "./tokens-in-play.js";
import { hasCodes, Trial } from "./trial.js";

/** Every spare token makes a guess likelier to fit, and none has a fail counter that could stop the guessing. */
const MAX_SPARE_TOKENS = 5000;
const GUESSES = { count: 10, spanMs: 15 * MINUTE };
const TOKENS_PER_TURN = 20;

export interface Claim {
  /** The one spare token that the code fits, with the code spent. */
  readonly token?: Token;
  readonly needsPassword: boolean;
  /** Why there is no token, for the audit log. */
  readonly detail: string;
  /** Counts the guess, if the login fails. */
  readonly writes: readonly Write[];
}

async function sparesThatFit(attempt: Attempt): Promise<Token[]> {
  const spares = await unassignedTokens(
    attempt.services.database.background,
    attempt.realm,
    MAX_SPARE_TOKENS + 1,
  );
  if (spares.length > MAX_SPARE_TOKENS) {
    throw new Outage(
      "capacity",
      `autoassignment allows ${MAX_SPARE_TOKENS} spare tokens in the realm ${attempt.realm}`,
    );
  }
  const fitting: Token[] = [];
  for (const [index, token] of spares.entries()) {
    if (index % TOKENS_PER_TURN === 0) await nextTurn();
    if (!hasCodes(token) || obstacleOf(token, attempt.now)) continue;
    const trial = new Trial(attempt, token, splitPassword(attempt, token.otpLength).code);
    if ((await trial.check()) === "right") fitting.push(trial.movedToken);
  }
  return fitting;
}

/** Undefined where no policy allows a claim. */
export async function findClaim(attempt: Attempt): Promise<Claim | undefined> {
  const mode = attempt.rules.one(ENROLLMENT.autoAssignment)?.value;
  if (mode === undefined || attempt.request.transactionId !== undefined) return undefined;
  const needsPassword = mode === USERSTORE || pinModeOf(attempt) === USERSTORE;
  const guesses = await readMeter(attempt, "claims", GUESSES);
  if (guesses.isFull)
    return { needsPassword, detail: "too many wrong codes to claim one for now", writes: [] };
  const fitting = await sparesThatFit(attempt);
  const detail = `the code fits ${fitting.length} spare tokens`;
  return { token: onlyOne(fitting), needsPassword, detail, writes: [guesses.counting] };
}

export async function grantClaim(
  attempt: Attempt,
  user: User,
  claim: Claim,
  token: Token,
): Promise<Evidence | Refusal> {
  const pin = new Secret(splitPassword(attempt, token.otpLength).pin);
  if (claim.needsPassword && (await checkUserPassword(attempt, pin)) !== "right") {
    const detail = `the code fits the spare token ${token.serial}, but the user store's password is wrong`;
    return refusal("wrong_password", detail, { message: MESSAGES.no_token, writes: claim.writes });
  }
  // This PIN is a password that is used elsewhere too, so it gets the slow hash.
  const scheme = claim.needsPassword ? "argon2id" : undefined;
  const pinHash = await attempt.services.tokenSecrets.hashPin(token.serial, pin, scheme);
  return {
    kind: "evidence",
    proof: "autoassignment",
    message: "Token assigned to user via Autoassignment",
    tokens: [token],
    writesIfAccepted: assigning(token, user, pinHash),
  };
}
