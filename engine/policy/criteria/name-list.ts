// What the criteria that hold a list of names have in common.
import { listField } from "../../base/fields.js";
import { describeUnknownName } from "../../base/suggest.js";
import {
  isPatternItem,
  MATCH_ALL,
  type MatchName,
  nameFilter,
  patternsAmong,
  type PolicyFilter,
  withoutSign,
} from "../filters.js";
import { caseInsensitiveName } from "../match-context.js";

const MAX_UNKNOWN_NAMES = 20;
/** Stands for a name that no list has. */
export const OTHER_NAME = "\uFFFD";

export type Items = readonly string[];

/** The members of a `Criterion` that are the same for every list. */
export const ITEM_LIST = {
  input: listField(5000, 1000),
  unlimited: [],
  format: (items: Items): string => items.join(),
  countItems: (items: Items): number => items.length,
};

/** For a list whose items may be regular expressions. */
export const NAME_LIST = { ...ITEM_LIST, listPatterns: patternsAmong };

/** `apply` tries the list on the context's name or names. */
export function compileNames<Context>(
  items: Items,
  apply: (matches: PolicyFilter<MatchName>) => PolicyFilter<Context>,
): PolicyFilter<Context> {
  const matches = nameFilter(items);
  return matches === MATCH_ALL ? MATCH_ALL : apply(matches);
}

/** The field of a policy that makes its lists of users and admins ignore letter case in every user store. */
export interface CaseRule {
  readonly user_case_insensitive?: true;
}

/** One for each name, so that all policies still share that name's budget for patterns. */
const foldedNames = new WeakMap<MatchName, MatchName>();

export function applyCaseRule(name: MatchName, { user_case_insensitive }: CaseRule): MatchName {
  // The stand-ins for names are empty, and are told apart by identity.
  if (!user_case_insensitive || name.folded !== undefined || name.text === "") return name;
  const folded = foldedNames.get(name) ?? caseInsensitiveName(name.text);
  foldedNames.set(name, folded);
  return folded;
}

export function explainList(field: string, items: Items, actual: string | undefined): string {
  const subject = actual ? `the ${field} ${actual}` : `a request without a ${field}`;
  return `${subject} does not match '${items.join(", ")}'`;
}

export function warnOfUnknownNames(
  kind: string,
  items: Items,
  defined: ReadonlyMap<string, unknown>,
): string[] {
  return items
    .map(withoutSign)
    .filter((item) => !isPatternItem(item) && !defined.has(item))
    .slice(0, MAX_UNKNOWN_NAMES)
    .map((item) => describeUnknownName(kind, item, defined.keys()));
}

/** Texts that a pattern is likely to match. One that it does not is sorted out by the policy's own filter. */
export function guessMatches(pattern: string): string[] {
  const guess = pattern
    .replace(/\(\?\w*[:)]|[()^$]/g, "")
    .replace(/\[(\\?.)[^\]]*\]/g, "$1")
    .replace(/\\d/g, "0")
    .replace(/\\w/g, "x")
    .replace(/\\?.[*?]|\+/g, "")
    .replace(/(\\?.)\{(\d{1,2})[\d,]*\}/g, (_, part: string, times: string) => part.repeat(Number(times)));
  return guess.replaceAll("\\", "").split("|");
}

/** Names that both lists may match, for the search for conflicts. */
export function sampleNames(first: Items, second: Items, known: Items = []): MatchName[] {
  const items = [first, second].map((list) => list.map(withoutSign).filter((item) => item !== "*"));
  const [ours = [], theirs = []] = items.map((list) => list.filter(isPatternItem).flatMap(guessMatches));
  // `adm.*` and `.*-ext` meet in adm-ext.
  const joined = ours
    .slice(0, 10)
    .flatMap((one) => theirs.slice(0, 10).flatMap((other) => [one + other, other + one]));
  const literal = items.flat().filter((item) => !isPatternItem(item));
  return [...new Set([OTHER_NAME, ...literal, ...known, ...ours, ...theirs, ...joined])]
    .filter(Boolean)
    .map(caseInsensitiveName);
}
