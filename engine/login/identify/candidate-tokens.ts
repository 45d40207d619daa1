// Which tokens a login may use, and whether they are really this user's.
import { andThen, type Awaitable, mapInTurn } from "../../base/awaitable.js";
import { keepWhere } from "../../base/lists.js";
import type { Write } from "../../db/index.js";
import {
  challengeProtocol,
  explainDisputed,
  explainUnbound,
  findLostSerial,
  findTokenBySerial,
  findTokensByOwner,
  findTokenService,
  findUnusableReason,
  getTokenType,
  isDraft,
  isPasswordless,
  isSecondFactor,
  liftExpiredLock,
  revokedReplacement,
  setOwnerNameWrite,
  takesLogins,
  type Token,
  type UnusableReason,
} from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS, AUTHORIZATION_ACTIONS } from "../actions.js";
import { attemptUser, type LoginAttempt } from "../attempt.js";
import { isTypeDisabled } from "../checks/restrictions.js";
import { type LoginRefusal, onlyOne, refusal } from "../checks/result.js";

export interface CandidateTokens {
  readonly all: readonly Token[];
  /** Only these ever see the password, so that a locked token answers right and wrong guesses alike. */
  readonly usable: readonly Token[];
  /** Those of a user who has no second factor, and so counts as having no token. They are not among `all`. */
  readonly drafts: readonly Token[];
  /** Such a user has an SSH key, a certificate, or an application's password for another service. */
  readonly hasNonLoginToken?: boolean;
}

const UNUSABLE_TEXTS: Readonly<Record<UnusableReason, string>> = {
  token_revoked: "is revoked",
  token_disabled: "is disabled",
  token_half_enrolled: "waits for the second step of its enrollment",
  token_used_up: "has reached its count_auth_max or count_auth_success_max, or the end of its list",
  token_locked: "is locked after too many failures",
  token_not_valid_now: "is outside its validity period",
};

async function readOwnerlessTokens({ subject, services }: LoginAttempt): Promise<Token[]> {
  if (subject.kind !== "ownerless_token") return [];
  const token = await findTokenBySerial(services.database, subject.serial);
  return token?.owner === null ? [token] : [];
}

/** Reads the database every time: token state is never cached. */
export function loadCandidateTokens(attempt: LoginAttempt): Promise<CandidateTokens> {
  const { request, services } = attempt;
  const user = attemptUser(attempt);
  const isInReach = ({ realms, serial }: Token): boolean =>
    !user || (realms.includes(user.realm) && serial === (request.serial ?? serial));
  return (user ? findTokensByOwner(services.database, user) : readOwnerlessTokens(attempt)).then((stored) => {
    const updating = mapInTurn(keepWhere(stored, isInReach), (token) => bringUpToDate(attempt, token));
    return andThen(updating, (all) => selectCandidates(attempt, all));
  });
}

/** A lock runs out. And a stand-in ends once the lost token is enabled again, even if a migration did that. */
function bringUpToDate({ now, configuration, services }: LoginAttempt, token: Token): Awaitable<Token> {
  const lostSerial = token.revoked ? undefined : findLostSerial(token);
  const current = liftExpiredLock(token, now, configuration.settings);
  if (lostSerial === undefined) return current;
  const finding = findTokenBySerial(services.database, lostSerial);
  return finding.then((lost) => (lost?.active ? revokedReplacement(token) : current));
}

function isForThisService({ serviceId, device }: LoginAttempt["request"], token: Token): boolean {
  const service = findTokenService(token);
  return service === undefined || service.toLowerCase() === (serviceId ?? device?.serviceId)?.toLowerCase();
}

/** A password does not reach a passkey unless a policy says so, and so a wrong one cannot lock it. */
function takesThisLogin({ request, rules }: LoginAttempt, token: Token): boolean {
  const type = getTokenType(token.type);
  const passwordless = challengeProtocol(type)?.passwordless;
  if (!passwordless) return takesLogins(type);
  const isKeysAnswer = request.fields?.credentialid !== undefined && request.transactionId !== undefined;
  return isKeysAnswer || rules.has(passwordless.triggerByPin);
}

/** A token of another type stays among `all`, so that its owner is not taken for a user without a token. */
function isOfWantedType(attempt: LoginAttempt, token: Token): boolean {
  const { tokenType = token.type } = attempt.request;
  const isOther = tokenType !== token.type && attempt.rules.has(AUTHORIZATION_ACTIONS.applicationType);
  return !isOther && !isTypeDisabled(attempt, token);
}

