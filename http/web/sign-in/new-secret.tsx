// A new PIN or password may be the only one that opens the idle lock, so the lock screen goes on showing it for a while.
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { newSecrets } from "../frame/idle.js";
import { session } from "../frame/session.js";
import { useStore } from "../frame/store.js";
import { Copyable } from "../widgets/copyable.js";
import { Notice } from "../widgets/states.js";
import { t } from "./sign-in.texts.js";

const SHOWN_MS = 15 * 60_000;

/** A secret that is shown once, and that its owner may need to sign in. */
export function NewSecret({ label, value }: { label: string; value: string }): JSX.Element {
  useEffect(() => {
    if (!session.value?.signs_in_with_token) return undefined;
    const secret = { label, value, until: Date.now() + SHOWN_MS };
    newSecrets.set([...newSecrets.value, secret]);
    return () => newSecrets.set(newSecrets.value.filter((each) => each !== secret));
  }, [label, value]);
  return <Copyable label={label} value={value} />;
}

export function NewSecretsOnLockScreen(): JSX.Element | null {
  const secrets = useStore(newSecrets);
  if (secrets.length === 0) return null;
  return (
    <>
      <Notice tone="warning">{t.noteSecret}</Notice>
      {secrets.map(({ label, value }) => (
        <Copyable key={label} label={label} value={value} />
      ))}
    </>
  );
}
