import type { ChallengeVerdict } from "../../engine/login/index.js";
import { CLIENT_MODES } from "../../engine/tokens/index.js";
import type { Answer } from "../server/route.js";
import { describeEnrollment } from "./login-enrollment.js";

/** In UTC, as privacyIDEA writes it. */
const formatTime = (time: number): string =>
  new Date(time).toISOString().replace("T", " ").replace("Z", "000");

export function challengeDetail(verdict: ChallengeVerdict): Answer["detail"] {
  const { transactionId, prompt, tokens, followUp } = verdict;
  const enrollment = describeEnrollment(verdict);
  const own = tokens.map(({ serial, type, prompt: message, clientMode, attributes, expires, choice }) => ({
    transaction_id: transactionId,
    message,
    client_mode: clientMode,
    serial,
    type,
    presence_answer: choice,
    ...enrollment.shared,
    // Clients look for a passkey's challenge in the entry itself.
    ...(attributes?.passkeyRequest as object | undefined),
    attributes: followUp && !attributes ? null : { ...attributes, valid_until: formatTime(expires) },
  }));
  // Plugins insist on a serial and a type, which a relayed challenge does not have.
  const relayed = {
    transaction_id: transactionId,
    message: prompt,
    client_mode: "interactive",
    serial: "",
    type: "radius",
  };
  const parts = own.length > 0 ? own : [relayed];
  return {
    ...parts.at(-1),
    // A plugin would take them for a challenge of that token.
    ...(enrollment.detail ?? (followUp && { serial: undefined, type: undefined })),
    follow_up: followUp,
    message: prompt,
    messages: parts.map(({ message }) => message),
    transaction_ids: parts.map(() => transactionId),
    multi_challenge: parts.map((part) => ({ ...part, ...enrollment.entry })),
    preferred_client_mode:
      (verdict.preferredModes ?? CLIENT_MODES).find((mode) =>
        parts.some((part) => part.client_mode === mode),
      ) ?? "interactive",
  };
}
