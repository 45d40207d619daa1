import * as FILES from "../../../engine/languages/texts/all.js";
import { readStored, writeStored } from "./storage.js";
import { Store } from "./store.js";

type Language = keyof typeof FILES;

/** The name of each language, by its code. */
export const LANGUAGES = Object.fromEntries(Object.entries(FILES).map(([tag, { name }]) => [tag, name]));

const isLanguage = (tag: unknown): tag is Language =>
  typeof tag === "string" && Object.hasOwn(LANGUAGES, tag);

/** Fixed while the page is loaded, so that texts are plain values. */
export const language: Language =
  [readStored("localStorage", "language"), ...navigator.languages.map((tag) => tag.split("-")[0])].find(
    isLanguage,
  ) ?? "en";

/** With the browser's region, which decides how dates are written. */
export const locale =
  navigator.languages.find((tag) => new RegExp(`^${language}-[A-Z]{2}$`).test(tag)) ?? language;

export function chooseLanguage(tag: string): void {
  writeStored("localStorage", "language", tag);
  location.reload();
}

export const THEMES = ["auto", "light", "dark"] as const;

const themeNamed = (name: unknown): (typeof THEMES)[number] => THEMES.find((each) => each === name) ?? "auto";

export const theme = new Store(themeNamed(readStored("localStorage", "theme")));

export function showTheme(): void {
  document.documentElement.dataset.theme = theme.value;
}

export function chooseTheme(name: string): void {
  writeStored("localStorage", "theme", name);
  theme.set(themeNamed(name));
  showTheme();
}
