// Step 1 of a login: what it needs from the database before it can be decided.
import { andThen, type Awaitable } from "../base/awaitable.js";
import type { LoginAttempt } from "./attempt.js";
import { type CandidateTokens, loadCandidateTokens } from "./identify/candidate-tokens.js";
import { type LoginLimits, mayHaveLoginLimits, readLoginLimits } from "./limits/rate-limits.js";
import type { Lockout } from "./lockout/lockout.js";
import { readLockoutAhead, readLoginLockout, usesLockout } from "./lockout/login-step.js";
import type { LockoutState } from "./store/lockouts.js";

export interface LoginState {
  /** With `lockout`, where that policy limits the account. */
  readonly attempt: LoginAttempt;
  readonly tokens: CandidateTokens;
  readonly limits: LoginLimits;
  readonly lockout: Lockout | undefined;
}

/** Reads that begin together share one visit to the database. */
export function loadLoginState(attempt: LoginAttempt): Promise<LoginState> {
  const readingLockout = readLockoutAhead(attempt);
  const loadingTokens = loadCandidateTokens(attempt);
  if (!readingLockout) return loadingTokens.then((tokens) => addLimits(attempt, tokens));
  return Promise.all([loadingTokens, readingLockout]).then(([tokens, stored]) =>
    addLimits(attempt, tokens, stored),
  );
}

function addLimits(
  identified: LoginAttempt,
  tokens: CandidateTokens,
  stored?: LockoutState,
): Awaitable<LoginState> {
  const reading = usesLockout(identified, tokens) ? readLoginLockout(identified, tokens, stored) : undefined;
  return andThen(reading, (lockout) => {
    // Lockout comes first, because it takes the place of some of the other limits.
    const attempt = lockout?.limit ? { ...identified, lockout } : identified;
    const limiting = mayHaveLoginLimits(attempt) ? readLoginLimits(attempt) : {};
    return andThen<LoginLimits, LoginState>(limiting, (limits) => ({ attempt, tokens, limits, lockout }));
  });
}
