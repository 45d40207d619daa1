import { locale } from "./preferences.js";

/** For a key that comes from the server, and may be in no table. */
export const lookUp = (table: Readonly<Record<string, string>>, key: string): string | undefined =>
  Object.hasOwn(table, key) ? table[key] : undefined;

export const formatNumber = (number: number): string => number.toLocaleString(locale);

/** Takes each of the API's ways to write a time. One without a zone is in UTC. */
export function parseDate(time: string | number): Date {
  if (typeof time === "number") return new Date(time);
  const iso = time.replace(/^([\d-]{10}) /, "$1T").replace(/(T[\d:.]+[+-]\d\d)(\d\d)$/, "$1:$2");
  return new Date(iso.replace(/T[\d:.]+$/, "$&Z"));
}

export function formatTime(time: string | number, timeStyle: "short" | "medium" = "short"): string {
  const date = parseDate(time);
  return Number.isNaN(date.getTime())
    ? String(time)
    : date.toLocaleString(locale, { dateStyle: "medium", timeStyle });
}
