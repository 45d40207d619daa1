// Stores a follow-up as a challenge, and loads it for the answer.
import { MINUTE, SECOND } from "../../base/duration.js";
import { Secret } from "../../base/secret.js";
import { decryptText, encryptText } from "../../crypto/index.js";
import type { Write } from "../../db/index.js";
import {
  findFollowUpRow,
  findOpenChallenges,
  type OpenChallenge,
  openChallengeWrite,
  type Token,
  FOLLOW_UP,
} from "../../tokens/index.js";
import type { LoginAttempt, Services } from "../attempt.js";
import { getChallengeSeconds, newTransactionId } from "../challenge/prompt.js";
import { challengeSubject, isTransactionId } from "../challenge/transaction.js";
import { getPinMode } from "../checks/pin.js";
import type { ChallengePrompt, CredentialMatch, PromptPart } from "../checks/result.js";
import type { FollowUpState, ShownCredentials } from "./state.js";

/** However many steps follow, the credentials count for no longer than this. */
const MAX_LOGIN_MS = 15 * MINUTE;

export interface FollowUpQuestion extends Partial<Pick<PromptPart, "clientMode" | "attributes" | "message">> {
  readonly state: FollowUpState;
  readonly prompt: string;
  /** The token that the question is about, if not the one that was shown. */
  readonly about?: Token;
  readonly enrollment?: ChallengePrompt["enrollment"];
  /** How long the answer may take, if not as long as for any challenge. */
  readonly seconds?: number;
  /** Stored together with the question. */
  readonly writes?: readonly Write[];
}

interface StoredFollowUp extends Omit<ShownCredentials, "token" | "upstreamReply"> {
  readonly state: FollowUpState;
  readonly pinMode: string;
  readonly upstreamReply: string | undefined;
}

export interface OpenFollowUp extends StoredFollowUp {
  /** Its `serial` is that of the token that was shown, or empty. A change to that token deletes the row. */
  readonly row: OpenChallenge;
}

/** No other check looks under this subject, and only the client that was asked can answer. */
function followUpSubject(attempt: LoginAttempt): string {
  const { clientName, address = "" } = attempt.request.origin;
  const client = clientName === undefined ? `http ${address}` : `radius ${clientName}`;
  return `${FOLLOW_UP} ${client} ${challengeSubject(attempt)}`;
}

const associatedData = ({
  transaction_id,
  subject,
  serial,
}: Omit<OpenChallenge, "token_data" | "wrong_answers">): string => `${transaction_id} ${subject} ${serial}`;

export function toShownCredentials(
  { asked, now }: LoginAttempt,
  match: Pick<CredentialMatch, "proof" | "lacksPin" | "notice" | "followUp"> & { readonly message?: string },
  token: Token | undefined,
): ShownCredentials {
  if (match.followUp) return { ...match.followUp.shown, token };
  const relayed = asked.firstFactor ?? (match.proof === "upstream" ? asked.upstream : undefined);
  return {
    // "token" would say that the last request's password held the PIN and the code.
    proof: match.proof === "token" ? "challenge" : match.proof,
    message: match.message,
    token,
    lacksPin: match.lacksPin === true,
    upstreamReply: relayed?.kind === "accept" ? relayed.reply : undefined,
    notice: match.notice,
    endsAt: now + MAX_LOGIN_MS,
  };
}

/** The row is encrypted, since it admits the user and may hold another server's keys. It expires before any key does. */
export async function askFollowUp(
  attempt: LoginAttempt,
  { token, upstreamReply, ...shown }: ShownCredentials,
  question: FollowUpQuestion,
): Promise<ChallengePrompt> {
  const { state, prompt, about = token, clientMode = "interactive", attributes, message } = question;
  const seconds = question.seconds ?? getChallengeSeconds(attempt, token);
  const expires = Math.min(attempt.now + seconds * SECOND, shown.endsAt);
  const row = {
    transaction_id: newTransactionId(attempt),
    serial: token?.serial ?? "",
    subject: followUpSubject(attempt),
    data: FOLLOW_UP,
    created: attempt.now,
    expires,
  };
  const stored: StoredFollowUp = {
    ...shown,
    state,
    pinMode: getPinMode(attempt),
    upstreamReply: upstreamReply?.reveal(),
  };
  const text = new Secret(JSON.stringify(stored));
  const sealed = await encryptText(attempt.services.keys, text, associatedData(row));
  return {
    kind: "prompt",
    transactionId: row.transaction_id,
    text: prompt,
    parts: about ? [{ token: about, prompt, data: "", clientMode, attributes, message, expires }] : [],
    writes: [...(question.writes ?? []), openChallengeWrite({ ...row, token_data: sealed })],
    followUp: state.at,
    enrollment: question.enrollment,
  };
}

async function openRow({ keys }: Services, row: OpenChallenge): Promise<OpenFollowUp> {
  const text = await decryptText(keys, row.token_data, associatedData(row));
  return { ...(JSON.parse(text.reveal()) as StoredFollowUp), row };
}

/** Whoever it was asked of. So it is no answer's business, and only tells a client how its login stands. */
export async function findFollowUpState(services: Services, id: string): Promise<FollowUpState | undefined> {
  const row = isTransactionId(id) ? await findFollowUpRow(services.database, id, services.now()) : undefined;
  return row && (await openRow(services, row)).state;
}

/** Undefined unless the request's transaction is an open follow-up of this user at this client. */
export async function loadFollowUp(attempt: LoginAttempt): Promise<OpenFollowUp | undefined> {
  const { services, request, now } = attempt;
  const id = request.transactionId ?? "";
  if (!isTransactionId(id)) return undefined;
  const [row] = await findOpenChallenges(services.database, id, followUpSubject(attempt), now);
  return row && openRow(services, row);
}
