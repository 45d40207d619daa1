import { withFallback } from "./fallback.js";
import * as FILES from "./texts/all.js";

export type Language = keyof typeof FILES;
export type Texts = typeof FILES.en;

export const LANGUAGES = Object.keys(FILES).sort() as Language[];
export const ENGLISH: Texts = FILES.en;

/** A longer list of languages is cut here. */
const MAX_LIST_LENGTH = 200;

const completed = new Map<Language, Texts>([["en", ENGLISH]]);

export function getTexts(language: Language): Texts {
  const texts = completed.get(language) ?? withFallback(ENGLISH, FILES[language]);
  completed.set(language, texts);
  return texts;
}

/** The best that we have of `de`, `de-AT`, `de_DE`, or a list as in Accept-Language and LDAP: `fr, de;q=0.8`. */
export function matchLanguage(wanted: string | readonly string[] | undefined): Language | undefined {
  if (wanted === undefined) return undefined;
  return [wanted]
    .flat()
    .join()
    .slice(0, MAX_LIST_LENGTH)
    .toLowerCase()
    .split(",")
    .map((item) => ({
      language: LANGUAGES.find((each) => each === /[a-z]+/.exec(item)?.[0]),
      weight: Number(/;\s*q=([\d.]+)/.exec(item)?.[1] ?? 1),
    }))
    .filter(({ language, weight }) => language !== undefined && weight > 0)
    .sort((one, other) => other.weight - one.weight)[0]?.language;
}
