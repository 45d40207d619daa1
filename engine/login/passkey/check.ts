// Step 5 of a login that brings a passkey's answer.
import { secretText } from "../../base/secret.js";
import { getLinkBase } from "../../delivery/index.js";
import {
  CREDENTIAL_HASH,
  getTokenType,
  hashCredentialId,
  isPasswordless,
  isUserVerified,
  passkeyTokenType,
  readClientData,
  type Token,
} from "../../tokens/index.js";
import { SIGN_IN_ACTIONS, USERSTORE } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { checkChallengeAnswer } from "../challenge/answer.js";
import { loadAttemptChallenges, refuseUnknownChallenge } from "../challenge/transaction.js";
import { challengeContext } from "../checks/otp-check.js";
import { getPinMode } from "../checks/pin.js";
import { type CheckResult, type LoginRefusal, refusal } from "../checks/result.js";
import { type CandidateTokens, refuseUnusable } from "../identify/candidate-tokens.js";
import { namelessCredential } from "../request.js";
import { findPasskeyChallenge } from "./challenges.js";

/** Undefined, at once, if this is another kind of login. One without a name never gets any other check. */
export function checkPasskey(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
): Promise<CheckResult> | undefined {
  const { request, subject } = attempt;
  const credentialId = request.fields?.credentialid;
  if (credentialId === undefined) return undefined;
  const wanted = hashCredentialId(credentialId);
  const token = tokens.all.find(
    ({ type, info }) => info[CREDENTIAL_HASH] === wanted && isPasswordless(getTokenType(type)),
  );
  if (token && subject.kind === "user") return checkAnswer(attempt, tokens, token);
  if (!token && namelessCredential(request) === undefined) return undefined;
  return Promise.resolve(
    subject.kind === "unresolvable"
      ? refusal(subject.reason, subject.detail)
      : refusal("unknown_token", "the passkey has no owner, or is not in its owner's realm"),
  );
}

async function checkAnswer(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  token: Token,
): Promise<CheckResult> {
  if (attempt.request.transactionId === undefined) return refuseUnknownChallenge();
  if (!tokens.usable.includes(token)) return refuseUnusable([token], attempt.now);
  // Without it, an answer that any page of the domain has got from the user would work at every application.
  if (attempt.request.webOrigin === undefined) {
    const detail = "the request has no Origin header, which must name the page that the passkey answered";
    return refusal("wrong_answer", detail, { token, isNoGuess: true });
  }
  // Under `passkey_trigger_by_pin`, a name has brought the challenge. An empty PIN leaves the passkey alone even then.
  const isByName = (await loadAttemptChallenges(attempt)).length > 0;
  const isAlone = !isByName || !(await hasFirstFactor(attempt, token));
  const namesAccount = isByName && namelessCredential(attempt.request) === undefined;
  const barred =
    (namesAccount ? undefined : checkRealm(attempt)) ?? (isAlone ? checkSignIn(attempt) : undefined);
  if (barred) return barred;
  const result = await (isByName ? checkChallengeAnswer(attempt, tokens) : checkOpenAnswer(attempt, token));
  if (result.kind !== "match" || !isAlone || isUserVerified(attempt.request.fields ?? {})) return result;
  // Without user verification, it has shown only that somebody holds the device.
  return refusal(
    "wrong_answer",
    "the passkey did not ask for its own PIN or a finger, and no PIN or password came before it",
    { token, isNoGuess: true, writes: result.writes },
  );
}

async function hasFirstFactor(attempt: LoginAttempt, token: Token): Promise<boolean> {
  const mode = getPinMode(attempt);
  if (mode !== "tokenpin") return mode === USERSTORE;
  return !(await attempt.services.tokenSecrets.verifyPin(token, secretText("")));
}

/** The answer to a challenge of `/validate/initialize`. A signature cannot be guessed, so a wrong one locks no token. */
async function checkOpenAnswer(attempt: LoginAttempt, token: Token): Promise<CheckResult> {
  const wait = attempt.lockout?.refuseAccount();
  if (wait) return { ...wait, isNoGuess: true };
  const open = await findPasskeyChallenge(attempt);
  if (!open) return refuseUnknownChallenge();
  const context = challengeContext(attempt, token, attempt.request.transactionId ?? "");
  const check = await passkeyTokenType.challenges.check("", { ...context, data: open.challenge });
  if (check.kind !== "right") {
    const usual = "the passkey's signature is wrong or for another challenge, or its counter has gone back";
    return refusal("wrong_answer", (check.kind === "wrong" ? check.detail : undefined) ?? usual, { token });
  }
  return {
    kind: "match",
    proof: "challenge",
    message: "Found matching challenge",
    tokens: [{ ...token, counter: check.progress.counter }],
    writes: [open.spend],
    lacksPin: true,
  };
}

/** An application that names its realm must not be given a namesake from another. */
function checkRealm({ request, realm }: LoginAttempt): LoginRefusal | undefined {
  if (!request.realm || request.realm.trim().toLowerCase() === realm) return undefined;
  return refusal("wrong_realm", `the passkey's owner is in the realm ${realm}, and not in ${request.realm}`);
}

function checkSignIn({
  request,
  rules,
  realm,
  services,
  configuration,
}: LoginAttempt): LoginRefusal | undefined {
  if (request.forSession !== true) return undefined;
  // Any application of the relying party sees its users' answers, and could otherwise sign in here as them.
  const [base, signed] = [
    getLinkBase(services, configuration.settings),
    readClientData(request.fields?.clientdata),
  ];
  if (URL.canParse(base) && new URL(base).origin !== signed?.origin)
    return refusal("wrong_answer", `the passkey answered another page than ${base}`);
  if (request.confirmsSession === true) return undefined;
  const { name } = SIGN_IN_ACTIONS.passkeyLogin;
  const offer = rules.one(SIGN_IN_ACTIONS.passkeyLogin)?.value;
  if (offer === "hide") return refusal("sign_in_disabled", `a policy says ${name}=hide`);
  // Otherwise whoever may enroll tokens in that realm could become an admin, without knowing any password.
  if (offer === undefined && services.adminRealms.includes(realm))
    return refusal("sign_in_disabled", `an admin signs in with a passkey only if a policy says ${name}=show`);
  return undefined;
}
