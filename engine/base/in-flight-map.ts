const MIN_DELETIONS_BEFORE_RENEWAL = 256;

/**
 * A map whose entries come and go with requests. In a plain `Map` that has grown old, V8 keeps what was deleted alive
 * until its next full collection. This one moves to a new `Map` now and then, and so stays young.
 */
export class InFlightMap<Key, Value> {
  #entries = new Map<Key, Value>();
  #deletions = 0;

  get size(): number {
    return this.#entries.size;
  }

  get(key: Key): Value | undefined {
    return this.#entries.get(key);
  }

  values(): Value[] {
    return [...this.#entries.values()];
  }

  set(key: Key, value: Value): void {
    this.#entries.set(key, value);
  }

  delete(key: Key): void {
    this.#entries.delete(key);
    // Never more copying than there were deletions.
    if (++this.#deletions < Math.max(MIN_DELETIONS_BEFORE_RENEWAL, this.#entries.size)) return;
    const renewed = new Map<Key, Value>();
    this.#entries.forEach((value, each) => renewed.set(each, value));
    this.#entries = renewed;
    this.#deletions = 0;
  }
}
