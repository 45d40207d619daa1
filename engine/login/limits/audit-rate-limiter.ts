import type { AuditEntry } from "../../audit/index.js";
import { BoundedCache } from "../../base/bounded-cache.js";
import { HOUR, MINUTE, SECOND } from "../../base/duration.js";
import { rateLimitSource } from "../../base/network.js";
import type { LoginContext } from "../decision.js";

const MAX_BUCKETS = 100_000;

/** Users and sources are apart, so that a flood of unknown names through a gateway hides no real user's failure. */
const RATE_LIMITS = {
  user: { burst: 200, refillMs: MINUTE, what: "failures of this user" },
  source: { burst: 1000, refillMs: SECOND, what: "failures from this source" },
  monitor: { burst: 1, refillMs: HOUR, what: "like it" },
};

interface Bucket {
  /** When all of its allowance will be back. */
  fullAt: number;
  leftOut: number;
}

function chooseBucket(
  entry: AuditEntry,
  context: LoginContext,
): [keyof typeof RATE_LIMITS, string] | undefined {
  const { origin, device } = context.request;
  if (device?.monitor) return ["monitor", [origin.clientName, entry.outcome, entry.reason].join("\0")];
  return entry.success ? undefined : chooseFailureBucket(context);
}

function chooseFailureBucket(context: LoginContext): [keyof typeof RATE_LIMITS, string] {
  const { origin } = context.request;
  const isUser = "subject" in context && context.subject.kind === "user";
  return isUser ? ["user", context.key] : ["source", rateLimitSource(origin.address ?? "")];
}

/**
 * Keeps floods and monitors from filling the disk. It is only for logins that change nothing, of which there can
 * be any number. A row that follows some that were left out says how many.
 */
export class AuditRateLimiter {
  readonly #buckets = new BoundedCache<string, Bucket>(MAX_BUCKETS);
  readonly #limits: typeof RATE_LIMITS;

  /** The names that come from one source are spread over all `workers`, so each gets a part of that limit. */
  constructor(workers = 1) {
    const { burst, refillMs, what } = RATE_LIMITS.source;
    const source = { burst: Math.ceil(burst / workers), refillMs: refillMs * workers, what };
    this.#limits = { ...RATE_LIMITS, source };
  }

  /** Whether a failure of this login would be left out. */
  isFlooded(context: LoginContext): boolean {
    const chosen = chooseFailureBucket(context);
    const { burst, refillMs } = this.#limits[chosen[0]];
    return (this.#buckets.get(chosen.join())?.fullAt ?? 0) + refillMs > context.now + burst * refillMs;
  }

  /** The entry to store, if any. */
  admit(entry: AuditEntry, context: LoginContext): AuditEntry | undefined {
    const chosen = chooseBucket(entry, context);
    if (!chosen) return entry;
    const { now } = context;
    const { burst, refillMs, what } = this.#limits[chosen[0]];
    const bucket = this.#buckets.get(chosen.join()) ?? { fullAt: now, leftOut: 0 };
    this.#buckets.set(chosen.join(), bucket);
    const exhaustedAt = now + burst * refillMs;
    // The upper bound is for a clock that was set back.
    bucket.fullAt = Math.min(Math.max(bucket.fullAt, now), exhaustedAt);
    if (bucket.fullAt + refillMs > exhaustedAt) {
      bucket.leftOut++;
      return undefined;
    }
    bucket.fullAt += refillMs;
    if (bucket.leftOut === 0) return entry;
    const count = `${bucket.leftOut} more ${what} since the last row`;
    bucket.leftOut = 0;
    return { ...entry, detail: entry.detail === undefined ? count : `${entry.detail}; ${count}` };
  }
}
