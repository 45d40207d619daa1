// Turns the result of a login's checks into a verdict for the caller, an audit row, a log line and an event.
import type { Configuration, Event, EventName, EventResult } from "../access/index.js";
import type { AuditEntry, AuditFacts } from "../audit/index.js";
import type { Log } from "../base/environment.js";
import { SETTINGS } from "../config/index.js";
import { joinWrites, type Write } from "../db/index.js";
import { CLIENT_MODES, getTokenType, isApprovedOnPhone, type Token, tokenInfo } from "../tokens/index.js";
import type { User } from "../users/index.js";
import { AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS, BYPASS } from "./actions.js";
import type { Hold } from "./approval/held-logins.js";
import { attemptUser, type LoginAttempt } from "./attempt.js";
import {
  type ChallengePrompt,
  type CredentialMatch,
  type LoginRefusal,
  REJECT_MESSAGES,
} from "./checks/result.js";
import { CHALLENGE_ACTIONS } from "./challenge/actions.js";
import { rulesForToken } from "./checks/conditions.js";
import { getReplyLanguage } from "./language.js";
import type { LoginRequest } from "./request.js";
import type { RejectReason, RejectVerdict, TokenSummary, Verdict } from "./verdict.js";

export interface LoginDecision {
  readonly verdict: Verdict;
  readonly entry: AuditEntry;
  readonly writes: readonly Write[];
  /** What lockout counts against the source. They are stored even where a flood's audit row is left out. */
  readonly sourceWrites?: readonly Write[];
  /** Why it is a reject. */
  readonly refusal?: LoginRefusal;
  /** The challenge that the writes open. Its messages leave once they are stored. */
  readonly opened?: ChallengePrompt;
}

/** An attempt, or as much of one as there is when the name could not be resolved. */
export type LoginContext =
  | LoginAttempt
  | { readonly request: Omit<LoginRequest, "password">; readonly now: number; readonly resumed?: Hold };

const OUTCOMES = { accept: "ACCEPT", challenge: "CHALLENGE", reject: "REJECT", unavailable: "UNAVAILABLE" };

const listNames = (names: ReadonlySet<string>): string => (names.size === 0 ? "" : [...names].join());

function summarizeToken(token: Token, now: number): TokenSummary {
  const { serial, type, otpLength, description } = token;
  const at = token.info.next_pin_change;
  return {
    serial,
    type,
    otpLength,
    description,
    pinChange: at === undefined ? undefined : { at, isDue: Date.parse(at) <= now },
    info: () => tokenInfo(token),
  };
}

export function buildLoginAuditEntry(
  context: LoginContext,
  verdict: Verdict,
  token: Token | undefined,
  { reason, info, detail }: Pick<AuditFacts, "reason" | "info" | "detail">,
): AuditEntry {
  const { request, now } = context;
  const attempt = "subject" in context ? context : undefined;
  return {
    time: now,
    origin: request.origin,
    success: verdict.kind === "accept",
    outcome: OUTCOMES[verdict.kind],
    reason,
    login: attempt?.login ?? request.user,
    realm: attempt?.realm ?? request.realm,
    resolver: attempt && attemptUser(attempt)?.resolver,
    account: attempt && attemptUser(attempt) && attempt.key,
    administrator: request.trigger?.administrator,
    serial: token?.serial ?? request.serial,
    tokenType: token?.type,
    info,
    detail,
    policies: attempt && listNames(attempt.rules.applied),
  };
}

