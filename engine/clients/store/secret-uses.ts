import { DAY } from "../../base/duration.js";
import { type Database, statement } from "../../db/index.js";

/** Anyone can make up the source of an unsigned request, so both the notes and the table are bounded. */
const MAX_UNSAVED = 10_000;
const MAX_KEPT = 100_000;
const KEPT_FOR = 400 * DAY;

/** The last time that a device used one of the two secrets of its client. */
export interface SecretUse {
  readonly client: string;
  /** Tells this pair of secrets from the client's earlier ones. */
  readonly rotation: string;
  readonly address: string;
  /** Devices keep a secret for each of these. */
  readonly service: "logins" | "accounting";
  readonly secret: "current" | "previous";
  readonly seen: number;
}

const KEY = "client, rotation, address, service, secret";
const SAVE = `insert into secret_use (${KEY}, seen) values (?, ?, ?, ?, ?, ?)
  on conflict (${KEY}) do update set seen = excluded.seen where secret_use.seen < excluded.seen`;
const FORGET = `delete from secret_use where seen < ?
  or seen <= (select seen from secret_use order by seen desc limit 1 offset ${MAX_KEPT})`;

/** A request only leaves a note in memory, and `save` writes the notes now and then. */
export class SecretUses {
  readonly #database: Database;
  readonly #unsaved = new Map<string, SecretUse>();

  constructor(database: Database) {
    this.#database = database;
  }

  note(use: SecretUse): void {
    const key = [use.client, use.rotation, use.address, use.service, use.secret].join("\n");
    if (this.#unsaved.size < MAX_UNSAVED || this.#unsaved.has(key)) this.#unsaved.set(key, use);
  }

  /** If it fails, the notes stay for the next time: a lost one could make an old secret look unused. */
  async save(now: number): Promise<void> {
    if (this.#unsaved.size === 0) return;
    // In one order on every node, so that two cannot deadlock.
    const notes = [...this.#unsaved].sort(([a], [b]) => (a < b ? -1 : 1));
    const saves = notes.map(([, { client, rotation, address, service, secret, seen }]) =>
      statement(SAVE, client, rotation, address, service, secret, seen),
    );
    await this.#database.transaction((transaction) =>
      transaction.run([...saves, statement(FORGET, now - KEPT_FOR)]),
    );
    for (const [key, use] of notes) if (this.#unsaved.get(key) === use) this.#unsaved.delete(key);
  }

  /** What all nodes have saved, the oldest first. */
  list(client: string, rotation: string): Promise<SecretUse[]> {
    const sql = `select ${KEY}, seen from secret_use where client = ? and rotation = ? order by seen, secret`;
    return this.#database.all(statement<SecretUse>(sql, client, rotation));
  }
}
