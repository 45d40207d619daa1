// The database carries a change of clients.conf to the other nodes. No request is ever answered from this copy.
import { createHmac } from "node:crypto";
import { hostname } from "node:os";
import type { Clock, Random } from "../base/environment.js";
import { Secret } from "../base/secret.js";
import { decryptText, encryptText, type SecurityModule } from "../crypto/index.js";
import type { Database, NodeClientsRow } from "../db/index.js";
import {
  readNodeRows,
  readSharedRow,
  readSharedStamp,
  saveNodeRowQuery,
  saveSharedRow,
  SHARED_CLIENTS_ASSOCIATED_DATA,
} from "./store/shared-clients.js";

const MAX_REPLACED = 200;
const DIGEST_KEY_BYTES = 32;

/** The text of each file, by its path within the installation's folder. */
export type ClientFiles = ReadonlyMap<string, string>;

/** What a node last said about its files. */
export type NodeClients = Omit<NodeClientsRow, "node">;

/** The part of a version that is encrypted. */
interface Content {
  readonly digestKey: string;
  readonly files: readonly (readonly [name: string, text: string])[];
  readonly replaced: readonly string[];
  readonly overwritesBefore: number;
}

/** The files as a node last gave them to the others. Version 0 has none. */
export class SharedVersion {
  readonly version: number;
  readonly host: string;
  readonly changed: number;
  readonly digest: string;
  /** The digests of the files that this version and those before it were made from, the latest last. */
  readonly replaced: readonly string[];
  /** A node whose version is lower than this gives up its own edits. */
  readonly overwritesBefore: number;
  readonly #content: Content;

  constructor(row: { version: number; host: string; changed: number }, content: Content) {
    this.version = row.version;
    this.host = row.host;
    this.changed = row.changed;
    this.replaced = content.replaced;
    this.overwritesBefore = content.overwritesBefore;
    this.#content = content;
    this.digest = this.digestOf(this.files);
  }

  get files(): ClientFiles {
    return new Map(this.#content.files);
  }

  /** Keyed, because digests are stored in the clear and a secret could otherwise be guessed from one. */
  digestOf(files: ClientFiles): string {
    const sorted = [...files].sort(([a], [b]) => (a < b ? -1 : 1));
    return createHmac("sha256", this.#content.digestKey).update(JSON.stringify(sorted)).digest("hex");
  }

  /** The content of the version after this one. */
  followWith(files: ClientFiles, madeFrom: readonly string[], overwrites: boolean): Content {
    return {
      digestKey: this.#content.digestKey,
      files: [...files],
      replaced: [...this.replaced.filter((it) => !madeFrom.includes(it)), ...madeFrom].slice(-MAX_REPLACED),
      overwritesBefore: overwrites ? this.version + 1 : this.overwritesBefore,
    };
  }
}

interface Services {
  readonly database: Database;
  readonly keys: SecurityModule;
  readonly now: Clock;
  readonly random: Random;
}

export class SharedClients {
  readonly #services: Services;
  readonly #node: string;
  #latest: SharedVersion | undefined;

  constructor(services: Services, node: string) {
    this.#services = services;
    this.#node = node;
  }

  async latest(): Promise<SharedVersion> {
    const { database, keys, random } = this.#services;
    const stamp = await readSharedStamp(database);
    if (stamp && stamp.version === this.#latest?.version && stamp.changed === this.#latest.changed)
      return this.#latest;
    const row = await readSharedRow(database);
    if (!row) {
      const digestKey = random(DIGEST_KEY_BYTES).toString("hex");
      await this.#save(0, { digestKey, files: [], replaced: [], overwritesBefore: 0 });
      return this.latest();
    }
    const text = await decryptText(keys, row.sealed_content, SHARED_CLIENTS_ASSOCIATED_DATA);
    return (this.#latest = new SharedVersion(row, JSON.parse(text.reveal()) as Content));
  }

  /** False if another node has published a version since `after`. */
  publish(
    after: SharedVersion,
    files: ClientFiles,
    { madeFrom, overwrites }: { madeFrom: readonly string[]; overwrites: boolean },
  ): Promise<boolean> {
    return this.#save(after.version + 1, after.followWith(files, madeFrom, overwrites));
  }

  /** By node, this one included. */
  async reports(): Promise<Map<string, NodeClients>> {
    const rows = await readNodeRows(this.#services.database);
    return new Map(rows.map(({ node, ...report }) => [node, report]));
  }

  async ownReport(): Promise<NodeClients | undefined> {
    return (await this.reports()).get(this.#node);
  }

  async report(report: NodeClients): Promise<void> {
    await this.#services.database.transaction((transaction) =>
      transaction.run([saveNodeRowQuery({ ...report, node: this.#node })]),
    );
  }

  async #save(version: number, content: Content): Promise<boolean> {
    const { database, keys, now } = this.#services;
    const text = new Secret(JSON.stringify(content));
    const ciphertext = await encryptText(keys, text, SHARED_CLIENTS_ASSOCIATED_DATA);
    const row = { version, host: hostname(), changed: now(), sealed_content: ciphertext };
    return database.transaction((transaction) => saveSharedRow(transaction, row));
  }
}
