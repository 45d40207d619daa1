// Why a token's phone would not ring, for its owner and for the help desk.
import type { JSX } from "preact";
import { formatTime, parseDate, texts } from "../frame/texts.js";
import { Notice } from "../widgets/states.js";

const t = texts(
  {
    paused: (end: string) =>
      `Too many requests were not approved, so this phone gets none until ${end}. The help desk can end the pause.`,
    silent:
      "This phone does not ring, so its app must be opened at each login. The app says how to change that.",
  },
  {
    paused: (end) =>
      `Zu viele Anfragen wurden nicht bestätigt; bis ${end} bekommt dieses Telefon keine. Der Helpdesk kann die Pause beenden.`,
    silent:
      "Dieses Telefon klingelt nicht; seine App muss bei jeder Anmeldung geöffnet werden. Die App erklärt, wie sich das ändern lässt.",
  },
);

interface PhoneToken {
  readonly tokentype: string;
  readonly rollout_state: string;
  readonly info: Readonly<Partial<Record<string, string>>>;
}

export function findPauseEnd({ info: { push_paused_until: end } }: PhoneToken): string | undefined {
  return end && parseDate(end).getTime() > Date.now() ? end : undefined;
}

/** Nothing for other tokens, and for a phone that rings. */
export function PhoneNotes({ token }: { token: PhoneToken }): JSX.Element {
  const end = findPauseEnd(token);
  const isSilent =
    token.tokentype === "approver" && token.rollout_state !== "clientwait" && !token.info.push_service;
  return (
    <>
      {end && <Notice tone="warning">{t.paused(formatTime(end))}</Notice>}
      {isSilent && <Notice tone="warning">{t.silent}</Notice>}
    </>
  );
}
