import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { t } from "./widgets.texts.js";

/** A value to be read off or copied, such as a password that is shown once. */
export function Copyable({ label, value }: { label: string; value: string }): JSX.Element {
  const [copied, setCopied] = useState<string | undefined>(undefined);
  const copy = (): void =>
    void navigator.clipboard.writeText(value).then(
      () => setCopied(value),
      () => setCopied(undefined),
    );
  return (
    <div class="copyable" role="group" aria-label={label}>
      <div>
        <small>{label}</small>
        <code>{value}</code>
      </div>
      {isSecureContext && (
        <button type="button" onClick={copy}>
          {copied === value ? t.copied : t.copy}
        </button>
      )}
    </div>
  );
}
