import { useEffect } from "preact/hooks";
import { amendSession, isLocked, lock, session, signOut } from "./session.js";
import { readStored, writeStored } from "./storage.js";
import { Store } from "./store.js";

const ACTIVITY = ["pointerdown", "keydown", "input", "wheel"];

/** Time to install an app, for someone who could not open the lock without it. */
const SECONDS_AFTER_SPENT_CODE = 30 * 60;

/** What the page has just shown, and the lock screen still does. It is kept in memory only. */
export const newSecrets = new Store<readonly { label: string; value: string; until: number }[]>([]);

let lastActive = Number(readStored("sessionStorage", "active") ?? 0);

export function noteActivity(): void {
  lastActive = Date.now();
  writeStored("sessionStorage", "active", lastActive);
}

/** For when the user has a token again. */
export const restoreIdleLimit = (): void => amendSession({ code_spent: undefined });

/** By the clock, since timers stand still while a device sleeps. */
export function endIdleSession(): void {
  const fresh = newSecrets.value.filter(({ until }) => Date.now() < until);
  if (fresh.length < newSecrets.value.length) newSecrets.set(fresh);
  const current = session.value;
  if (!current || isLocked(current)) return;
  const seconds = Math.max(current.logout_time, current.code_spent ? SECONDS_AFTER_SPENT_CODE : 0);
  if (Date.now() - lastActive < seconds * 1000) return;
  // Signing out would throw the new secrets away. A lock ends the session on the server just as well.
  if (current.timeout_action === "logout" && fresh.length === 0) signOut();
  else lock();
}

/** Honours `logout_time` and `timeout_action`. */
export function useIdleLimit(): void {
  useEffect(() => {
    const stop = new AbortController();
    const onActivity = (): void => {
      endIdleSession();
      noteActivity();
    };
    for (const event of ACTIVITY)
      addEventListener(event, onActivity, { capture: true, passive: true, signal: stop.signal });
    const timer = setInterval(endIdleSession, 1000);
    return () => {
      stop.abort();
      clearInterval(timer);
    };
  }, []);
}