export function acceptDecision(
  attempt: LoginAttempt,
  match: CredentialMatch,
  token: Token | undefined,
  writes: readonly Write[],
  opened?: ChallengePrompt,
): LoginDecision {
  const { proof, message, enrolled } = match;
  const relayed = attempt.asked.firstFactor ?? (proof === "upstream" ? attempt.asked.upstream : undefined);
  const { realm, configuration, now } = attempt;
  const rules = rulesForToken(attempt, token);
  const disclosure = {
    detail: !rules.has(AUTHORIZATION_ACTIONS.noDetailOnSuccess),
    user: rules.has(AUTHORIZATION_ACTIONS.addUser),
    resolver: rules.has(AUTHORIZATION_ACTIONS.addResolver),
    samlAttributes: configuration.settings.get(SETTINGS.samlAttributes),
  };
  const user = attemptUser(attempt);
  const verdict: Verdict = {
    kind: "accept",
    proof,
    message,
    notice: enrolled ? undefined : match.notice,
    enrolled: enrolled && {
      ...summarizeToken(enrolled.token, now),
      isForOffline: enrolled.isForOffline,
      isStoredNow: enrolled.isStoredNow,
    },
    resumableUntil: match.resumableUntil,
    endsFollowUp: match.followUp !== undefined,
    upstreamReply: relayed?.kind === "accept" ? relayed.reply : match.upstreamReply,
    realm,
    user,
    token: token && summarizeToken(token, now),
    disclosure,
    answeredBy: attempt.asked.forwarded?.url,
  };
  // A login without a token stays one in the audit log, whatever step has followed.
  const info = token ? message : (match.followUp?.shown.message ?? message);
  const detail =
    enrolled && `enrolled the ${enrolled.token.type} token ${enrolled.token.serial} within the login`;
  const row = buildLoginAuditEntry(attempt, verdict, token ?? enrolled?.token, { info, detail });
  const entry = proof === BYPASS ? { ...row, tokenType: BYPASS } : row;
  return { verdict, entry, writes: joinWrites(writes, opened?.writes), opened };
}

/** Whoever reads the log is not the one who logs in, and must not learn which option is right, or a follow-up's secret. */
function describeChallenge({ followUp, hold, parts, text, englishText }: ChallengePrompt): string {
  if (followUp) return `the login needs one more step: ${followUp}`;
  const asksPhone = hold ?? parts.some(({ token }) => isApprovedOnPhone(getTokenType(token.type)));
  return asksPhone ? "waiting for approval on the phone" : (englishText ?? text);
}

export function challengeDecision(attempt: LoginAttempt, opened: ChallengePrompt): LoginDecision {
  const { transactionId, text, parts, writes, guess } = opened;
  const tokens = parts.map(({ token, prompt, clientMode, attributes, expires, choice }) => ({
    ...summarizeToken(token, attempt.now),
    ...{ prompt, clientMode, attributes, expires, choice },
  }));
  const verdict: Verdict = {
    kind: "challenge",
    transactionId,
    prompt: text,
    language: getReplyLanguage(attempt),
    enrollment: opened.enrollment,
    tokens,
    preferredModes: [
      ...(opened.lastUsedMode ? [opened.lastUsedMode] : []),
      ...(attempt.rules.one(CHALLENGE_ACTIONS.preferredModes)?.value ?? CLIENT_MODES),
    ],
    followUp: opened.followUp,
    answeredBy: attempt.asked.forwarded?.url,
  };
  const entry = buildLoginAuditEntry(attempt, verdict, parts.at(-1)?.token, {
    info: describeChallenge(opened),
    detail: opened.detail ?? guess?.detail,
  });
  return { verdict, entry, writes: [...writes, ...(guess?.writes ?? [])], opened };
}

function userToDisclose(attempt: LoginAttempt, reason: LoginRefusal["reason"]): User | undefined {
  const { settings } = attempt.configuration;
  const isWanted = settings.get(SETTINGS.samlAttributesOnFail) && settings.get(SETTINGS.samlAttributes);
  return isWanted && reason !== "api_key_required" ? attemptUser(attempt) : undefined;
}

export function rejectDecision(
  context: LoginContext,
  refusal: LoginRefusal,
  moreWrites: readonly (Write | undefined)[] = [],
): LoginDecision {
  const { reason, detail, token, message = REJECT_MESSAGES[reason], writes = [] } = refusal;
  const attempt = "subject" in context ? context : undefined;
  // A condition that cannot be tested must not keep the failure from being counted.
  const rules = attempt && rulesForToken(attempt, token).assuming(true);
  // The server that asked would take a loop without its message for a wrong password.
  const isQuiet = reason !== "forwarding_loop" && (rules?.has(AUTHORIZATION_ACTIONS.noDetailOnFail) ?? false);
  // Whoever is choosing a new PIN has shown the credentials, and must learn what is wrong with it.
  const mayHide = reason !== "forwarding_loop" && reason !== "pin_refused";
  const hidesReason = mayHide && (rules?.has(AUTHENTICATION_ACTIONS.hideReason) ?? false);
  const user = attempt && !isQuiet && !hidesReason ? userToDisclose(attempt, reason) : undefined;
  const mayBeShown = hidesReason ? false : refusal.mayBeShown;
  const verdict: Verdict = {
    kind: "reject",
    reason,
    message,
    mayBeShown,
    // Any other reject must not depend on the user. `LoginService` gives it its language.
    language: attempt && mayBeShown === true ? getReplyLanguage(attempt) : undefined,
    hidesReason,
    user,
    token: token && summarizeToken(token, context.now),
    disclosure: { detail: !isQuiet, user: false, resolver: false, samlAttributes: user !== undefined },
    answeredBy: attempt?.asked.forwarded?.url,
  };
  const entry = buildLoginAuditEntry(context, verdict, token, { reason, info: message, detail });
  return { verdict, entry, refusal, writes: joinWrites(writes, ...moreWrites) };
}

