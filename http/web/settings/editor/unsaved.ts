import { useLayoutEffect } from "preact/hooks";
import { confirmFirst } from "../../widgets/dialog.js";
import { t } from "./editor.texts.js";

function askBeforeFollowing(event: MouseEvent): void {
  const anchor = event.target instanceof Element ? event.target.closest("a[href^='#']") : null;
  const href = anchor?.getAttribute("href");
  if (!href || href === location.hash || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  confirmFirst({ ...t.unsaved, run: () => location.assign(href) });
}

/** Asks before a link or a reload throws away what was typed. */
export function useUnsavedGuard(isUnsaved: boolean): void {
  useLayoutEffect(() => {
    if (!isUnsaved) return undefined;
    const stop = new AbortController();
    addEventListener("click", askBeforeFollowing, { signal: stop.signal });
    addEventListener("beforeunload", (event) => event.preventDefault(), { signal: stop.signal });
    return () => stop.abort();
  }, [isUnsaved]);
}
