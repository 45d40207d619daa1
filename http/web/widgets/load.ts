import { useEffect, useState } from "preact/hooks";
import { isLocked, session } from "../frame/session.js";
import { useStore } from "../frame/store.js";

export interface Load<Value> {
  /** The last value stays while the next one loads, so that a list does not flicker. */
  readonly result: { readonly value: Value } | { readonly error: unknown } | undefined;
  readonly isBusy: boolean;
  readonly reload: () => void;
}

/** Runs `load` at first and whenever `inputs` change. The result of an earlier run that ends late is dropped. */
export function useLoad<Value>(load: () => Promise<Value>, inputs: readonly unknown[] = []): Load<Value> {
  const [result, setResult] = useState<Load<Value>["result"]>(undefined);
  const [isBusy, setBusy] = useState(true);
  const [round, setRound] = useState(0);
  useEffect(() => {
    let isWanted = true;
    const settle = (next: Load<Value>["result"]): void => {
      if (!isWanted) return;
      setResult(next);
      setBusy(false);
    };
    setBusy(true);
    load().then(
      (value) => settle({ value }),
      (error: unknown) => settle({ error }),
    );
    return () => (isWanted = false);
  }, [round, ...inputs]);
  const reload = (): void => setRound((last) => last + 1);
  const who = useStore(session);
  const isSignedIn = who !== undefined && !isLocked(who);
  // What failed because the session had ended is tried again as soon as the user is back.
  useEffect(() => {
    if (isSignedIn && result && "error" in result) reload();
  }, [isSignedIn]);
  return { result, isBusy, reload };
}

export interface Task {
  readonly isBusy: boolean;
  readonly error: unknown;
  /** Does nothing while the last work is still running. */
  readonly run: (work: () => unknown) => void;
}

/** The state of something that the user sets off. */
export function useTask(): Task {
  const [state, setState] = useState<Omit<Task, "run">>({ isBusy: false, error: undefined });
  async function perform(work: () => unknown): Promise<void> {
    setState({ isBusy: true, error: undefined });
    try {
      await work();
      setState({ isBusy: false, error: undefined });
    } catch (error) {
      setState({ isBusy: false, error });
    }
  }
  return { ...state, run: (work) => void (state.isBusy || perform(work)) };
}
