import { timeText } from "../../tui/text/words.js";

/** A time in JSON: ISO 8601, in UTC. */
export const isoTime = (time: number): string => new Date(time).toISOString();

export const isoTimeOrNull = (time: number | null): string | null => (time === null ? null : isoTime(time));

export const localTime = (iso: string | null): string => (iso === null ? "" : timeText(Date.parse(iso)));
