// How far the log has been forwarded to a collector, and which node is doing so. All nodes share this one row.
import { HOUR, SECOND } from "../base/duration.js";
import type { Clock } from "../base/environment.js";
import { type Database, type DbReader, type Statement, statement, withDialect } from "../db/index.js";
import { isGap, readChainEntriesAfter } from "./chain-links.js";
import type { ChainLink } from "./chain.js";
import { type AuditCursor, cursorAt, findRowsNextTo, readHeads } from "./cursor.js";
import type { AuditRecord } from "./entry.js";

export const FEED_LEASE_MS = 15 * SECOND;
/** A feed that no node has tried for this long was turned off. */
const IN_USE_MS = HOUR;
const FEED = "syslog";

const formatCursor = (cursor: AuditCursor): string => JSON.stringify([...cursor]);
const parseCursor = (text = "[]"): AuditCursor => new Map(JSON.parse(text) as [string, number][]);

export interface FeedState {
  /** The collector has every row up to here. */
  readonly cursor: AuditCursor;
  /** Whether some node has tried to forward lately. */
  readonly isInUse: boolean;
  /** Why the last attempt failed, if it did. */
  readonly problem: string | undefined;
  /** The rows after the cursor, and the age of the oldest. */
  readonly lagRows: number;
  readonly lagMs: number;
}

/** A chain that ends before the cursor was cut back and uses its numbers again, so all of it is sent anew. */
function withinChains(cursor: AuditCursor, heads: readonly ChainLink[]): Map<string, number> {
  const ends = cursorAt(heads);
  return new Map([...cursor].filter(([node, seq]) => seq <= (ends.get(node) ?? 0)));
}

async function countPrunedAfter(reader: DbReader, node: string, after: number): Promise<number> {
  const sql = `select cast(sum(seq - first_seq + 1) as bigint) as pruned, min(first_seq) as first
    from audit_gap where node = ? and seq > ?`;
  const [gaps] = await reader.all(
    statement<{ pruned: number | null; first: number | null }>(sql, node, after),
  );
  // The first gap may begin before the cursor.
  return (gaps?.pruned ?? 0) - Math.max(0, after + 1 - (gaps?.first ?? Infinity));
}

export async function readFeedState(reader: DbReader, now: number): Promise<FeedState> {
  const sql = "select place, problem, tried from audit_feed where name = ?";
  const [feed] = await reader.all(statement<{ place: string; problem: string; tried: number }>(sql, FEED));
  const heads = await readHeads(reader);
  const cursor = withinChains(parseCursor(feed?.place), heads);
  let lagRows = 0;
  for (const { node, seq } of heads) {
    const sent = cursor.get(node) ?? 0;
    if (seq > sent) lagRows += seq - sent - (await countPrunedAfter(reader, node, sent));
  }
  const waiting = await findRowsNextTo(reader, cursor, heads);
  return {
    cursor,
    isInUse: feed !== undefined && now - feed.tried < IN_USE_MS,
    problem: feed?.problem === "" ? undefined : feed?.problem,
    lagRows,
    lagMs: Math.max(0, ...waiting.map(({ time }) => now - time)),
  };
}

/** It also ends the lease, so that the node that is sending reads the place anew. */
export const moveFeedQuery = (cursor: AuditCursor): Statement =>
  statement(
    `insert into audit_feed (name, place, holder, tried, problem) values (?, ?, '', 0, '')
    on conflict (name) do update set place = excluded.place, holder = ''`,
    FEED,
    formatCursor(cursor),
  );

/** One node's side of the feed. If two nodes ever both believe that they hold the lease, rows are sent twice, never lost. */
export class AuditFeed {
  readonly #database: Database;
  readonly #node: string;
  readonly #now: Clock;

  constructor(database: Database, node: string, now: Clock) {
    this.#database = database;
    this.#node = node;
    this.#now = now;
  }

  /** Gives the place to go on from, or undefined while another node holds the lease. */
  async acquire(): Promise<AuditCursor | undefined> {
    const now = this.#now();
    // A time far ahead came from a wrong clock, and must not stop the feed until then.
    const sql = `insert into audit_feed (name, place, holder, tried, problem) values (?, '[]', ?, ?, '')
      on conflict (name) do update set holder = excluded.holder, tried = excluded.tried
      where audit_feed.holder in ('', excluded.holder) or audit_feed.tried not between ? and ? returning place`;
    const query = statement<{ place: string }>(
      sql,
      FEED,
      this.#node,
      now,
      now - FEED_LEASE_MS,
      now + FEED_LEASE_MS,
    );
    const [feed] = await this.#database.transaction((transaction) => transaction.all(query));
    return feed && parseCursor(feed.place);
  }

  /** This and `confirm` say whether the lease still holds. */
  renew(): Promise<boolean> {
    return this.#updateAsHolder("tried = ?", this.#now());
  }

  /** Stores that the collector has every row up to `cursor`. */
  confirm(cursor: AuditCursor): Promise<boolean> {
    return this.#updateAsHolder("place = ?, problem = ''", formatCursor(cursor));
  }

  /** Lets any node try, since another may reach the collector. */
  async release(problem?: string): Promise<void> {
    await this.#updateAsHolder("holder = '', problem = coalesce(?, problem)", problem ?? null);
  }

  /** Up to `count` rows of each node, and the place after them. */
  async readAfter(from: AuditCursor, count: number): Promise<{ rows: AuditRecord[]; cursor: AuditCursor }> {
    const reader = withDialect(this.#database, this.#database.background);
    const rows: AuditRecord[] = [];
    const heads = await readHeads(reader);
    const cursor = withinChains(from, heads);
    for (const { node, seq: end } of heads) {
      const after = cursor.get(node) ?? 0;
      if (end <= after) continue;
      const entries = (await readChainEntriesAfter(reader, node, after, count)).filter(
        ({ seq }) => seq <= end,
      );
      rows.push(...entries.filter((entry): entry is AuditRecord => !isGap(entry)));
      cursor.set(node, entries.at(-1)?.seq ?? end);
    }
    return { rows, cursor };
  }

  state(): Promise<FeedState> {
    return readFeedState(this.#database.background, this.#now());
  }

  async #updateAsHolder(assignments: string, value: string | number | null): Promise<boolean> {
    const query = statement(
      `update audit_feed set ${assignments} where name = ? and holder = ?`,
      value,
      FEED,
      this.#node,
    );
    const [changed] = await this.#database.transaction((transaction) => transaction.run([query]));
    return changed === 1;
  }
}
