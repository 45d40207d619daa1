// Sends the audit log to a collector, at least once. It reads committed rows from the database, so no login waits for it.
//
// Rows go out in rounds, each on a connection of its own. The stored place moves only when the collector has read a
// round to its end, and is still there to take the next connection. After any failure, all since that place is sent again.
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { type AuditCursor, type AuditFeed, FEED_LEASE_MS } from "../../engine/audit/index.js";
import { SECOND } from "../../engine/base/duration.js";
import type { Environment } from "../../engine/base/environment.js";
import { errorMessage } from "../../engine/base/fault.js";
import { describeNetworkError, printable } from "../../engine/base/network-problem.js";
import { readVersion } from "../../engine/base/version.js";
import type { Collector } from "../config/audit-forward.js";
import { type Connection, openConnection } from "./connection.js";
import { formatMessage, type Sender } from "./message.js";

/** Few enough that formatting them delays a login by a millisecond or two. */
const ROWS_PER_READ = 200;
const ROWS_PER_ROUND = 10_000;

const TIMES = {
  pollMs: 250,
  /** From the first row of a round. */
  roundMs: 5 * SECOND,
  retryMs: 2 * SECOND,
  renewMs: FEED_LEASE_MS / 3,
  /** For the last round, when the daemon stops. */
  stopMs: 2 * SECOND,
};

export class AuditForwarder {
  readonly #feed: AuditFeed;
  readonly #collector: Collector;
  readonly #environment: Environment;
  readonly #times: typeof TIMES;
  readonly #sender: Sender = { hostname: hostname().replace(/[^!-~]/g, "") || "-", version: readVersion() };
  readonly #stopping = new AbortController();
  readonly #running: Promise<void>;
  /** Closes the current connection. */
  #socket = new AbortController();
  #holdsLease = false;
  #problem: string | undefined;

  constructor(feed: AuditFeed, collector: Collector, environment: Environment, times = TIMES) {
    this.#feed = feed;
    this.#collector = collector;
    this.#environment = environment;
    this.#times = times;
    this.#running = this.#run();
  }

  /** Ends the round first, so that a restart sends nothing twice. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    const timer = setTimeout(() => this.#socket.abort(), this.#times.stopMs);
    await this.#running;
    clearTimeout(timer);
  }

  get #isStopping(): boolean {
    return this.#stopping.signal.aborted;
  }

  get #mayGoOn(): boolean {
    return this.#holdsLease && !this.#isStopping;
  }

  async #run(): Promise<void> {
    while (!this.#isStopping) {
      let problem: string | undefined;
      try {
        const place = await this.#feed.acquire();
        if (place) await this.#forwardFrom(place);
      } catch (error) {
        problem = this.#noteFailure(error);
      }
      // If the database is down, the lease runs out by itself.
      await this.#feed.release(problem).catch(() => undefined);
      await sleep(this.#times.retryMs, undefined, { signal: this.#stopping.signal }).catch(() => undefined);
    }
  }

  async #forwardFrom(start: AuditCursor): Promise<void> {
    const loseLease = (): void => void (this.#holdsLease = false);
    const renewal = setInterval(() => {
      this.#feed.renew().then((holds) => holds || loseLease(), loseLease);
    }, this.#times.renewMs);
    this.#holdsLease = true;
    try {
      let connection = await this.#reconnect();
      // With nothing to send, a connection is all that can show that the collector is back.
      if ((await this.#feed.state()).lagRows === 0) await this.#confirm(start);
      for (let place = start; this.#mayGoOn;) {
        const sent = await this.#sendRound(connection, place);
        if (isDeepStrictEqual(sent, place)) return;
        // A collector that was closing anyway must not seem to answer our end of the stream.
        await sleep(this.#times.pollMs);
        await connection.finish();
        if (!this.#isStopping) connection = await this.#reconnect();
        await this.#confirm((place = sent));
      }
    } finally {
      clearInterval(renewal);
      this.#socket.abort();
    }
  }

  /** Waits for rows, sends them as they come, and gives the place after the last. */
  async #sendRound(connection: Connection, from: AuditCursor): Promise<AuditCursor> {
    const { elapsed } = this.#environment;
    let [place, count, end] = [from, 0, Infinity];
    while (this.#mayGoOn && !connection.failure && count < ROWS_PER_ROUND && elapsed() < end) {
      const { rows, cursor } = await this.#feed.readAfter(place, ROWS_PER_READ);
      if (rows.length > 0)
        await connection.send(rows.map((row) => formatMessage(row, this.#collector.format, this.#sender)));
      if (!isDeepStrictEqual(cursor, from)) end = Math.min(end, elapsed() + this.#times.roundMs);
      [place, count] = [cursor, count + rows.length];
      if (rows.length < ROWS_PER_READ / 2) await sleep(this.#times.pollMs);
    }
    if (connection.failure && (await this.#feed.state()).lagRows > 0) throw connection.failure;
    return place;
  }

  #reconnect(): Promise<Connection> {
    this.#socket.abort();
    this.#socket = new AbortController();
    return openConnection(this.#collector, this.#socket.signal);
  }

  async #confirm(place: AuditCursor): Promise<void> {
    if (!(await this.#feed.confirm(place))) this.#holdsLease = false;
    if (this.#problem !== undefined)
      this.#environment.log.info({ url: this.#collector.url }, "the audit log is forwarded again");
    this.#problem = undefined;
  }

  /** Logs a problem once, however often it repeats, and gives it in an admin's words. */
  #noteFailure(error: unknown): string | undefined {
    if (this.#isStopping) return undefined;
    const problem = printable(describeNetworkError(error, "audit.forward.ca_file") ?? errorMessage(error));
    if (problem !== this.#problem) {
      const fields = { event: "audit_forward_failed", url: this.#collector.url, problem };
      this.#environment.log.warn(fields, "cannot forward the audit log; its rows wait in the database");
    }
    return (this.#problem = problem);
  }
}