const fitsRequest = (attempt: LoginAttempt, token: Token): boolean =>
  takesThisLogin(attempt, token) &&
  isOfWantedType(attempt, token) &&
  isForThisService(attempt.request, token);

/** For a login whose code was right. Unlike `usable`, it holds for a printed list that has no code left. */
export const canFinishLogin = (attempt: LoginAttempt, token: Token): boolean =>
  !findUnusableReason(token, attempt.now, false) && fitsRequest(attempt, token);

function selectCandidates(attempt: LoginAttempt, all: readonly Token[]): CandidateTokens {
  const { request, now } = attempt;
  const countsHere = (token: Token): boolean =>
    isSecondFactor(token) || (findTokenService(token) !== undefined && isForThisService(request, token));
  if (request.serial === undefined && !all.some(countsHere))
    return { all: [], usable: [], drafts: all.filter(isDraft), hasNonLoginToken: !all.every(isDraft) };
  return {
    all,
    drafts: [],
    usable: keepWhere(all, (token) => !findUnusableReason(token, now) && fitsRequest(attempt, token)),
  };
}

/** "token X is disabled", for each token that cannot be used. */
export function describeUnusableTokens(tokens: readonly Token[], now: number): string[] {
  return tokens.flatMap((token) => {
    const reason = findUnusableReason(token, now);
    return reason ? [`token ${token.serial} ${UNUSABLE_TEXTS[reason]}`] : [];
  });
}

/** For tokens of which none is usable. A revoked token is the reason only if there is no other. */
export function refuseUnusable(tokens: readonly Token[], now: number): LoginRefusal {
  const reasons = tokens.flatMap((token) => findUnusableReason(token, now) ?? []);
  const services = tokens.flatMap((token) => findTokenService(token) ?? []);
  if (reasons.length === 0 && services.length > 0)
    return refusal(
      "no_token",
      `the user has only application passwords, for the service_id ${services.join(", ")}`,
    );
  if (reasons.length === 0 && tokens.some(({ type }) => isPasswordless(getTokenType(type))))
    return refusal(
      "cannot_challenge",
      "the user has only a passkey, which works in a browser and takes no password",
    );
  if (reasons.length === 0)
    return refusal(
      "no_token",
      "the user has only tokens of types that log nobody in, or that disabled_token_types or application_tokentype leave out",
    );
  const reason = reasons.find((each) => each !== "token_revoked") ?? "token_revoked";
  return refusal(reason, describeUnusableTokens(tokens, now).join("; "), { token: onlyOne(tokens) });
}

/** The login found no token, or one that was given to a user of another name. */
export const isOwnerInDoubt = (attempt: LoginAttempt, tokens: readonly Token[]): boolean =>
  tokens.length === 0 ||
  tokens.some(({ ownerName }) => ownerName !== undefined && ownerName !== attempt.login);

/** It comes before every way in, also those that need no token. */
export async function checkTokenOwnership(
  attempt: LoginAttempt,
  tokens: readonly Token[],
): Promise<LoginRefusal | undefined> {
  const { services, configuration, request, subject, rules, login, realm } = attempt;
  if (tokens.length > 0) {
    const user = attemptUser(attempt);
    const dispute = user && (await explainDisputed(configuration, user, tokens));
    return dispute === undefined ? undefined : refusal("token_unbound", dispute);
  }
  if (request.serial !== undefined || request.device?.monitor) return undefined;
  const mayPass = subject.kind === "unknownUser" && rules.has(AUTHENTICATION_ACTIONS.passOnNoUser);
  const person = mayPass ? { login, realm } : attemptUser(attempt);
  const detail = person && (await explainUnbound(services.database, configuration, person));
  return detail === undefined ? undefined : refusal("token_unbound", detail);
}

/** Once a renamed user has logged in with a token, the former name is free for someone else. */
export function updateOwnerNameWrites(attempt: LoginAttempt, tokens: readonly Token[]): Write[] {
  const user = attemptUser(attempt);
  const stale = tokens.filter(({ ownerName }) => ownerName !== undefined && ownerName !== user?.login);
  return user ? stale.map((token) => setOwnerNameWrite(token, user, user.login)) : [];
}
