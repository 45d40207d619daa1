// Audit rows for edits of a node's configuration files. What each file last held is stored, so that an edit which
// was made while the daemon was stopped is found too.
import { type ConfigState, describeChanges, findChanges, type FlatFields } from "../base/changes.js";
import type { Clock } from "../base/environment.js";
import { type Database, statement } from "../db/index.js";
import { MAX_FIELD_LENGTH } from "./entry.js";
import type { AuditLog } from "./log.js";

export class FileEdits {
  readonly #database: Database;
  readonly #audit: AuditLog;
  readonly #node: string;
  readonly #now: Clock;

  constructor(database: Database, audit: AuditLog, node: string, now: Clock) {
    this.#database = database;
    this.#audit = audit;
    this.#node = node;
    this.#now = now;
  }

  /** Writes a row if `state` differs from the last. A file that is seen for the first time gets none. */
  async record(file: string, state: ConfigState, info: string): Promise<void> {
    const [stored] = await this.#database.all(
      statement<{ content: string }>(
        "select content from node_file where node = ? and name = ?",
        this.#node,
        file,
      ),
    );
    const save = statement(
      "insert into node_file (node, name, content) values (?, ?, ?) on conflict (node, name) do update set content = excluded.content",
      this.#node,
      file,
      JSON.stringify([...state]),
    );
    if (!stored) {
      await this.#database.transaction((transaction) => transaction.run([save]));
      return;
    }
    const changes = findChanges(new Map(JSON.parse(stored.content) as [string, FlatFields][]), state);
    if (changes.length === 0) return;
    const detail = describeChanges(changes, MAX_FIELD_LENGTH);
    const entry = { time: this.#now(), origin: { action: `FILE ${file}` }, success: true, info, detail };
    await this.#audit.commit(async (transaction) => ({
      result: await transaction.run([save]),
      entries: [entry],
    }));
  }
}
