import type { AuditEntry } from "../audit/entry.js";
import { BoundedCache } from "../bounded-cache.js";
import { HOUR } from "../duration.js";

const CAPACITY = 20_000;

/** A monitor asks every few seconds. Each client and result gets one audit row an hour, which counts the rest. */
export class MonitorRows {
  readonly #latest = new BoundedCache<string, { readonly time: number; leftOut: number }>(CAPACITY);

  /** The row to store for this entry, if one is due. */
  due(entry: AuditEntry): AuditEntry | undefined {
    const key = [entry.origin.clientName, entry.outcome, entry.reason].join("\0");
    const latest = this.#latest.get(key);
    if (latest && Math.abs(entry.time - latest.time) < HOUR) {
      latest.leftOut++;
      return undefined;
    }
    this.#latest.set(key, { time: entry.time, leftOut: 0 });
    if (!latest?.leftOut) return entry;
    const count = `${latest.leftOut} more like it since the last row`;
    return { ...entry, detail: entry.detail === undefined ? count : `${entry.detail}; ${count}` };
  }
}
