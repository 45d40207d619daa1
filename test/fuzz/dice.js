import { createHash } from "node:crypto";

/** The random choices of one case. They depend on the seed and the case's number alone, so it can be replayed. */
export function diceFor(seed, number) {
  const start = createHash("md5").update(`${seed} ${number}`).digest();
  let [a, b, c, d] = [0, 4, 8, 12].map((at) => start.readInt32LE(at));
  /** The generator sfc32. */
  function next() {
    const result = (a + b + d) | 0;
    [a, b, c, d] = [b ^ (b >>> 9), (c + (c << 3)) | 0, (((c << 21) | (c >>> 11)) + result) | 0, (d + 1) | 0];
    return result >>> 0;
  }
  const below = (limit) => next() % Math.max(1, limit);
  return {
    below,
    oneIn: (count) => below(count) === 0,
    pick: (items) => items[below(items.length)],
    /** Mostly small, sometimes up to `limit`. */
    size: (limit) => below(1 + Math.min(limit, 2 ** below(14))),
    times: (count, make) => Array.from({ length: count }, (_, index) => make(index)),
    bytes(length) {
      const bytes = Buffer.alloc(length);
      for (let at = 0; at < length; at++) bytes[at] = next();
      return bytes;
    },
  };
}

const EDGES = [0, 1, 2, 3, 4, 16, 18, 20, 0x40, 0x7f, 0x80, 0xc0, 253, 254, 255];

const splice = (bytes, at, removed, inserted) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + removed)]);

const MUTATIONS = [
  (bytes, at, dice) => splice(bytes, at, 1, [bytes[at] ^ (1 << dice.below(8))]),
  (bytes, at, dice) => splice(bytes, at, 1, [bytes[at] + dice.pick([-2, -1, 1, 2])]),
  (bytes, at, dice) => splice(bytes, at, 1, [dice.pick(EDGES)]),
  (bytes, at, dice) => splice(bytes, at, dice.size(64), []),
  (bytes, at, dice) => splice(bytes, at, dice.below(2), dice.bytes(dice.size(32))),
  (bytes, at, dice) => splice(bytes, dice.below(bytes.length), 0, bytes.subarray(at, at + dice.size(256))),
  (bytes, at) => bytes.subarray(0, at),
];

/** A few edits of `bytes`, or none. `words` are pieces that mean something in the format. */
export function mutated(bytes, dice, words = []) {
  for (let edits = dice.pick([0, 1, 1, 1, 2, 3, 8]); edits > 0; edits--) {
    const at = dice.below(bytes.length);
    if (words.length === 0 || dice.oneIn(2)) bytes = dice.pick(MUTATIONS)(bytes, at, dice);
    else
      bytes = splice(bytes, at, dice.size(8), dice.pick(words).repeat(dice.oneIn(50) ? dice.size(5000) : 1));
  }
  return bytes;
}
