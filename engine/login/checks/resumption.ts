// `eap_resume`: a device that resumes the TLS session of a login needs no new code for a while.
// That login is kept with the cached logins, which every change to their token deletes.
import { X509Certificate } from "node:crypto";
import { CLOCK_TOLERANCE_MS } from "../../base/duration.js";
import { getTokenType, type Token } from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS } from "../actions.js";
import { isPhone } from "../approval/terms.js";
import type { LoginAttempt } from "../attempt.js";
import { type CandidateTokens, refuseUnusable } from "../identify/candidate-tokens.js";
import { cacheLoginWrite, findCachedLogins } from "../store/cached-logins.js";
import { hasOneTimeCodes } from "./otp-check.js";
import { getPinMode } from "./pin.js";
import { checkTokenAuthorized } from "./restrictions.js";
import { type CheckResult, type CredentialMatch, type LoginRefusal, refusal } from "./result.js";

/** A device may have one with each node. */
const SESSIONS_PER_DEVICE = 4;

/** The policy's name stands for the group of clients that it applies to. Undefined where nothing may be resumed. */
function findTerms(attempt: LoginAttempt): { circumstances: string; spanMs: number } | undefined {
  const { origin, device, certificate } = attempt.request;
  const rule = attempt.rules.one(AUTHENTICATION_ACTIONS.eapResume);
  // The other server's attributes are not saved, and the device could grant too much without them.
  if (!rule || origin.callingStation === undefined || device?.firstFactorServer) return undefined;
  const firstFactor = certificate ? new X509Certificate(certificate.pem).fingerprint256 : getPinMode(attempt);
  const circumstances = JSON.stringify([rule.policy, attempt.realm, origin.callingStation, firstFactor]);
  return { circumstances, spanMs: rule.value };
}

const associatedData = ({ key }: LoginAttempt): string => `TLS session of ${key}`;

const refuse = (detail: string): LoginRefusal => refusal("resumption_ended", detail, { isNoGuess: true });

/** It writes nothing about the earlier login, so that its time never grows. */
export async function checkResumption(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<CredentialMatch | LoginRefusal> {
  const { services, request, key, now } = attempt;
  const terms = findTerms(attempt);
  if (!terms || !request.tlsSession) return refuse("no policy with eap_resume applies here");
  const where = { subject: key, circumstances: terms.circumstances };
  for (const login of await findCachedLogins(services.database, where, SESSIONS_PER_DEVICE)) {
    if (!(await services.hasher.verify(login.password_hash, request.tlsSession.key, associatedData(attempt))))
      continue;
    const resumableUntil = Math.min(login.expires, login.first_used + terms.spanMs);
    if (now >= resumableUntil || now < login.first_used - CLOCK_TOLERANCE_MS)
      return refuse("the time of eap_resume is over");
    const token = tokens.all.find(({ serial }) => serial === login.serial);
    if (!token) break;
    if (!tokens.usable.includes(token)) return { ...refuseUnusable([token], now), isNoGuess: true };
    const message = `resumed the login of ${new Date(login.first_used).toISOString()}`;
    return { kind: "match", proof: "cache", message, tokens: [token], resumableUntil };
  }
  return refuse("the token was changed since the login, or that login was under another policy");
}

/** A static password works again anyway. Another server could disable its token unnoticed. */
const isWorthResuming = (token: Token): boolean =>
  getTokenType(token.type).kind !== "delegate" && (hasOneTimeCodes(token) || isPhone(token));

/** The result of a login by a code or a push, with the write that lets its TLS session be resumed. */
export async function allowResumption(attempt: LoginAttempt, result: CheckResult): Promise<CheckResult> {
  if (result.kind !== "match" || (result.proof !== "token" && result.proof !== "challenge")) return result;
  const { services, request, key, now } = attempt;
  const terms = findTerms(attempt);
  const token = result.tokens.find((each) => !checkTokenAuthorized(attempt, each));
  if (!terms || !request.tlsSession || !token || !isWorthResuming(token)) return result;
  const resumableUntil = now + terms.spanMs;
  const write = cacheLoginWrite({
    subject: key,
    circumstances: terms.circumstances,
    serial: token.serial,
    password_hash: await services.hasher.hash("hmac-sha256", request.tlsSession.key, associatedData(attempt)),
    first_used: now,
    last_used: now,
    uses: 0,
    expires: resumableUntil,
  });
  return { ...result, resumableUntil, writesIfAccepted: [...(result.writesIfAccepted ?? []), write] };
}
