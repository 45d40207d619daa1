import { z } from "#zod";
import { HOUR, MINUTE } from "./duration.js";

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
    return true;
  } catch {
    return false;
  }
}

export const timeZoneField = z
  .string()
  .max(64)
  .refine(isTimeZone, "must be a time zone such as Europe/Berlin");

/** In some zones, such as Asia/Kolkata, that is not a whole hour of UTC. */
export function startOfHour(time: number, timeZone: string): number {
  const minute = Number(new Intl.DateTimeFormat("en", { timeZone, minute: "numeric" }).format(time));
  return (Math.floor(time / MINUTE) - minute) * MINUTE;
}

/** The hours that the last `days` calendar days have begun so far, today included. A day has 23 to 25. */
export function countHoursOfDays(now: number, days: number, timeZone: string): number {
  const dates = new Intl.DateTimeFormat("en", { timeZone });
  const running = startOfHour(now, timeZone);
  const seen = new Set<string>();
  let hours = 0;
  while (seen.add(dates.format(running - hours * HOUR)).size <= days) hours++;
  return hours;
}
