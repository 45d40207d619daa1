// Two signs that this installation's clock is wrong: it has jumped, or many users' codes are off by the same time.
import { DAY, MINUTE, SECOND } from "../../base/duration.js";
import type { Environment } from "../../base/environment.js";
import type { Threads } from "../../base/threads.js";
import type { Database } from "../../db/index.js";
import {
  type ClockOffset,
  deleteCodeOffsetsQuery,
  readClockOffsets,
  saveClockOffsetWrite,
} from "../store/clock-offsets.js";

/** A smaller jump leaves codes within their usual window. */
const MIN_JUMP_SECONDS = 60;
/** Tokens differ a little, and a code is typed some time after it was shown. */
export const SAME_OFFSET_SECONDS = 90;
const MANY_USERS = 3;

export const isSameOffset = (one: { seconds: number }, other: { seconds: number }): boolean =>
  Math.abs(one.seconds - other.seconds) <= SAME_OFFSET_SECONDS;

/** The jumps that no later one has undone. */
export const jumpsAmong = (offsets: readonly ClockOffset[]): ClockOffset[] =>
  offsets.filter(({ kind, seconds }) => kind === "jump" && Math.abs(seconds) >= MIN_JUMP_SECONDS);

/** The users' codes that are off like `offset`, if they are many or a jump explains them. Otherwise none. */
export function codesOffLike(offset: ClockOffset, offsets: readonly ClockOffset[]): ClockOffset[] {
  const alike = offsets.filter((each) => isSameOffset(each, offset));
  const codes = alike.filter(({ kind }) => kind === "code");
  return codes.length >= MANY_USERS || jumpsAmong(alike).length > 0 ? codes : [];
}

/** The largest such group. */
export function mostCodesOff(offsets: readonly ClockOffset[]): ClockOffset[] {
  const groups = offsets.map((offset) => codesOffLike(offset, offsets));
  return groups.sort((a, b) => b.length - a.length)[0] ?? [];
}

export const codeOffset = (user: string, seconds: number, now: number): ClockOffset => ({
  kind: "code",
  subject: user,
  seconds,
  seen: now,
  expires: now + 30 * MINUTE,
});

/** Compares the clock with a timer that nobody can set, and stores each jump for logins and `doctor`. */
export class ClockWatch {
  readonly #environment: Environment;
  readonly #database: Database;
  readonly #node: string;
  readonly #main: Threads["main"];
  /** The clock's time when the timer was at zero. It changes only by a jump. */
  #origin: number;
  #storing: Promise<void> | undefined;

  constructor(environment: Environment, database: Database, node: string, threads?: Threads) {
    this.#main = threads?.main;
    this.#environment = environment;
    this.#database = database;
    this.#node = node;
    this.#origin = environment.now() - environment.elapsed();
  }

  /** Gives something to wait for only after a jump. One that could not be stored is noticed again. */
  check(): Promise<void> | undefined {
    if (this.#storing) return this.#storing;
    const origin = this.#environment.now() - this.#environment.elapsed();
    const jumpMs = origin - this.#origin;
    if (Math.abs(jumpMs) < MIN_JUMP_SECONDS * SECOND) {
      this.#origin = origin;
      return undefined;
    }
    // Every thread sees the jump, and jumps add up, so only one may store it.
    const storing = this.#main?.checkClock() ?? this.#store(jumpMs);
    return (this.#storing = storing
      .then(() => void (this.#origin += jumpMs))
      .finally(() => (this.#storing = undefined)));
  }

  async #store(jumpMs: number): Promise<void> {
    const now = this.#environment.now();
    const jumped = Math.round(jumpMs / SECOND);
    await this.#database.transaction(async (transaction) => {
      const before = await readClockOffsets(transaction, Math.round(now - jumpMs));
      const earlier = before.find(({ kind, subject }) => kind === "jump" && subject === this.#node);
      const seconds = (earlier?.seconds ?? 0) - jumped;
      const jump = { kind: "jump", subject: this.#node, seconds, seen: now, expires: now + DAY } as const;
      // The codes were measured against the clock as it was.
      await transaction.run([deleteCodeOffsetsQuery(), saveClockOffsetWrite(jump).statement]);
    });
    this.#environment.log.warn({ event: "clock_jumped", seconds: jumped }, "the clock has jumped");
  }
}
