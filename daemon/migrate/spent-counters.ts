// How far a key had counted here when a run took it away, in case privacyIDEA has it again at a later one.
import type { Secret } from "../../engine/secret.js";
import type { Query } from "../../engine/store/database.js";
import type { Token } from "../../engine/store/tokens.js";
import { entriesOf, type Entry, recording } from "./ledger.js";
import type { Run } from "./run.js";
import type { TokenParts } from "./token-reader.js";

const KIND = "spent counter";

export class SpentCounters {
  static async of(run: Run): Promise<SpentCounters> {
    return new SpentCounters(run, await entriesOf(run.batch.transaction, KIND));
  }

  private constructor(
    private readonly run: Run,
    private readonly entries: ReadonlyMap<string, Entry>,
  ) {}

  async keeping(token: Token): Promise<Query[]> {
    if (token.sealedKey === "" || token.counter === 0) return [];
    const name = this.#nameOf(
      token.type,
      token.info,
      await this.run.batch.services.tokenSecrets.keyOf(token),
    );
    return [recording(KIND, { name, digest: "", result: String(Math.max(token.counter, this.#at(name))) })];
  }

  /** The counter with which a key that is new here begins. */
  startOf({ key, settings, info, use }: TokenParts): number {
    if (!key || this.entries.size === 0) return use.counter;
    return Math.max(use.counter, this.#at(this.#nameOf(settings.type, info, key)));
  }

  #at(name: string): number {
    return Number(this.entries.get(name)?.result ?? 0);
  }

  /** The type and the time step say what the counter counts. */
  #nameOf(type: string, info: Token["info"], key: Secret<Buffer>): string {
    return this.run.source.cipher.digest([type, info.timeStep, key.reveal().toString("hex")]);
  }
}
