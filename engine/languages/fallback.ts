const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** The translation, with the English text wherever it has none. The browser pages use this too. */
export function withFallback<Texts>(english: Texts, translation: unknown): Texts {
  if (!isTable(english) || !isTable(translation)) return (translation ?? english) as Texts;
  const entries = Object.entries(english).map(([key, text]) => [key, withFallback(text, translation[key])]);
  // Where the pages show the API's own English, only a translation has entries.
  return { ...translation, ...Object.fromEntries(entries) } as Texts;
}
