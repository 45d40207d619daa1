// For a token whose phone finishes the enrollment by itself.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Icon } from "../widgets/icon.js";
import { usePoll } from "../widgets/poll.js";
import { Notice } from "../widgets/states.js";
import { t } from "./enroll.texts.js";
import type { Enrolled } from "./enrolled.js";
import { askProgress } from "./progress.js";

const POLL_MS = 1500;

export function PhoneCode({ token: { approverurl, pushurl } }: { token: Enrolled }): JSX.Element | null {
  const link = approverurl ?? pushurl;
  if (!link) return null;
  return (
    <>
      <p>{approverurl ? t.scanWithCamera : t.scanWithPushApp}</p>
      <div class="app-key stack">
        <img src={link.img} alt={t.qrCode} />
        <a class="button" href={link.value} target={approverurl && "_blank"} rel="noreferrer">
          <Icon name="phone" />
          {t.onThisPhone}
        </a>
      </div>
    </>
  );
}

export function AwaitPhone({ token, done }: { token: Enrolled; done: () => void }): JSX.Element {
  const [isGone, setGone] = useState(false);
  usePoll(async () => {
    const progress = await askProgress(token);
    if (progress === "enrolled") done();
    setGone(progress === "gone");
    return progress !== "waiting";
  }, POLL_MS);
  if (isGone) return <Notice tone="warning">{t.setupGone}</Notice>;
  return (
    <p class="actions muted" role="status">
      <span class="spinner" />
      {t.awaitPhone}
    </p>
  );
}
