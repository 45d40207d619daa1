// The life of a token, whatever its type. Each function returns the changed token and stores nothing.
import { CLOCK_TOLERANCE_MS, MINUTE } from "../base/duration.js";
import { SETTINGS, type Settings } from "../config/index.js";
import type { NewToken, Token, TokenOwner } from "./store/tokens.js";

export type UnusableReason =
  | "token_revoked"
  | "token_disabled"
  | "token_half_enrolled"
  | "token_used_up"
  | "token_locked"
  | "token_not_valid_now";

export const isTokenLocked = (token: Token): boolean => token.failures >= token.maxFailures;

export const AWAITING_CLIENT = "clientwait";

export const isHalfEnrolled = ({ info }: Pick<Token, "info">): boolean =>
  info.rollout_state === AWAITING_CLIENT;

export const AWAITING_CODE = "verify";

export const isUnfinished = (token: Token): boolean =>
  isHalfEnrolled(token) || token.info.rollout_state === AWAITING_CODE;

/** The info keys that limit a token's attempts and its successes. */
export const USE_LIMITS = ["count_auth_max", "count_auth_success_max"] as const;

const isAtUseLimit = ({ info, attempts, successes }: Token): boolean =>
  attempts >= Number(info.count_auth_max ?? Infinity) ||
  successes >= Number(info.count_auth_success_max ?? Infinity);

/** A paper list has a length, and a TAN list counts the codes that it has left. */
const isAtListEnd = ({ info, counter, type }: Token): boolean =>
  (type === "paper" && counter >= Number(info.papertoken_count ?? Infinity)) ||
  (type === "tan" && info["tan.count"] === "0");

/** A login that has shown its code already passes `needsCode: false`: that code may have been a list's last. */
export function findUnusableReason(token: Token, now: number, needsCode = true): UnusableReason | undefined {
  if (token.revoked) return "token_revoked";
  if (!token.active) return "token_disabled";
  if (isUnfinished(token)) return "token_half_enrolled";
  if (isAtUseLimit(token) || (needsCode && isAtListEnd(token))) return "token_used_up";
  if (now < (token.validFrom ?? now) || now > (token.validUntil ?? now)) return "token_not_valid_now";
  return isTokenLocked(token) ? "token_locked" : undefined;
}

export const withLockCleared = (token: Token): Token => ({ ...token, failures: 0, lockedAt: null });

/** A lock that has run out is lifted, and failures count from zero again. */
export function liftExpiredLock(token: Token, now: number, settings: Settings): Token {
  if (token.lockedAt === null) return token;
  const minutes = settings.get(SETTINGS.unlockMinutes);
  const isOver = now >= token.lockedAt + minutes * MINUTE || token.lockedAt > now + CLOCK_TOLERANCE_MS;
  return minutes > 0 && isOver ? withLockCleared(token) : token;
}

/** Info key: how many of the failures were of a code sent without a PIN. It is void while the fail counter is zero. */
const CODE_ONLY_FAILURES = "failcount_code_only";

const codeOnlyFailures = ({ failures, info }: Token): number =>
  failures > 0 ? Number(info[CODE_ONLY_FAILURES] ?? 0) : 0;

/** A right code without a PIN clears only the failures of such codes, never those that may be guesses at the PIN. */
export function withoutCodeOnlyFailures(token: Token): Token {
  const failures = Math.max(0, token.failures - codeOnlyFailures(token));
  return { ...token, failures, info: withoutKeys(token.info, CODE_ONLY_FAILURES) };
}

export function afterFailure(token: Token, now: number, wasCodeOnly = false): Token {
  const count = codeOnlyFailures(token) + Number(wasCodeOnly);
  const info =
    count > 0
      ? { ...token.info, [CODE_ONLY_FAILURES]: String(count) }
      : withoutKeys(token.info, CODE_ONLY_FAILURES);
  const failures = token.failures + 1;
  const lockedAt = failures >= token.maxFailures ? now : null;
  return { ...token, failures, lockedAt, info, attempts: token.attempts + 1 };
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

export function withoutKeys(info: Token["info"], ...keys: readonly string[]): Token["info"] {
  return Object.fromEntries(Object.entries(info).filter(([key]) => !keys.includes(key)));
}

export const formatMinute = (time: number): string => `${new Date(time).toISOString().slice(0, 16)}+0000`;

export function withOwner<Base extends NewToken>(
  token: Base,
  { resolver, id, realm, login }: TokenOwner & { readonly login?: string },
  now: number,
): Base {
  const info = { ...token.info, assignment_date: new Date(now).toISOString() };
  return { ...token, owner: { resolver, id, realm }, ownerName: login, realms: [realm], info };
}

/** Info keys: how many pushes in a row were not approved, and until when that pauses them. See `push-pause.ts`. */
export const UNANSWERED = "push_unanswered";
export const PAUSED_UNTIL = "push_paused_until";

/** The info keys that all types share, and that only the engine writes. */
export const SHARED_INFO_KEYS = [
  ...USE_LIMITS,
  CODE_ONLY_FAILURES,
  UNANSWERED,
  PAUSED_UNTIL,
  ...["count_auth", "count_auth_success", "last_auth", "failcounter_exceeded", "next_pin_change"],
  ...["validity_period_start", "validity_period_end", "creation_date", "assignment_date"],
];

/** The type's own values and the shared state, under privacyIDEA's tokeninfo names and in its formats. */
export function tokenInfo(token: Token): Record<string, string> {
  const info = { ...withoutKeys(token.info, CODE_ONLY_FAILURES) };
  if (token.attempts > 0) info.count_auth = String(token.attempts);
  if (token.successes > 0) info.count_auth_success = String(token.successes);
  if (token.lastUsed !== null) {
    info.last_auth = new Date(token.lastUsed).toISOString().replace("T", " ").replace("Z", "000+0000");
  }
  if (token.lockedAt !== null) info.failcounter_exceeded = formatMinute(token.lockedAt);
  if (token.validFrom !== null) info.validity_period_start = formatMinute(token.validFrom);
  if (token.validUntil !== null) info.validity_period_end = formatMinute(token.validUntil);
  return info;
}