export function logLogin(log: Log, { success, outcome, reason, login, realm, origin }: AuditEntry): void {
  const hasFailed = !success && outcome !== "CHALLENGE";
  const event = hasFailed ? "login_failed" : success ? "login_accepted" : "login_challenged";
  const { clientName: client, address, callingStation } = origin;
  const fields = { event, reason, user: login, realm, client, address, calling_station: callingStation };
  if (reason === "clock_skew") log.warn(fields, "a login failed because the clock is wrong");
  else if (hasFailed) log.info(fields, "a login failed");
  else log.debug(fields, "a login was answered");
}

/** The reasons that the HTTP API reports as errors. */
const ERROR_REASONS: readonly RejectReason[] = [
  ...(["unknown_user", "unknown_token", "token_revoked"] as const),
  ...(["api_key_required", "not_authorized", "policy_conflict", "policy_condition", "pin_refused"] as const),
];

export const loginEventName = ({ request }: LoginContext): EventName =>
  request.forSession === true ? "auth" : "validate_check";

export function rejectToEventResult({
  reason,
  message,
}: Pick<RejectVerdict, "reason" | "message">): EventResult {
  return {
    value: false,
    authentication: "REJECT",
    message,
    error: ERROR_REASONS.includes(reason) ? message : undefined,
  };
}

export function verdictToEventResult(verdict: Verdict): EventResult {
  switch (verdict.kind) {
    case "accept":
      return { value: true, authentication: "ACCEPT", message: verdict.message };
    case "challenge":
      // The prompt of an enrollment may hold a link that makes a token.
      return {
        value: false,
        authentication: "CHALLENGE",
        message: verdict.enrollment ? "enrolling a token" : verdict.prompt,
      };
    case "reject":
      return rejectToEventResult(verdict);
    case "unavailable":
      return { value: false, error: verdict.message, hasFailed: true };
  }
}

/** A login as event handlers see it. A serial typed beside a user's name may be anybody's, so it is left out. */
export function buildLoginEvent(
  context: LoginContext,
  configuration: Configuration,
  token?: { readonly serial: string; readonly type: string },
): Event {
  const { request, now } = context;
  const attempt = "subject" in context ? context : undefined;
  const user = attempt && attemptUser(attempt);
  return {
    event: loginEventName(context),
    time: now,
    configuration,
    origin: request.origin,
    user,
    login: attempt?.login ?? request.user,
    realm: attempt?.realm,
    resolver: user?.resolver,
    serial: token?.serial ?? (request.user === undefined ? request.serial : undefined),
    tokenType: token?.type,
  };
}

/** The token that this request has stored. A phone's is stored with its QR code, since the login may never come back. */
export function findAddedToken(verdict: Verdict): TokenSummary | undefined {
  if (verdict.kind === "accept") return verdict.enrolled?.isStoredNow ? verdict.enrolled : undefined;
  return verdict.kind === "challenge" && verdict.followUp === "enroll_phone" ? verdict.tokens[0] : undefined;
}

/** To handlers, it is as if the user had enrolled the token on the self-service page. */
export function buildEnrollmentEvent(
  context: LoginContext,
  configuration: Configuration,
  token: TokenSummary,
): Event {
  const event = buildLoginEvent(context, configuration, token);
  const actor = event.user && ({ kind: "user", user: event.user } as const);
  return { ...event, event: "token_init", actor, result: { value: true } };
}

export function verdictToken(verdict: Verdict): Parameters<typeof buildLoginEvent>[2] {
  if (verdict.kind === "challenge") return verdict.tokens.length === 1 ? verdict.tokens[0] : undefined;
  return "token" in verdict ? verdict.token : undefined;
}
