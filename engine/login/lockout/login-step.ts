// Connects lockout to `decide.ts`: reads it for an attempt, and tells it what the decision has shown.
import { andThen, type Awaitable } from "../../base/awaitable.js";
import { joinWrites, type Write } from "../../db/index.js";
import { queueNoticeWrite } from "../../delivery/index.js";
import { afterFailure, getTokenType, isTokenLocked } from "../../tokens/index.js";
import { USERSTORE } from "../actions.js";
import { findOwnStation } from "../approval/request.js";
import { isPhone } from "../approval/terms.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { countPasswordSplits } from "../checks/check-tokens.js";
import { getPinMode } from "../checks/pin.js";
import type { LoginRefusal } from "../checks/result.js";
import { signsInByPassword, signsInByProxy } from "../checks/sign-in.js";
import type { LoginDecision } from "../decision.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import { areTokensRanked } from "../limits/token-counters.js";
import { BYPASS_DIGITS } from "../store/bypass-codes.js";
import type { LockoutState } from "../store/lockouts.js";
import type { AuthProof, RejectReason } from "../verdict.js";
import { LOCKOUT_ACTIONS } from "./actions.js";
import { Lockout, type LoginFindings, readStoredLockout } from "./lockout.js";

/** A password may also end before a bypass code. */
const BYPASS_SHAPE = new RegExp(`\\d{${BYPASS_DIGITS}}`);
/** These say nothing about who knows the password at the address. */
const PROOFS_OF_NOTHING: readonly AuthProof[] = [
  "cache",
  "certificate",
  "monitor",
  "no_token_policy",
  "no_user_policy",
];
/** Faults of the set-up, which would otherwise get every office blocked. */
const NOT_THE_SOURCES_FAULT: readonly RejectReason[] = [
  "source_blocked",
  "api_key_required",
  "forwarding_loop",
];
/** From an address that is new for the user, the owner is told before the token locks. */
const WRONG_CODES_TO_WARN = 3;

/** Without a promise, so that a login without lockout pays nothing. */
export function usesLockout({ request, rules }: LoginAttempt, tokens: CandidateTokens): boolean {
  if (request.trigger !== undefined || request.device?.monitor) return false;
  const policy = rules.one(LOCKOUT_ACTIONS.users) ?? rules.one(LOCKOUT_ACTIONS.sources);
  // An address that a user has reported on the phone rings no more phones, with or without a policy.
  return policy !== undefined || tokens.usable.some(isPhone);
}

function countPossibleBinds(attempt: LoginAttempt, tokens: CandidateTokens): number {
  if (signsInByPassword(attempt, tokens) || tokens.usable.length === 0) return 1;
  if (getPinMode(attempt) !== USERSTORE) return 0;
  return countPasswordSplits(attempt, tokens) + Number(BYPASS_SHAPE.test(attempt.request.password.reveal()));
}

/** Where any policy asks for lockout, its state is read together with the tokens, which saves a wait for the database. */
export function readLockoutAhead({
  configuration: { policies },
  services,
  key,
  request,
  now,
}: LoginAttempt): Promise<LockoutState> | undefined {
  const isInUse = policies.usesAny([LOCKOUT_ACTIONS.users, LOCKOUT_ACTIONS.sources]);
  return isInUse ? readStoredLockout({ services, key, origin: request.origin, now }) : undefined;
}

export function readLoginLockout(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  stored?: LockoutState,
): Awaitable<Lockout> {
  const { services, key, login, realm, now, rules, request, subject } = attempt;
  const exists = subject.kind === "user" || subject.kind === "ownerless_token";
  const binds = countPossibleBinds(attempt, tokens);
  const { origin } = request;
  const mayAskForOthers = findOwnStation(request) === undefined;
  return Lockout.read(
    { origin, mayAskForOthers, services, key, login, realm, now, rules, exists, binds },
    stored,
  );
}

/**
 * The answer to a challenge passes the user's wait, so that a spray cannot break off a login that is under way. Where a
 * stranger could have opened that challenge, the check of the answer applies the wait. A certificate and a resumed
 * session pass it too, since they cannot be guessed.
 */
export function checkLockout(attempt: LoginAttempt, lockout: Lockout | undefined): LoginRefusal | undefined {
  if (!lockout) return undefined;
  const { transactionId, hashed, certificate, tlsSession } = attempt.request;
  if (certificate ?? tlsSession?.isResumed) return lockout.refuseSource();
  const bringsFirstFactor = (transactionId === undefined || hashed !== undefined) && !signsInByProxy(attempt);
  return lockout.refuseSource() ?? (bringsFirstFactor ? lockout.refuseAccount() : undefined);
}

