// Opening a challenge. `answer.ts` checks its answer, and `sender.ts` sends its messages.
import { SECOND } from "../../base/duration.js";
import { DIGITS, randomText } from "../../base/environment.js";
import { SETTINGS } from "../../config/index.js";
import type { Write } from "../../db/index.js";
import {
  afterFailure,
  asksForCode,
  challengeProtocol,
  findChallengesByToken,
  findLostSerial,
  getTokenType,
  openChallengeWrite,
  type OpenedChallenge,
  otpAlgorithm,
  saveUseWrite,
  type Token,
} from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS } from "../actions.js";
import { joinApproval } from "../approval/join.js";
import { openApproval, selectForApproval } from "../approval/open.js";
import { isPhone } from "../approval/terms.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { challengeContext, hasOneTimeCodes } from "../checks/otp-check.js";
import { getPinMode } from "../checks/pin.js";
import {
  type ChallengePrompt,
  type CredentialMatch,
  type LoginRefusal,
  onlyOne,
  type PromptPart,
  refusal,
} from "../checks/result.js";
import { type CandidateTokens, refuseUnusable } from "../identify/candidate-tokens.js";
import { getReplyLanguage } from "../language.js";
import { applyMessageLimit } from "../limits/rate-limits.js";
import { CHALLENGE_ACTIONS } from "./actions.js";
import { findLastUsedMode } from "./client-mode.js";
import { applyChallengeText, joinPromptTexts } from "./text.js";
import { findUnguardedSerials } from "./unguarded.js";
import { challengeSubject, TRANSACTION_ID_DIGITS, TRIGGERED } from "./transaction.js";

export const NONCE_BYTES = 32;
/** Without a limit, whoever knows the PIN could fill the database, or draw questions until an overheard one comes. */
const MAX_OPEN_PER_TOKEN = 50;
const FOR_A_CODE: OpenedChallenge = { prompt: "please enter otp: ", data: "" };
/** Stored in place of a PIN mode for a code that is sent ahead. It equals no mode, so the code alone never answers. */
const PIN_STILL_DUE = "(still due)";

export const newTransactionId = ({ services }: LoginAttempt): string =>
  randomText(services.random, DIGITS, TRANSACTION_ID_DIGITS);

/** Under `force_challenge_response` no code is typed with the PIN. A code that comes without any PIN still counts. */
export const isChallengeForced = ({ rules, request }: LoginAttempt, token: Token): boolean =>
  rules.has(CHALLENGE_ACTIONS.force) && request.codeOnly !== true && asksForCode(getTokenType(token.type));

/** Those of `tokens` for which the PIN alone is a request for a challenge. `all` are the user's. */
export function tokensChallengedByPin(
  attempt: LoginAttempt,
  tokens: readonly Token[],
  all: readonly Token[],
): Token[] {
  const { rules, request, choice } = attempt;
  if (choice ? "code" in choice : request.codeOnly === true) return [];
  const named = rules.all(AUTHENTICATION_ACTIONS.challengeResponse).flat();
  const prompts = ({ type: name }: Token): boolean => {
    return named.includes(name) || getTokenType(name).kind === "challenge";
  };
  // A stand-in is used as the lost token was. If that is gone, its type may have been any.
  const promptsAsStandIn = (token: Token): boolean => {
    const lostSerial = findLostSerial(token);
    if (lostSerial === undefined) return false;
    const lost = all.find(({ serial }) => serial === lostSerial);
    return lost ? prompts(lost) : named.length > 0;
  };
  return tokens.filter(
    (token) => prompts(token) || promptsAsStandIn(token) || isChallengeForced(attempt, token),
  );
}

export function getChallengeSeconds({ configuration: { settings } }: LoginAttempt, token?: Token): number {
  const type = token && getTokenType(token.type);
  const own = type && (challengeProtocol(type)?.seconds ?? otpAlgorithm(type)?.challengeSeconds);
  return (own && settings.get(own)) ?? settings.get(SETTINGS.challengeSeconds);
}

function storeChallengeWrite(
  attempt: LoginAttempt,
  transactionId: string,
  data: string,
  part?: PromptPart,
): Write {
  return openChallengeWrite({
    transaction_id: transactionId,
    serial: part?.token.serial ?? "",
    subject: challengeSubject(attempt),
    data,
    token_data: part?.data ?? "",
    created: attempt.now,
    expires: part?.keptUntil ?? part?.expires ?? attempt.now + getChallengeSeconds(attempt) * SECOND,
  });
}

