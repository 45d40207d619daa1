import type { ComponentChildren, JSX } from "preact";
import { errorMessage } from "../frame/api.js";
import { Icon, type IconName } from "./icon.js";
import type { Load } from "./load.js";
import { t } from "./widgets.texts.js";

export function Loading({ text = t.loading }: { text?: string }): JSX.Element {
  return (
    <div class="state loading" role="status">
      <span class="spinner" />
      {text}
    </div>
  );
}

export function Empty({
  title,
  icon = "inbox",
  children,
}: {
  title: string;
  icon?: IconName;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <div class="state empty">
      <Icon name={icon} />
      <p>
        <strong>{title}</strong>
      </p>
      {children}
    </div>
  );
}

export type Tone = "good" | "warning" | "bad" | "neutral";

export function Notice({
  tone = "neutral",
  children,
}: {
  tone?: Tone;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      {children}
    </div>
  );
}

/** Shows nothing without an error. */
export function Failure({ error, retry }: { error: unknown; retry?: () => void }): JSX.Element | null {
  if (error === undefined) return null;
  return (
    <Notice tone="bad">
      <p>{errorMessage(error)}</p>
      {retry && (
        <button type="button" onClick={retry}>
          {t.retry}
        </button>
      )}
    </Notice>
  );
}

/** The loading and error states of a `useLoad`, and then its value. */
export function Loaded<Value>({
  load,
  children,
}: {
  load: Load<Value>;
  children: (value: Value) => ComponentChildren;
}): JSX.Element {
  const { result, isBusy, reload } = load;
  if (result && "value" in result)
    return (
      <div class="stack" aria-busy={isBusy}>
        {children(result.value)}
      </div>
    );
  return !result || isBusy ? <Loading /> : <Failure error={result.error} retry={reload} />;
}