function findWrongFactor(
  { asked, request }: LoginAttempt,
  { refusal: refused, opened }: LoginDecision,
): LoginFindings["wrongFactor"] {
  // Another server's challenge may hide a guess at a PIN here, whether or not the client can show it.
  if (!refused || refused.isNoGuess === true)
    return (refused ?? opened?.guess)?.firstFactor === "wrong" ? {} : undefined;
  if (refused.reason === "wrong_pin") return { text: request.password.reveal() };
  // A wrong password is counted from what the user store or the other server was asked.
  if (refused.reason === "wrong_password" || asked.upstream) return undefined;
  const isWrong = refused.firstFactor === "wrong" || refused.reason === "upstream_rejected";
  return isWrong ? { isCodeAlone: request.codeOnly } : undefined;
}

function toFindings(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  decision: LoginDecision,
  hasWarnedOwner: boolean,
): LoginFindings {
  // What a login was asked before it waited for a phone has been counted then.
  const asked = attempt.resumed ? {} : attempt.asked;
  const { verdict, refusal: refused } = decision;
  const proof =
    verdict.kind === "accept" && !PROOFS_OF_NOTHING.includes(verdict.proof) ? verdict.proof : undefined;
  const rightPassword = asked.userStore?.answer === true || proof === "upstream";
  const isComplete = proof !== undefined && (proof !== "password_sign_in" || tokens.all.length === 0);
  // Where tokens are ranked, whoever holds a lesser one could otherwise guess at a better one without end.
  // So could anyone, while a mail program keeps logging in with its application password.
  const admitting = verdict.kind === "accept" ? verdict.token : undefined;
  const isByApplication = admitting !== undefined && getTokenType(admitting.type).serviceKey !== undefined;
  const clearsGuesses =
    isComplete &&
    !isByApplication &&
    proof !== "proxy_sign_in" &&
    (tokens.all.length < 2 || !areTokensRanked(attempt));
  return {
    // A right password sets the directory's own count back, also after a wrong split of it.
    wrongPasswords: rightPassword ? [] : asked.failedBinds,
    wrongFactor: findWrongFactor(attempt, decision),
    serverRejects: rightPassword
      ? 0
      : (asked.firstFactorRejects ?? Number(asked.upstream?.kind === "reject")),
    rightPassword,
    rightCode: clearsGuesses,
    rightPin: clearsGuesses && proof !== "code_only",
    isComplete,
    hasWarnedOwner,
    hasFailed:
      refused !== undefined &&
      refused.isNoGuess !== true &&
      refused.firstFactor !== "right" &&
      !rightPassword &&
      !NOT_THE_SOURCES_FAULT.includes(refused.reason),
  };
}

/** Tells the owner that somebody knows the first factor: when a token locks, and else once a day at most. */
function warnOwnerWrite(attempt: LoginAttempt, lockout: Lockout, refused?: LoginRefusal): Write | undefined {
  const user = attemptUser(attempt);
  if (!user || !lockout.limit || refused?.firstFactor !== "right" || !refused.guessedAt) return undefined;
  const tokens = refused.guessedAt.map((token) => afterFailure(token, attempt.now));
  const locked = tokens.filter(isTokenLocked).map(({ serial }) => serial);
  const isSuspect = !lockout.isFamiliar && tokens.some(({ failures }) => failures >= WRONG_CODES_TO_WARN);
  if (locked.length === 0 && (!isSuspect || lockout.hasWarnedOwner)) return undefined;
  const factor = getPinMode(attempt) === USERSTORE ? "password" : "pin";
  const address = attempt.request.origin.callingStation;
  return queueNoticeWrite(user, "password_known", { factor, locked, address }, attempt.now);
}

/** The decision with what lockout stores, and with what that means in its audit row. */
export function countLogin(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  lockout: Lockout,
  decision: LoginDecision,
): Awaitable<LoginDecision> {
  const { entry, writes, refusal: refused } = decision;
  const warning = warnOwnerWrite(attempt, lockout, refused);
  const findings = toFindings(attempt, tokens, decision, warning !== undefined);
  return andThen(lockout.count(findings), ({ accountWrites, sourceWrites, note }) => {
    if (accountWrites.length + sourceWrites.length === 0 && !warning && !note) return decision;
    return {
      ...decision,
      writes: joinWrites(writes, accountWrites, warning),
      sourceWrites,
      entry: refused && note ? { ...entry, detail: `${refused.detail}; ${note}` } : entry,
    };
  });
}