/** An upstream server's challenge, which belongs to no token. */
export function buildRelayedPrompt(attempt: LoginAttempt, text: string, data: string): ChallengePrompt {
  const transactionId = newTransactionId(attempt);
  return {
    kind: "prompt",
    transactionId,
    text,
    parts: [],
    writes: [storeChallengeWrite(attempt, transactionId, data)],
  };
}

/** The challenge of the server that a token passes its password on to. */
export function buildTokenRelayedPrompt(
  attempt: LoginAttempt,
  token: Token,
  { prompt, state }: { prompt: string; state: string },
  closing: readonly Write[],
): ChallengePrompt {
  const transactionId = newTransactionId(attempt);
  const text = prompt.trim() === "" ? FOR_A_CODE.prompt : prompt;
  const expires = attempt.now + getChallengeSeconds(attempt) * SECOND;
  const part: PromptPart = { token, prompt: text, data: state, clientMode: "interactive", expires };
  const writes = [...closing, storeChallengeWrite(attempt, transactionId, getPinMode(attempt), part)];
  return { kind: "prompt", transactionId, text, parts: [part], writes };
}

/** One transaction, with a part for each token. Undefined if the limit on messages leaves none. */
async function openTransaction(
  attempt: LoginAttempt,
  tokens: readonly Token[],
  pinShown: string,
  secondsFor: (token: Token) => number,
): Promise<ChallengePrompt | undefined> {
  const { random } = attempt.services;
  const transactionId = newTransactionId(attempt);
  const shared = { random, nonce: random(NONCE_BYTES) };
  const language = getReplyLanguage(attempt);
  const wanted: PromptPart[] = [];
  const inEnglish = new Map<string, OpenedChallenge>();
  for (const token of tokens) {
    const challenges = challengeProtocol(getTokenType(token.type));
    const context = challengeContext(attempt, token, transactionId);
    const opened = (await challenges?.open({ ...context, ...shared })) ?? FOR_A_CODE;
    inEnglish.set(token.serial, applyChallengeText(context, opened, "en"));
    const expires = attempt.now + secondsFor(token) * SECOND;
    wanted.push({
      ...applyChallengeText(context, opened, language),
      token,
      clientMode: challenges?.clientMode ?? "interactive",
      expires,
    });
  }
  const limited = await applyMessageLimit(attempt, wanted);
  if (limited.parts.length === 0) return undefined;
  const { parts, writes: approvalWrites, hold, text } = openApproval(attempt, transactionId, limited.parts);
  const writes = [
    ...parts.map((part) => storeChallengeWrite(attempt, transactionId, pinShown, part)),
    ...limited.writes,
    ...approvalWrites,
  ];
  const lastUsedMode = await findLastUsedMode(attempt, parts);
  return {
    kind: "prompt",
    transactionId,
    text: text ?? joinPromptTexts(attempt, parts),
    englishText: joinPromptTexts(
      attempt,
      parts.map((part) => inEnglish.get(part.token.serial) ?? part),
    ),
    parts,
    writes,
    hold,
    lastUsedMode,
  };
}

/** `increase_failcounter_on_challenge`. Under lockout it spares a token whose challenge a stranger can open. */
async function countChallengeAsFailure(
  attempt: LoginAttempt,
  tokens: readonly Token[],
): Promise<readonly Token[]> {
  const { rules, request, now } = attempt;
  if (!rules.has(CHALLENGE_ACTIONS.countAsFailure)) return tokens;
  const spared = await findUnguardedSerials(attempt, tokens);
  return tokens.map((token) =>
    spared.has(token.serial) ? token : afterFailure(token, now, request.codeOnly),
  );
}

async function filterBelowChallengeLimit(
  { services, now }: LoginAttempt,
  tokens: readonly Token[],
): Promise<Token[]> {
  const belowLimit: Token[] = [];
  for (const token of tokens) {
    const open = await findChallengesByToken(services.database, token.serial, now);
    if (open.length < MAX_OPEN_PER_TOKEN) belowLimit.push(token);
  }
  return belowLimit;
}

