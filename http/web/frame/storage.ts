// A browser that is told to keep nothing throws at every use of its storage. The pages work without it.
type Area = "localStorage" | "sessionStorage";

const keyOf = (name: string): string => `watchword ${location.pathname} ${name}`;

export function recall(area: Area, name: string): unknown {
  try {
    return JSON.parse(window[area].getItem(keyOf(name)) ?? "null");
  } catch {
    return null;
  }
}

/** Undefined forgets it. */
export function remember(area: Area, name: string, value: unknown): void {
  try {
    if (value === undefined) window[area].removeItem(keyOf(name));
    else window[area].setItem(keyOf(name), JSON.stringify(value));
  } catch {
    // It lasts until the page is loaded again.
  }
}
