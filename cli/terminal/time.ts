/** A time in JSON: ISO 8601, in UTC. */
export const isoTime = (time: number): string => new Date(time).toISOString();

export const isoTimeOrNull = (time: number | null): string | null => (time === null ? null : isoTime(time));

/** A time for people: `2031-05-17 18:00:00`, in this host's zone. */
export function localTime(iso: string | null): string {
  if (iso === null) return "";
  const time = new Date(iso);
  time.setUTCMinutes(time.getUTCMinutes() - time.getTimezoneOffset());
  return time.toISOString().slice(0, 19).replace("T", " ");
}