/** The challenge remembers its `otppin` mode, so that it cannot be answered at a client with a stricter one. */
export async function createPrompt(
  attempt: LoginAttempt,
  tokens: readonly Token[],
): Promise<ChallengePrompt | LoginRefusal> {
  const isRadius = attempt.request.origin.clientName !== undefined;
  const offered = tokens.filter(
    ({ type }) => !(isRadius && challengeProtocol(getTokenType(type))?.needsHttp === true),
  );
  const about = { token: onlyOne(tokens), isNoGuess: true };
  if (offered.length === 0) {
    const serials = tokens.map(({ serial }) => serial).join(", ");
    return refusal("cannot_challenge", `RADIUS cannot carry the challenge of token ${serials}`, about);
  }
  const hasPhone = offered.some(isPhone);
  const joined = hasPhone ? await joinApproval(attempt, offered) : undefined;
  if (joined) return joined;
  const selected = hasPhone ? selectForApproval(attempt, offered, canPrompt(attempt)) : offered;
  if ("kind" in selected) return selected;
  const belowLimit = await filterBelowChallengeLimit(attempt, selected);
  if (belowLimit.length === 0)
    return refusal("too_many_challenges", `${MAX_OPEN_PER_TOKEN} challenges are open and unanswered`, about);
  const unreachable = belowLimit.flatMap((token) => {
    const problem = challengeProtocol(getTokenType(token.type))?.findAddressProblem?.(
      token,
      attemptUser(attempt),
    );
    return problem === undefined ? [] : [`the code of token ${token.serial} cannot be sent: ${problem}`];
  });
  if (unreachable.length === belowLimit.length) return refusal("no_address", unreachable.join("; "), about);
  const pinShown = getPinMode(attempt) + (attempt.request.trigger ? TRIGGERED : "");
  const counted = await countChallengeAsFailure(attempt, belowLimit);
  const prompt = await openTransaction(attempt, counted, pinShown, (token) =>
    getChallengeSeconds(attempt, token),
  );
  if (!prompt)
    return refusal("too_many_messages", "no code was sent: the limit of max_messages is reached", about);
  // `openApproval` saves the phones.
  const changed = prompt.parts.filter(({ token }) => !belowLimit.includes(token) && !isPhone(token));
  return { ...prompt, writes: [...prompt.writes, ...changed.map(({ token }) => saveUseWrite(token))] };
}

/** The challenge for the next login, where a policy wants its code sent now. */
export function createNextLoginPrompt(
  attempt: LoginAttempt,
  { proof }: CredentialMatch,
  token: Token | undefined,
): Promise<ChallengePrompt | undefined> | undefined {
  const ahead = token && challengeProtocol(getTokenType(token.type))?.ahead;
  if (!token || !ahead || proof === "cache" || !attempt.rules.has(ahead.action)) return undefined;
  return openTransaction(attempt, [token], PIN_STILL_DUE, () =>
    attempt.configuration.settings.get(ahead.seconds),
  );
}

/** CHAP and MS-CHAPv2 cannot carry the answer to a challenge. */
export const canPrompt = ({ request }: LoginAttempt): boolean =>
  request.device?.cannotPrompt !== true && !request.hashed;

export function refusePrompt({ guess }: ChallengePrompt): LoginRefusal {
  const why = "the login needs a second step, which this client cannot show; send the code with the PIN";
  const detail = guess?.detail === undefined ? why : `${why}; ${guess.detail}`;
  return refusal("cannot_challenge", detail, {
    isNoGuess: true,
    writes: guess?.writes,
    firstFactor: guess?.firstFactor,
  });
}

/**
 * A challenge that an application opens without the PIN, having checked the first factor itself. It goes to every
 * usable token that can answer one, whatever `challenge_response` says.
 */
export async function createTriggeredPrompt(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<ChallengePrompt | LoginRefusal> {
  const { subject, request, now } = attempt;
  if (subject.kind === "unresolvable") return refusal(subject.reason, subject.detail);
  if (subject.kind === "unknownUser")
    return refusal("unknown_user", "no resolver of the realm knows this name");
  const wanted = request.trigger?.type;
  const able = tokens.all.filter(
    (token) =>
      token.type === (wanted ?? token.type) &&
      (hasOneTimeCodes(token) || getTokenType(token.type).kind === "challenge"),
  );
  if (able.length === 0)
    return refusal("no_token", "no token of the user, or of that type, takes a challenge");
  const usable = able.filter((token) => tokens.usable.includes(token));
  return usable.length > 0 ? createPrompt(attempt, usable) : refuseUnusable(able, now);
}
