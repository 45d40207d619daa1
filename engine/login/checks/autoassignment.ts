// `autoassignment`: a user without a token claims a spare one by typing its code.
import { MINUTE } from "../../base/duration.js";
import { Outage } from "../../base/fault.js";
import { Secret } from "../../base/secret.js";
import type { Write } from "../../db/index.js";
import { NOTIFY_CHANGES, queueNoticeWrite } from "../../delivery/index.js";
import {
  assignTokenWrites,
  ENROLLMENT_ACTIONS,
  findReachedLimit,
  findUnassignedTokens,
  guardQuotaWrite,
  infoWithNewPin,
  listRealmLimits,
  listUserLimits,
  type Token,
  withOwner,
} from "../../tokens/index.js";
import type { User } from "../../users/index.js";
import { USERSTORE } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { readRateCounter } from "../limits/rate-limits.js";
import { findTokensMatchingCode, MAX_SEARCHED_TOKENS } from "./code-search.js";
import { typedCodeLength } from "./otp-check.js";
import { checkUserPassword, getPinMode, splitPassword } from "./pin.js";
import { type CredentialMatch, type LoginRefusal, onlyOne, refusal, REJECT_MESSAGES } from "./result.js";

const GUESSES = { count: 10, spanMs: 15 * MINUTE };

interface AutoAssignment {
  /** The one spare token that the code fits, with the code spent. */
  readonly token?: Token;
  readonly needsPassword: boolean;
  /** Why there is no token, for the audit log. */
  readonly detail: string;
  /** Counts the guess, if the login fails. */
  readonly writes: readonly Write[];
}

async function findMatchingSpares(attempt: LoginAttempt): Promise<Token[]> {
  const spares = await findUnassignedTokens(
    attempt.services.database.background,
    attempt.realm,
    MAX_SEARCHED_TOKENS + 1,
  );
  if (spares.length > MAX_SEARCHED_TOKENS) {
    throw new Outage(
      "capacity",
      `autoassignment allows ${MAX_SEARCHED_TOKENS} spare tokens in the realm ${attempt.realm}`,
    );
  }
  return findTokensMatchingCode(attempt, spares);
}

/** Undefined where no policy allows a claim. */
export async function findAutoAssignment(attempt: LoginAttempt): Promise<AutoAssignment | undefined> {
  const mode = attempt.rules.one(ENROLLMENT_ACTIONS.autoAssignment)?.value;
  if (mode === undefined || attempt.request.transactionId !== undefined) return undefined;
  // A code alone would leave the token without a PIN at every other client too.
  if (attempt.request.codeOnly === true) return undefined;
  const needsPassword = mode === USERSTORE || getPinMode(attempt) === USERSTORE;
  const guesses = await readRateCounter(attempt, "claims", GUESSES);
  if (guesses.isFull)
    return { needsPassword, detail: "too many wrong codes to claim one for now", writes: [] };
  const matching = await findMatchingSpares(attempt);
  const detail = `the code fits ${matching.length} spare tokens`;
  return { token: onlyOne(matching), needsPassword, detail, writes: [guesses.incrementWrite] };
}

/** The limit that leaves no room for the token, if there is one. */
async function findExceededQuota(
  { rules, services }: LoginAttempt,
  user: User,
  token: Token,
): Promise<string | undefined> {
  const { realm } = user;
  const limits = [...listUserLimits(rules, { realm, person: user }, token), ...listRealmLimits(rules, realm)];
  return (await findReachedLimit(services.database, limits, token.serial))?.action.name;
}

export async function grantAutoAssignment(
  attempt: LoginAttempt,
  user: User,
  claim: AutoAssignment,
  token: Token,
): Promise<CredentialMatch | LoginRefusal> {
  const pin = new Secret(splitPassword(attempt, typedCodeLength(token)).pin);
  if (claim.needsPassword && (await checkUserPassword(attempt, pin)) !== "right") {
    const detail = `the code fits the spare token ${token.serial}, but the user store's password is wrong`;
    return refusal("wrong_password", detail, { message: REJECT_MESSAGES.no_token, writes: claim.writes });
  }
  const assigned = await assignSpareToken(attempt, user, token, { pin, isPassword: claim.needsPassword });
  if (typeof assigned !== "string") return assigned;
  const detail = `the code fits the spare token ${token.serial}, but ${assigned} is reached`;
  return refusal("no_token", detail, { writes: claim.writes });
}

/** The match that makes the token the user's, or the name of the limit that leaves no room for it. */
export async function assignSpareToken(
  attempt: LoginAttempt,
  user: User,
  token: Token,
  { pin, isPassword }: { readonly pin: Secret; readonly isPassword: boolean },
): Promise<CredentialMatch | string> {
  const { services, rules, now } = attempt;
  const guard = await guardQuotaWrite(
    services.database,
    { realm: user.realm, person: user },
    services.random,
    now,
  );
  const limit = await findExceededQuota(attempt, user, token);
  if (limit !== undefined) return limit;
  // A password is used elsewhere too, so it gets the slow hash whatever the policies say.
  const usualForm = rules.has(ENROLLMENT_ACTIONS.encryptPin) ? "encrypted" : undefined;
  const pinHash = await services.tokenSecrets.hashPin(token.serial, pin, isPassword ? "argon2id" : usualForm);
  const info = infoWithNewPin(withOwner(token, user, now).info, rules, "user");
  const notice = {
    changes: [{ change: "added", serial: token.serial, type: token.type }],
    by: { role: "user", address: attempt.request.origin.callingStation },
  } as const;
  const notices = attempt.configuration.settings.get(NOTIFY_CHANGES)
    ? [queueNoticeWrite(user, "token_changed", notice, now)]
    : [];
  return {
    kind: "match",
    proof: "autoassignment",
    message: "Token assigned to user via Autoassignment",
    tokens: [token],
    writesIfAccepted: [guard, ...assignTokenWrites({ ...token, info, pinHash }, user), ...notices],
  };
}
