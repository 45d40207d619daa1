// A login whose holder has proved the key of a certificate, as in EAP-TLS.
import { X509Certificate } from "node:crypto";
import {
  certificateTokenType,
  findTokensByOwner,
  findUnusableReason,
  isIssuedToOwner,
  type Token,
} from "../../tokens/index.js";
import type { User } from "../../users/index.js";
import { AUTHENTICATION_ACTIONS } from "../actions.js";
import { isPhone } from "../approval/terms.js";
import type { LoginAttempt } from "../attempt.js";
import { checkChallengeAnswer } from "../challenge/answer.js";
import { createPrompt } from "../challenge/prompt.js";
import { type CandidateTokens, checkTokenOwnership, refuseUnusable } from "../identify/candidate-tokens.js";
import { findOwnCertificate, holdsCertificate, type OwnCertificate } from "../identify/certificate-token.js";
import type { PresentedCertificate } from "../request.js";
import { checkTokenlessAuthorized } from "./restrictions.js";
import { type CheckResult, type LoginRefusal, refusal } from "./result.js";
import { checkResumption } from "./resumption.js";

const CLIENT_AUTH = "1.3.6.1.5.5.7.3.2";
const MATCH = { kind: "match", proof: "certificate", message: "accepted with a certificate" } as const;

const refuse = (detail: string): LoginRefusal => refusal("certificate_refused", detail);

function checkDates(certificate: X509Certificate, what: string, now: number): LoginRefusal | undefined {
  const { validFrom, validTo } = certificate;
  const isValid = Date.parse(validFrom) <= now && now <= Date.parse(validTo);
  return isValid ? undefined : refuse(`${what} is valid only from ${validFrom} to ${validTo}`);
}

/** The token is read at every login, so no CRL needs to catch up. */
async function checkOwnCertificate(
  attempt: LoginAttempt,
  user: User,
  { issuer, token }: OwnCertificate,
): Promise<LoginRefusal | undefined> {
  const { now, request } = attempt;
  const isUsers = token?.owner?.id === user.id && token.owner.resolver === user.resolver;
  if (!token || !isUsers || !token.realms.includes(user.realm))
    return refuse("the certificate is no longer a token of this user");
  if (findUnusableReason(token, now)) return refuseUnusable([token], now);
  if (!isIssuedToOwner(token, user.login))
    return refuse(`token ${token.serial} was not issued to this user, so someone else may have its key`);
  if (request.realm !== undefined && request.realm.trim().toLowerCase() !== user.realm) {
    const detail = `the certificate is of the realm ${user.realm}, but the client's realm is ${request.realm}`;
    return refusal("wrong_realm", detail);
  }
  return checkDates(issuer, "the certificate's CA", now) ?? (await checkTokenOwnership(attempt, [token]));
}

/** It needs no token. But if the user keeps it as one, disabling that token must end access too. */
async function checkOtherCertificate(
  { services, now }: LoginAttempt,
  user: User,
  certificate: X509Certificate,
  problem: string | undefined,
): Promise<LoginRefusal | undefined> {
  if (problem !== undefined) return refuse(problem);
  const unusable = (await findTokensByOwner(services.database, user)).filter(
    (token) =>
      token.type === certificateTokenType.name &&
      findUnusableReason(token, now) &&
      holdsCertificate(token, certificate),
  );
  return unusable.length > 0 ? refuseUnusable(unusable, now) : undefined;
}

async function askPhone(attempt: LoginAttempt, tokens: CandidateTokens): Promise<CheckResult> {
  if (attempt.resumed) return checkChallengeAnswer(attempt, tokens);
  const earlier = attempt.request.tlsSession?.isResumed ? await checkResumption(attempt, tokens) : undefined;
  if (earlier?.kind === "match") return earlier;
  const [phones, usable] = [tokens.all.filter(isPhone), tokens.usable.filter(isPhone)];
  if (usable.length > 0) return createPrompt(attempt, usable);
  if (phones.length > 0) return refuseUnusable(phones, attempt.now);
  return refusal(
    "no_token",
    "the certificate is right, but a policy asks for a push, and the user has no phone",
  );
}

function matchAlone(attempt: LoginAttempt, token: Token | undefined): CheckResult {
  if (token) return { ...MATCH, tokens: [token] };
  return checkTokenlessAuthorized(attempt, certificateTokenType.name) ?? { ...MATCH, tokens: [] };
}

async function findResult(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  { pem, problem }: PresentedCertificate,
): Promise<CheckResult> {
  const { subject, rules, request, now } = attempt;
  if (subject.kind === "unresolvable") return refusal(subject.reason, subject.detail);
  if (subject.kind === "ownerless_token") return refuse(`its token ${subject.serial} has no user`);
  if (subject.kind === "unknownUser")
    return problem ? refuse(problem) : refusal("unknown_user", "no resolver knows the certificate's name");
  const mode = rules.one(AUTHENTICATION_ACTIONS.certificateLogin)?.value;
  if (mode === undefined) return refuse("no policy gives this user certificate_login at this client");
  // The device could grant too much without that server's attributes.
  if (request.device?.firstFactorServer) return refuse("the client has a first_factor_server");

  const certificate = new X509Certificate(pem);
  // Node's `keyUsage` holds the extended key usages, and is missing if there are none.
  const usages = (certificate.keyUsage as string[] | undefined) ?? [];
  if (!usages.includes(CLIENT_AUTH)) return refuse("the certificate lacks the usage clientAuth");
  const own = await findOwnCertificate(attempt, pem);
  const refused =
    checkDates(certificate, "the certificate", now) ??
    (await (own
      ? checkOwnCertificate(attempt, subject.user, own)
      : checkOtherCertificate(attempt, subject.user, certificate, problem)));
  return refused ?? (mode === "push" ? askPhone(attempt, tokens) : matchAlone(attempt, own?.token));
}

/** A login that has waited for the phone comes here again, so its certificate must still be good then. */
export async function checkCertificate(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  presented: PresentedCertificate,
): Promise<CheckResult> {
  const result = await findResult(attempt, tokens, presented);
  // A key cannot be guessed, and a device with an expired certificate tries again and again.
  return result.kind === "refusal" ? { ...result, isNoGuess: true } : result;
}
