// Which codes a token has spent, so that a device that sends its saved password again is not taken for a guesser.
// Only counters are stored: without the token's key they tell nothing about a code, and nothing is kept of the PIN.
import type { CodeContext } from "./codes.js";
import { codeFacts } from "./kinds.js";
import type { Token } from "./store/tokens.js";
import { getTokenType } from "./types.js";

/** In each of the two lists of `SpentCounters`. */
const MAX_COUNTERS = 100;
const RADIX = 36;
/** The items after the first, as many as leave room for two before them. */
const OLDER_THAN_NEWEST = new RegExp(`(?:,[^,]+){1,${MAX_COUNTERS - 2}}`);

/** Counters, the oldest first. */
export interface SpentCounters {
  /** Counters of the latest logins. Such a code still works if the token happens to show it again. */
  readonly recent: readonly number[];
  /**
   * Counters of replayed codes that were refused without counting a failure. They never work again, or whoever
   * sent one for long enough would, at no cost, meet the moment when the token shows it by chance.
   */
  readonly barred: readonly number[];
}

// The text is RECENT;BARRED. Each list has its newest counter first, and then how far back each of the others lies
// from the one before. That is short, and a login adds its counter without reading the rest.
const formatList = (counters: readonly number[]): string =>
  counters
    .toReversed()
    .map((counter, index, all) => (index === 0 ? counter : (all[index - 1] ?? 0) - counter).toString(RADIX))
    .join();

function parseList(text = ""): number[] {
  if (text === "") return [];
  const [newest = 0, ...distances] = text.split(",").map((item) => parseInt(item, RADIX));
  let counter = newest;
  return [newest, ...distances.map((distance) => (counter -= distance))].reverse();
}

export function readSpentCounters({ spentCodes }: Token): SpentCounters {
  const [recent, barred] = spentCodes.split(";");
  return { recent: parseList(recent), barred: parseList(barred) };
}

export const readBarredCounters = ({ spentCodes }: Token): number[] =>
  parseList(spentCodes.slice(spentCodes.indexOf(";") + 1));

function withCounters(token: Token, { recent, barred }: SpentCounters): Token {
  const lists = [recent, barred].map((counters) => formatList(counters.slice(-MAX_COUNTERS)));
  return { ...token, spentCodes: lists.join(";") };
}

/** A token's `spentCodes` with one more. */
export function addSpentCode(spentCodes: string, counter: number): string {
  const end = spentCodes.indexOf(";");
  const recent = end === -1 ? spentCodes : spentCodes.slice(0, end);
  const barred = spentCodes.slice(recent.length + 1);
  const newest = counter.toString(RADIX);
  if (recent === "") return `${newest};${barred}`;
  const distance = (counter - parseInt(recent, RADIX)).toString(RADIX);
  const older = OLDER_THAN_NEWEST.exec(recent)?.[0] ?? "";
  return `${newest},${distance}${older};${barred}`;
}

/** A repeated code is moved to the end of the list only once it is in the older half, so most repeats write nothing. */
export function withBarredCode(token: Token, counter: number): Token {
  const { recent, barred } = readSpentCounters(token);
  if (barred.slice(-MAX_COUNTERS / 2).includes(counter)) return token;
  const others = (counters: readonly number[]): number[] => counters.filter((each) => each !== counter);
  return withCounters(token, { recent: others(recent), barred: [...others(barred), counter] });
}

export function spentCodesAt(
  counters: readonly number[],
  context: CodeContext,
): { counter: number; code: string }[] {
  const facts = codeFacts(getTokenType(context.token.type));
  return counters.flatMap((counter) => {
    const code = facts?.spentCodeAt?.(counter, context);
    return code === undefined ? [] : [{ counter, code }];
  });
}
