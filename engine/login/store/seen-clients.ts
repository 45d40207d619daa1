import { DAY } from "../../base/duration.js";
import type { Origin } from "../../base/origin.js";
import { type Database, statement } from "../../db/index.js";

/** Anyone can make up user agents, so both the notes and the table are bounded. */
const MAX_UNSAVED = 2000;
const MAX_KEPT = 10_000;
const MAX_NAME_LENGTH = 200;
const KEPT_FOR = 90 * DAY;

export interface SeenClient {
  readonly protocol: "http" | "radius";
  /** The user agent, or the name in `clients.conf`. */
  readonly name: string;
  readonly address: string;
  readonly seen: number;
}

type Note = Omit<SeenClient, "seen"> & { seen: number };

const SAVE = `insert into seen_client (protocol, name, address, seen) values (?, ?, ?, ?)
  on conflict (protocol, name, address) do update set seen = excluded.seen where seen_client.seen < excluded.seen`;
const FORGET = `delete from seen_client where seen < ?
  or seen <= (select seen from seen_client order by seen desc limit 1 offset ${MAX_KEPT})`;

/** Who asks for logins. A login only leaves a note in memory, and `save` writes the notes now and then. */
export class SeenClients {
  readonly #database: Database;
  #unsaved = new Map<string, Note>();
  /** Among `#unsaved`. Most logins come from the same client as the one before. */
  #latest: Note | undefined;

  constructor(database: Database) {
    this.#database = database;
  }

  note({ address, clientName, userAgent }: Omit<Origin, "action">, seen: number): void {
    if (address === undefined) return;
    const protocol = clientName === undefined ? "http" : "radius";
    const name = (clientName ?? userAgent ?? "").slice(0, MAX_NAME_LENGTH);
    const latest = this.#latest;
    if (latest?.address === address && latest.name === name && latest.protocol === protocol) {
      latest.seen = seen;
      return;
    }
    const key = `${protocol} ${address} ${name}`;
    if (this.#unsaved.size < MAX_UNSAVED || this.#unsaved.has(key)) {
      this.#unsaved.set(key, (this.#latest = { protocol, name, address, seen }));
    }
  }

  async save(now: number): Promise<void> {
    if (this.#unsaved.size === 0) return;
    const notes = this.#unsaved;
    this.#unsaved = new Map();
    this.#latest = undefined;
    // In one order on every node, so that two cannot deadlock.
    const saves = [...notes]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, { protocol, name, address, seen }]) => statement(SAVE, protocol, name, address, seen));
    await this.#database.transaction((transaction) =>
      transaction.run([...saves, statement(FORGET, now - KEPT_FOR)]),
    );
  }

  /** The latest first. */
  async list(now: number): Promise<SeenClient[]> {
    await this.save(now);
    const all =
      "select protocol, name, address, seen from seen_client where seen >= ? order by seen desc, name";
    return this.#database.background.all(statement<SeenClient>(all, now - KEPT_FOR));
  }
}
