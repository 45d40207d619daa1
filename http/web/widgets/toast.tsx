import type { ComponentChildren, JSX } from "preact";
import { errorMessage } from "../frame/api.js";
import { Store, useStore } from "../frame/store.js";
import { useTask } from "./load.js";

const SHOWN_MS = { good: 4000, bad: 10_000 };

const shown = new Store<{ text: string; tone: keyof typeof SHOWN_MS } | undefined>(undefined);

/** Says briefly how something went. */
export function toast(text: string, tone: keyof typeof SHOWN_MS = "good"): void {
  const message = { text, tone };
  shown.set(message);
  setTimeout(() => {
    if (shown.value === message) shown.set(undefined);
  }, SHOWN_MS[tone]);
}

export function Toasts(): JSX.Element {
  const message = useStore(shown);
  return (
    <div class="toasts" role="status">
      {message && <p class={`notice ${message.tone}`}>{message.text}</p>}
    </div>
  );
}

interface ActionProps {
  readonly run: () => Promise<unknown>;
  readonly class?: string;
  readonly children: ComponentChildren;
}

/** A button for work that needs no question first. A failure becomes a toast. */
export function ActionButton({ run, children, ...rest }: ActionProps): JSX.Element {
  const task = useTask();
  const start = (): void =>
    task.run(() => run().catch((error: unknown) => toast(errorMessage(error), "bad")));
  return (
    <button type="button" {...rest} aria-busy={task.isBusy} onClick={start}>
      {children}
    </button>
  );
}
