// The server's messages arise in English, which the audit log and plugins need. This finds their translations.
import { ENGLISH, getTexts, type Language, type Texts } from "./languages.js";

const TAG = /\{(\w+)\}/g;
/** None of ours is longer. It bounds the work on a message that quotes what somebody has typed. */
const MAX_LENGTH = 500;

type Pair = readonly [english: string, translation: string | undefined];

const listPairs = (texts: Texts): Pair[] =>
  (["rejects", "messages"] as const).flatMap((name) => {
    const table: Readonly<Record<string, string>> = texts[name];
    return Object.entries(ENGLISH[name]).map(([key, english]): Pair => [english, table[key]]);
  });

/** The value of each tag, if the message has the template's wording. A value ends where the next wording first fits. */
function readTags(template: string, message: string): Map<string, string> | undefined {
  const [start = "", ...rest] = template.split(TAG);
  if (!message.startsWith(start)) return undefined;
  const values = new Map<string, string>();
  let at = start.length;
  for (let index = 0; index < rest.length; index += 2) {
    const [tag = "", wording = ""] = rest.slice(index, index + 2);
    const end = index + 2 < rest.length ? message.indexOf(wording, at) : message.length - wording.length;
    if (end < at || !message.startsWith(wording, end)) return undefined;
    values.set(tag, message.slice(at, end));
    at = end + wording.length;
  }
  return at === message.length ? values : undefined;
}

function findTranslation(pairs: readonly Pair[], message: string): string | undefined {
  for (const [template, translation] of pairs) {
    const values = readTags(template, message);
    if (!values) continue;
    for (const [tag, value] of values) {
      const translated = tag.startsWith("phrase") ? findTranslation(pairs, value) : value;
      // Half a translation is harder to read than none.
      if (translated === undefined) return undefined;
      values.set(tag, translated);
    }
    return translation?.replace(TAG, (whole, tag: string) => values.get(tag) ?? whole);
  }
  return undefined;
}

/** A message that is in no table of `texts/en.ts` stays as it is. */
export function translate(language: Language | undefined, message: string): string {
  if (language === undefined || language === "en" || message.length > MAX_LENGTH) return message;
  return findTranslation(listPairs(getTexts(language)), message) ?? message;
}
