import type { JSX } from "preact";
import { Copyable } from "../widgets/copyable.js";
import { Icon } from "../widgets/icon.js";
import { Notice } from "../widgets/states.js";
import { t } from "./enroll.texts.js";
import type { Enrolled } from "./enrolled.js";

/** What an app must be told besides the key. */
function describeAppSettings(uri: string): string {
  const query = [...new URLSearchParams(uri.split("?")[1])].filter(
    ([name]) => !["secret", "issuer"].includes(name),
  );
  return [
    uri.startsWith("otpauth://hotp") ? t.counterBased : t.timeBased,
    ...query.map((pair) => pair.join(" ")),
  ].join(", ");
}

/** The settings that some apps ignore without a word. */
function listUnusualSettings(uri: string): string[] {
  if (!/^otpauth:\/\/[th]otp\//.test(uri)) return [];
  const query = new URLSearchParams(uri.split("?")[1]);
  const { algorithm = "SHA1", digits = "6", period = "30" } = Object.fromEntries(query);
  return [
    algorithm.toUpperCase() !== "SHA1" && algorithm.toUpperCase(),
    digits !== "6" && t.digits(digits),
    period !== "30" && t.period(period),
  ].filter((setting) => setting !== false);
}

/** Three ways into an app: the QR code, a link for the phone that shows this page, and the key as text. */
export function AppKey({ token: { googleurl, otpkey } }: { token: Enrolled }): JSX.Element | null {
  if (!googleurl) return null;
  const unusual = listUnusualSettings(googleurl.value);
  return (
    <div class="app-key stack">
      {unusual.length > 0 && <Notice tone="warning">{t.notEveryApp(unusual.join(", "))}</Notice>}
      <img src={googleurl.img} alt={t.qrCode} />
      <a class="button" href={googleurl.value}>
        <Icon name="phone" />
        {t.tap}
      </a>
      {otpkey?.value_b32 && (
        <details>
          <summary>{t.byHand}</summary>
          <Copyable label={t.key} value={otpkey.value_b32.replace(/.{4}(?=.)/g, "$& ")} />
          <small>{describeAppSettings(googleurl.value)}</small>
        </details>
      )}
    </div>
  );
}
