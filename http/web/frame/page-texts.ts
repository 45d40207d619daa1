import { withFallback } from "../../../engine/languages/fallback.js";
import { pages } from "../../../engine/languages/texts/en.js";
import { language } from "./preferences.js";

/** Only the reader's language is downloaded. If that fails, the page is still usable in English. */
async function loadTranslation(): Promise<unknown> {
  if (language === "en") return undefined;
  const url = new URL(`languages/${language}.js`, import.meta.url).href;
  const file = (await import(url).catch(() => ({}))) as { pages?: unknown };
  return file.pages;
}

export const pageTexts = withFallback(pages, await loadTranslation());
