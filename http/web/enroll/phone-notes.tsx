// Why a token's phone would not ring, for its owner and for the help desk.
import type { JSX } from "preact";
import { pageTexts } from "../frame/page-texts.js";
import { formatTime, parseDate } from "../frame/texts.js";
import { Notice } from "../widgets/states.js";

const t = pageTexts.enrollPhoneNotes;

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
