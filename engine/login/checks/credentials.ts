// Step 5 of a login: which check a password gets.
import { andThen, type Awaitable } from "../../base/awaitable.js";
import type { LoginAttempt } from "../attempt.js";
import { checkWithBypass } from "../bypass/check.js";
import { checkChallengeAnswer } from "../challenge/answer.js";
import { checkFederated, type LoginForwarder } from "../delegation/federation.js";
import { checkWithFirstFactorServer } from "../delegation/first-factor.js";
import { offerResync } from "../follow-up/resync.js";
import { checkWithFollowUp } from "../follow-up/steps.js";
import type { CandidateTokens } from "../identify/candidate-tokens.js";
import { checkPasskey } from "../passkey/check.js";
import { checkAuthCache } from "./auth-cache.js";
import { checkCertificate } from "./certificate.js";
import { checkTokens } from "./check-tokens.js";
import { checkChosenFactor, requireSecondFactor } from "./factor-choice.js";
import { findLostTokens, refuseLostToken } from "./lost-token.js";
import { checkOuterName } from "./outer-name.js";
import { type CheckResult, refusal } from "./result.js";
import { allowResumption, checkResumption } from "./resumption.js";
import { reliesOnOldServer } from "./rollout.js";
import {
  checkSignInPassword,
  REMOTE_USER_MATCH,
  signsInByPassword,
  signsInByProxy,
  weighSignInMatch,
} from "./sign-in.js";
import { checkMonitor, checkUnknownUser, checkWithoutToken } from "./without-token.js";

/** Two kinds of login need a second factor, whatever the policies would let pass. */
export function checkCredentials(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  forwarder: LoginForwarder | undefined,
): Awaitable<CheckResult> {
  const { certificate, tlsSession } = attempt.request;
  const checking =
    (certificate ?? tlsSession)
      ? checkInsideTls(attempt, tokens, forwarder)
      : (checkPasskey(attempt, tokens) ?? checkRequest(attempt, tokens, forwarder));
  return andThen(checking, (result) =>
    offerResync(attempt, weighSignInMatch(attempt, requireSecondFactor(attempt, result))),
  );
}

/** In EAP, a certificate or an earlier login's TLS session may take the place of the password. */
async function checkInsideTls(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  forwarder: LoginForwarder | undefined,
): Promise<CheckResult> {
  const { certificate, tlsSession, device } = attempt.request;
  const refused =
    device?.outerName === undefined ? undefined : await checkOuterName(attempt, device.outerName);
  if (refused) return refused;
  if (!certificate && tlsSession?.isResumed) return checkResumption(attempt, tokens);
  if (!certificate) return allowResumption(attempt, await checkRequest(attempt, tokens, forwarder));
  const result = await allowResumption(attempt, await checkCertificate(attempt, tokens, certificate));
  // A push after a certificate shows no PIN, and so must not clear the count of guesses at one.
  return result.kind === "match" && result.proof === "challenge"
    ? { ...result, proof: "certificate" }
    : result;
}

function checkRequest(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  forwarder: LoginForwarder | undefined,
): Awaitable<CheckResult> {
  // A login that has waited for a phone has no password any more, so only the phone's answer can admit it.
  if (attempt.resumed) return checkChallengeAnswer(attempt, tokens);
  return checkWithFollowUp(attempt, tokens, () => checkWithOtherServers(attempt, tokens, forwarder));
}

/** A client's `first_factor_server` or a Federation handler has its say first. */
function checkWithOtherServers(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  forwarder: LoginForwarder | undefined,
): Awaitable<CheckResult> {
  const { device, hashed } = attempt.request;
  const checkHere = async (): Promise<CheckResult> => checkPassword(attempt, tokens);
  if (device?.firstFactorServer)
    return checkWithFirstFactorServer(attempt, device.firstFactorServer, checkHere);
  return forwarder && !hashed
    ? checkFederated(attempt, forwarder, checkHere)
    : checkPassword(attempt, tokens);
}

/** On this server. The first case that applies gives the result. */
function checkPassword(attempt: LoginAttempt, tokens: CandidateTokens): Awaitable<CheckResult> {
  // A password that was accepted a while ago, under `auth_cache` or a client's `reuse_window`.
  return andThen(checkAuthCache(attempt, tokens), (cached) => cached ?? checkNewPassword(attempt, tokens));
}

function checkNewPassword(attempt: LoginAttempt, tokens: CandidateTokens): Awaitable<CheckResult> {
  const { subject, request } = attempt;

  // Names that are no user's: a device's monitoring account, or one that only `passOnNoUser` lets in.
  if (request.device?.monitor) return checkMonitor(attempt);
  if (subject.kind === "unresolvable") return refusal(subject.reason, subject.detail);
  if (subject.kind === "unknownUser") return checkUnknownUser(attempt);

  // A sign-in to Watchword itself may need no token.
  if (signsInByProxy(attempt)) return REMOTE_USER_MATCH;
  const needsFactors = !signsInByPassword(attempt, tokens) || reliesOnOldServer(attempt, tokens);
  return andThen(needsFactors, (isNeeded) =>
    isNeeded
      ? // An admin's bypass code takes the place of any second factor.
        checkWithBypass(attempt, tokens, () => checkOwnFactors(attempt, tokens))
      : checkSignInPassword(attempt),
  );
}

function checkOwnFactors(attempt: LoginAttempt, tokens: CandidateTokens): Awaitable<CheckResult> {
  const { subject, request } = attempt;
  // The user has asked for a push or a sent code by name.
  if (attempt.choice && "word" in attempt.choice) return checkChosenFactor(attempt, tokens, attempt.choice);

  // The usual case: PIN and code, or the answer to a challenge. A code from a lost token is refused first.
  if (tokens.all.length > 0) {
    const lost = findLostTokens(tokens);
    const check = request.transactionId === undefined ? checkTokens : checkChallengeAnswer;
    if (lost.length === 0) return check(attempt, tokens);
    return refuseLostToken(attempt, lost).then((refused) => refused ?? check(attempt, tokens));
  }

  // A user without a token needs `passOnNoToken`, `passthru` or `autoassignment`.
  if (subject.kind === "user" && request.serial === undefined)
    return checkWithoutToken(attempt, subject.user, tokens);
  return refusal("unknown_token", "the user has no token with this serial in this realm");
}
