// Limits on how often something may happen to one user: failures, successes, and messages with a code.
import { readRateTally, replaceTallyWrite } from "../../access/index.js";
import { CLOCK_TOLERANCE_MS, MINUTE, SECOND } from "../../base/duration.js";
import type { Write } from "../../db/index.js";
import { messageLimit } from "../../delivery/index.js";
import type { Rate } from "../../policy/index.js";
import type { Token } from "../../tokens/index.js";
import { AUTHORIZATION_ACTIONS } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { type LoginRefusal, onlyOne, type PromptPart, refusal } from "../checks/result.js";

/** Half of what a token's default fail counter lets through to a directory before it locks. */
export const SIGN_IN_FAILURES = { count: 5, spanMs: 15 * MINUTE };

/** How often something has happened to one subject lately. */
export interface RateCounter {
  readonly rate: Rate;
  readonly isFull: boolean;
  /** Counts it once more. */
  readonly incrementWrite: Write;
  /** Takes back the count that was made at `time`. */
  decrementWrite(time: number): Write;
}

export const rateRule = (event: string, { count, spanMs }: Rate): string => `${event} ${count}/${spanMs}`;

const recentTimes = (times: readonly number[], { spanMs }: Rate, now: number): number[] =>
  times.filter((time) => time > now - spanMs && time < now + CLOCK_TOLERANCE_MS);

/** When a counter with these times has room again. Undefined if it has now. */
export function fullUntil(times: readonly number[], rate: Rate, now: number): number | undefined {
  const oldest = recentTimes(times, rate, now).at(-rate.count);
  return oldest === undefined ? undefined : oldest + rate.spanMs;
}

export async function readRateCounter(
  { services, key, now }: Pick<LoginAttempt, "services" | "key" | "now">,
  event: string,
  rate: Rate,
): Promise<RateCounter> {
  const tally = await readRateTally(services.database, key, rateRule(event, rate));
  const recent = recentTimes(tally.times ?? [], rate, now);
  const incrementWrite = replaceTallyWrite(tally, [...recent, now].slice(-rate.count), now + rate.spanMs);
  const decrementWrite = (time: number): Write =>
    replaceTallyWrite(
      tally,
      recent.filter((_, index) => index !== recent.indexOf(time)),
      now + rate.spanMs,
    );
  return { rate, isFull: recent.length >= rate.count, incrementWrite, decrementWrite };
}

/** `auth_max_fail`, `auth_max_success`, and the fixed limit on failed sign-ins. */
export interface LoginLimits {
  readonly failures?: RateCounter;
  readonly successes?: RateCounter;
  readonly failedSignIns?: RateCounter;
}

/** If not, `readLoginLimits` would find none. */
export const mayHaveLoginLimits = ({ configuration: { policies }, request }: LoginAttempt): boolean =>
  request.forSession === true ||
  policies.usesAny([AUTHORIZATION_ACTIONS.maxFailures, AUTHORIZATION_ACTIONS.maxSuccesses]);

export async function readLoginLimits(attempt: LoginAttempt): Promise<LoginLimits> {
  // Names that do not exist get no row, or a flood of them would fill the table.
  if (attempt.subject.kind === "unknownUser" || attempt.subject.kind === "unresolvable") return {};
  const failures = attempt.rules.one(AUTHORIZATION_ACTIONS.maxFailures);
  const successes = attempt.rules.one(AUTHORIZATION_ACTIONS.maxSuccesses);
  return {
    failures: failures && (await readRateCounter(attempt, "failures", failures.value)),
    successes: successes && (await readRateCounter(attempt, "successes", successes.value)),
    // Lockout counts failed sign-ins too, and unlike this limit lets no stranger keep the user out.
    failedSignIns:
      attempt.request.forSession === true && !attempt.lockout
        ? await readRateCounter(attempt, "sign-ins", SIGN_IN_FAILURES)
        : undefined,
  };
}

export const countFailureWrites = ({ failures, failedSignIns }: LoginLimits): (Write | undefined)[] => [
  failures?.incrementWrite,
  failedSignIns?.incrementWrite,
];

function describeRate({ count, spanMs }: Rate, kind: string): string {
  const seconds = spanMs / SECOND;
  const twoDigits = (number: number): string => String(Math.floor(number)).padStart(2, "0");
  const span = `${Math.floor(seconds / 3600)}:${twoDigits((seconds / 60) % 60)}:${twoDigits(seconds % 60)}`;
  return `Only ${count} ${kind} authentications per ${span}`;
}

/** Comes before the password is looked at, so that a user who must wait learns nothing by guessing. */
export function checkLoginLimits(
  { failures, successes, failedSignIns }: LoginLimits,
  tokens: readonly Token[],
): LoginRefusal | undefined {
  const token = onlyOne(tokens);
  if (failures?.isFull) {
    const message = describeRate(failures.rate, "failed");
    return refusal("too_many_failures", "the limit of auth_max_fail is reached", { message, token });
  }
  if (failedSignIns?.isFull) {
    const message = describeRate(failedSignIns.rate, "failed");
    return refusal("too_many_failures", "the account has had too many failed sign-ins", { message });
  }
  if (successes?.isFull) {
    const message = describeRate(successes.rate, "successful");
    return refusal("too_many_successes", "the limit of auth_max_success is reached", { message, token });
  }
  return undefined;
}

/** Leaves out the parts whose message would be one too many for this user, and counts the others. */
export async function applyMessageLimit(
  { services, rules, key, now }: LoginAttempt,
  wanted: readonly PromptPart[],
): Promise<{ parts: readonly PromptPart[]; writes: Write[] }> {
  const sending = wanted.filter(({ message }) => message !== undefined);
  if (sending.length === 0) return { parts: wanted, writes: [] };
  const { event, count, spanMs } = messageLimit(rules);
  const tally = await readRateTally(services.database, key, `${event} ${count}/${spanMs}`);
  const recent = (tally.times ?? []).filter((time) => time > now - spanMs);
  const allowed = sending.slice(0, Math.max(0, count - recent.length));
  return {
    parts: wanted.filter((part) => part.message === undefined || allowed.includes(part)),
    writes: [replaceTallyWrite(tally, [...recent, ...allowed.map(() => now)], now + spanMs)],
  };
}
