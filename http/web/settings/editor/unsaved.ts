import { useLayoutEffect } from "preact/hooks";
import { guardLeaving, leaveFor } from "../../frame/router.js";
import { confirmFirst } from "../../widgets/dialog.js";
import { t } from "./editor.texts.js";

const ask = (leave: () => void): void => confirmFirst({ ...t.unsaved, run: leave });

function askBeforeFollowing(event: MouseEvent): void {
  const anchor = event.target instanceof Element ? event.target.closest("a[href^='#']") : null;
  const href = anchor?.getAttribute("href");
  if (!href || href === location.hash || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  ask(() => leaveFor(href));
}

/** Asks before a link, the back button or a reload throws away what was typed. */
export function useUnsavedGuard(isUnsaved: boolean): void {
  useLayoutEffect(() => {
    if (!isUnsaved) return undefined;
    const stop = new AbortController();
    addEventListener("click", askBeforeFollowing, { signal: stop.signal });
    addEventListener("beforeunload", (event) => event.preventDefault(), { signal: stop.signal });
    stop.signal.addEventListener("abort", guardLeaving(ask));
    return () => stop.abort();
  }, [isUnsaved]);
}
