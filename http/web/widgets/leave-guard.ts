import { useLayoutEffect } from "preact/hooks";
import { guardLeaving, leaveFor } from "../frame/router.js";

type Ask = (leave: () => void) => void;

function askBeforeFollowing(event: MouseEvent, ask: Ask): void {
  const anchor = event.target instanceof Element ? event.target.closest("a[href^='#']") : null;
  const href = anchor?.getAttribute("href");
  if (!href || href === location.hash || event.ctrlKey || event.metaKey || event.shiftKey) return;
  // Another form on the same page has asked already.
  if (event.defaultPrevented) return;
  event.preventDefault();
  ask(() => leaveFor(href));
}

/** While `isOn`, a link or the back button leaves the page only if `ask` says so, and the browser asks before a reload. */
export function useLeaveGuard(isOn: boolean, ask: Ask): void {
  useLayoutEffect(() => {
    if (!isOn) return undefined;
    const stop = new AbortController();
    addEventListener("click", (event) => askBeforeFollowing(event, ask), { signal: stop.signal });
    addEventListener("beforeunload", (event) => event.preventDefault(), { signal: stop.signal });
    stop.signal.addEventListener("abort", guardLeaving(ask));
    return () => stop.abort();
  }, [isOn]);
}
