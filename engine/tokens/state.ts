// The life of a token, whatever its type. Each function returns the changed token and stores nothing.
import { MINUTE } from "../duration.js";
import { SETTINGS, type Settings } from "../settings.js";
import type { Token } from "../store/tokens.js";

export type Obstacle = "token_revoked" | "token_disabled" | "token_locked" | "token_not_valid_now";

export const isLocked = (token: Token): boolean => token.failures >= token.maxFailures;

export function obstacleOf(token: Token, now: number): Obstacle | undefined {
  if (token.revoked) return "token_revoked";
  if (!token.active) return "token_disabled";
  if (now < (token.validFrom ?? now) || now > (token.validUntil ?? now)) return "token_not_valid_now";
  return isLocked(token) ? "token_locked" : undefined;
}

export const unlocked = (token: Token): Token => ({ ...token, failures: 0, lockedAt: null });

/** A lock that has run out is lifted, and failures count from zero again. */
export function asOf(token: Token, now: number, settings: Settings): Token {
  if (token.lockedAt === null) return token;
  const minutes = settings.get(SETTINGS.unlockMinutes);
  return minutes > 0 && now >= token.lockedAt + minutes * MINUTE ? unlocked(token) : token;
}

export function afterFailure(token: Token, now: number): Token {
  const failures = token.failures + 1;
  const lockedAt = failures >= token.maxFailures ? now : null;
  return { ...token, failures, lockedAt, attempts: token.attempts + 1 };
}

export function afterSuccess(token: Token, now: number): Token {
  const { attempts, successes } = token;
  return {
    ...token,
    failures: 0,
    lockedAt: null,
    attempts: attempts + 1,
    successes: successes + 1,
    lastUsed: now,
  };
}

const toMinute = (time: number): string => `${new Date(time).toISOString().slice(0, 16)}+0000`;

/** The type's own values and the shared state, under privacyIDEA's tokeninfo names and in its formats. */
export function tokenInfo(token: Token): Record<string, string> {
  const info = { ...token.info };
  if (token.attempts > 0) info.count_auth = String(token.attempts);
  if (token.successes > 0) info.count_auth_success = String(token.successes);
  if (token.lastUsed !== null) {
    info.last_auth = new Date(token.lastUsed).toISOString().replace("T", " ").replace("Z", "000+0000");
  }
  if (token.lockedAt !== null) info.failcounter_exceeded = toMinute(token.lockedAt);
  if (token.validFrom !== null) info.validity_period_start = toMinute(token.validFrom);
  if (token.validUntil !== null) info.validity_period_end = toMinute(token.validUntil);
  return info;
}
