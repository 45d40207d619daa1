import type { Environment } from "../../engine/base/environment.js";
import { errorMessage } from "../../engine/base/fault.js";

const RECENT_DROPS = 200;
const LOG_PERIOD_MS = 60_000;
/** Unknown addresses have their own limit, so that a flood from forged ones cannot hide a real client's trouble. */
const MAX_LINES_PER_PERIOD = { clients: 200, unknown: 20 };

/** Why a packet got no reply, and what the log says about it. Scripts may rely on the names. */
export const DROP_CAUSES = {
  unknown_client: "no client in clients.conf has this address",
  malformed: "this is not a well-formed RADIUS packet",
  unsupported_code: "this port does not take this kind of packet",
  wrong_authenticator: "the Accounting-Request is signed wrongly: the shared secret probably differs",
  wrong_message_authenticator: "Message-Authenticator is wrong: the shared secret probably differs",
  missing_message_authenticator: "Message-Authenticator is required but missing",
  unsigned_proxy_state: "Proxy-State came without Message-Authenticator, as in a BlastRADIUS attack",
  duplicate_in_progress: "a copy of this request is still being answered",
  duplicate_waiting: "this is a copy of a request that waits for the user's phone",
  superseded:
    "a newer request of the same caller waits for the phone instead, or a copy was accepted already",
  duplicate_abandoned: "this is a copy of a request whose wait for the phone ended without a reply",
  stray_eap: "the EAP response does not answer the latest request",
  tls_refused: "the RadSec connection is refused",
  too_many_connections: "there are too many RadSec connections",
  overloaded: "too many requests are in flight",
  too_old: "the request waited so long that the device no longer expects an answer",
  stopping: "the server is stopping",
  unavailable: "the login could not be checked, so the device should try its other server",
  not_stored: "the accounting record could not be stored, so the device should send it again",
  undelivered: "the code could not be sent, so the device should try its other server",
  duplicate_undelivered: "this is a copy of a request whose code could not be sent",
  send_failed: "the reply could not be sent",
  internal_error: "Watchword has a bug",
} as const;

export type DropCause = keyof typeof DROP_CAUSES;

/** These happen when all is well. */
export const ROUTINE_CAUSES: readonly DropCause[] = [
  "duplicate_in_progress",
  "duplicate_waiting",
  "superseded",
  "duplicate_abandoned",
];

export interface Drop {
  readonly cause: DropCause;
  readonly detail?: string;
}

export const internalErrorDrop = (error: unknown): Drop => ({
  cause: "internal_error",
  detail: error instanceof Error ? error.stack : errorMessage(error),
});

export interface DropCount {
  /** Absent for `unknown_client`. */
  readonly client: string | undefined;
  readonly cause: DropCause;
  readonly count: number;
}

export interface RecentDrop extends Drop {
  readonly time: number;
  readonly address: string;
  readonly client: string | undefined;
}

/** Counts every drop, and logs the first of each client and cause in each minute. */
export class DropLog {
  readonly #environment: Environment;
  readonly #counts = new Map<string | undefined, Map<DropCause, number>>();
  readonly #logged = { clients: new Set<string>(), unknown: new Set<string>() };
  readonly #recent: RecentDrop[] = [];
  #periodStart = -Infinity;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  record({ cause, detail }: Drop, address: string, client: string | undefined): void {
    const counts = this.#counts.get(client) ?? new Map<DropCause, number>();
    const count = (counts.get(cause) ?? 0) + 1;
    this.#counts.set(client, counts.set(cause, count));
    this.#recent.push({ time: this.#environment.now(), cause, detail, address, client });
    if (this.#recent.length > RECENT_DROPS) this.#recent.shift();

    if (!this.#mayLog(client === undefined ? "unknown" : "clients", `${cause} ${client ?? address}`)) return;
    const level = ROUTINE_CAUSES.includes(cause) ? "info" : cause === "internal_error" ? "error" : "warn";
    const fields = { event: "packet_dropped", cause, client, address, detail, count };
    this.#environment.log[level](fields, `RADIUS packet dropped: ${DROP_CAUSES[cause]}`);
  }

  /** Oldest first. */
  recent(): RecentDrop[] {
    return [...this.#recent];
  }

  counts(): DropCount[] {
    return [...this.#counts].flatMap(([client, counts]) =>
      Array.from(counts, ([cause, count]) => ({ client, cause, count })),
    );
  }

  #mayLog(group: keyof typeof MAX_LINES_PER_PERIOD, key: string): boolean {
    const now = this.#environment.now();
    if (Math.abs(now - this.#periodStart) >= LOG_PERIOD_MS) {
      this.#periodStart = now;
      for (const keys of Object.values(this.#logged)) keys.clear();
    }
    const logged = this.#logged[group];
    if (logged.has(key) || logged.size >= MAX_LINES_PER_PERIOD[group]) return false;
    logged.add(key);
    return true;
  }
}
