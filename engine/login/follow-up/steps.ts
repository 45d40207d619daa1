// The follow-ups that a login can get, and the check of their answers. Nothing here accepts: a step that is done
// gives a match, which `decide.ts` authorizes like any other.
import type { Awaitable } from "../../base/awaitable.js";
import { Secret } from "../../base/secret.js";
import type { PolicyAction } from "../../policy/index.js";
import {
  asksPositionsSingly,
  closeChallengeWrite,
  isSecondFactor,
  type Token,
  QUESTION_COUNT,
} from "../../tokens/index.js";
import { AUTHENTICATION_ACTIONS } from "../actions.js";
import type { LoginAttempt } from "../attempt.js";
import { CHALLENGE_ACTIONS } from "../challenge/actions.js";
import { canPrompt } from "../challenge/prompt.js";
import { refuseUnknownChallenge } from "../challenge/transaction.js";
import { refuseFormerOwner } from "../checks/former-owner.js";
import { getPinMode } from "../checks/pin.js";
import { checkTokenAuthorized } from "../checks/restrictions.js";
import {
  type ChallengePrompt,
  type CheckResult,
  type CredentialMatch,
  type LoginRefusal,
  refusal,
} from "../checks/result.js";
import { askRollouts } from "../checks/rollout.js";
import { LOGIN_ENROLLMENT_ACTIONS } from "../enrollment/actions.js";
import { checkEnrollment } from "../enrollment/answers.js";
import { beginEnrollment } from "../enrollment/questions.js";
import { ENROLLMENT_STATES, isEnrollmentState, wasEnrolledIn } from "../enrollment/state.js";
import { type CandidateTokens, canFinishLogin, refuseUnusable } from "../identify/candidate-tokens.js";
import type { AuthProof } from "../verdict.js";
import { checkNextAnswer, findSecondQuestion } from "./more-questions.js";
import { checkNewPin, checkRepeatedPin, findPinChange } from "./pin-change.js";
import type { FollowUpAnswer, StepResult } from "./result.js";
import { checkNextCode } from "./resync.js";
import type { FollowUpState, ShownCredentials } from "./state.js";
import {
  askFollowUp,
  type FollowUpQuestion,
  loadFollowUp,
  type OpenFollowUp,
  toShownCredentials,
} from "./stored.js";

interface Step {
  /** Where no policy has this action, the step costs a login nothing. */
  readonly action: PolicyAction;
  readonly states: readonly FollowUpState["at"][];
  /** The step's first question, if this login needs the step. */
  readonly begin?: (
    attempt: LoginAttempt,
    shown: ShownCredentials,
  ) => Awaitable<FollowUpQuestion | undefined>;
  /** For a client that cannot prompt: what the admin and the user are told. Without it, the step is left out there. */
  readonly withoutPrompt?: { readonly detail: string; readonly message?: string };
}

/** In the order in which one login goes through them. */
const STEPS: readonly Step[] = [
  // It begins with a wrong code, in `offerResync`.
  { action: CHALLENGE_ACTIONS.resync, states: ["resync"] },
  {
    action: QUESTION_COUNT,
    states: ["next_question"],
    begin: findSecondQuestion,
    withoutPrompt: { detail: "question_number or the token's multichallenge asks for another question" },
  },
  {
    action: CHALLENGE_ACTIONS.changePin,
    states: ["new_pin", "repeat_pin"],
    begin: findPinChange,
    withoutPrompt: {
      detail: "change_pin_via_validate asks for a new PIN",
      message: "Your PIN must be changed. Change it, then log in with a new code.",
    },
  },
  { action: LOGIN_ENROLLMENT_ACTIONS.type, states: ENROLLMENT_STATES, begin: beginEnrollment },
];

function checkStep(answer: FollowUpAnswer, state: FollowUpState): Awaitable<StepResult> {
  if (isEnrollmentState(state)) return checkEnrollment(answer, state);
  const { attempt, shown } = answer;
  const { token } = shown;
  if (!token) return refuseUnknownChallenge();
  switch (state.at) {
    case "resync":
      return checkNextCode(attempt, token);
    case "next_question":
      return checkNextAnswer(answer, token, state);
    case "new_pin":
      return checkNewPin(attempt, token);
    case "repeat_pin":
      return checkRepeatedPin(answer, token, state.pinHash);
  }
}

/** The proofs that can be checked again when the answer comes. Any other login gets no follow-up. */
const FOLLOWED_PROOFS: readonly AuthProof[] = ["token", "challenge", "code_only", "userstore", "upstream"];

const hasFollowUps = ({ configuration: { policies } }: LoginAttempt): boolean =>
  STEPS.some(({ action }) => policies.withAction(action).length > 0);

/** For credentials that are right and authorized. It is refused if the client cannot show a question that is required. */
export function findFollowUp(
  attempt: LoginAttempt,
  match: CredentialMatch,
  token: Token | undefined,
): Promise<ChallengePrompt | LoginRefusal | undefined> | undefined {
  const isAsked = hasFollowUps(attempt) || (token !== undefined && asksPositionsSingly(token));
  const isPossible = isAsked && FOLLOWED_PROOFS.includes(match.proof);
  return isPossible ? beginNextStep(attempt, match, token) : undefined;
}

async function beginNextStep(
  attempt: LoginAttempt,
  match: CredentialMatch,
  token: Token | undefined,
): Promise<ChallengePrompt | LoginRefusal | undefined> {
  const shown = toShownCredentials(attempt, match, token);
  const done = STEPS.findIndex(({ states }) => states.some((at) => at === match.followUp?.at));
  for (const { begin, withoutPrompt } of STEPS.slice(done + 1)) {
    const question = await begin?.(attempt, shown);
    if (!question) continue;
    if (canPrompt(attempt)) return askFollowUp(attempt, shown, question);
    if (!withoutPrompt) continue;
    const { detail, message } = withoutPrompt;
    const more = { token, message, mayBeShown: message !== undefined, isNoGuess: true };
    return refusal(
      "cannot_challenge",
      `the login is right, but ${detail}, and this client cannot prompt`,
      more,
    );
  }
  return undefined;
}

/** A login without a token goes on only while `passthru` or a roll-out would still let it in. */
async function refuseWithoutToken(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  { state }: OpenFollowUp,
): Promise<LoginRefusal | undefined> {
  const isOwn = (token: Token): boolean => isEnrollmentState(state) && wasEnrolledIn(state, token);
  if (tokens.all.some((token) => isSecondFactor(token) && !isOwn(token)))
    return refusal("unknown_challenge", "the user has got a token since the login began", {
      isNoGuess: true,
    });
  // A phone or a link has stored this login's own token, which they do only before the user's deadline.
  if (tokens.all.length > 0)
    return tokens.usable.some(isOwn) ? undefined : refuseUnusable(tokens.all, attempt.now);
  const barred = await refuseFormerOwner(attempt);
  if (barred) return barred;
  const ruling = await askRollouts(attempt);
  if (ruling && !ruling.passthru) return refusal(ruling.reason, ruling.detail, { isNoGuess: true });
  if (ruling ?? attempt.rules.one(AUTHENTICATION_ACTIONS.passthru)) return undefined;
  return refusal("no_token", "passthru has ended since the login began", { isNoGuess: true });
}

/** Why what the user has shown counts no longer. `decide.ts` has checked the account already. */
function refuseOutdated(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  open: OpenFollowUp,
): Awaitable<LoginRefusal | undefined> {
  // A hash carries no answer: the password that was found behind it is an old one.
  if (open.pinMode !== getPinMode(attempt) || attempt.request.hashed) return refuseUnknownChallenge();
  if (open.row.serial === "") return refuseWithoutToken(attempt, tokens, open);
  const token = tokens.all.find(({ serial }) => serial === open.row.serial);
  if (!token) return refuseUnknownChallenge();
  // Only a resync asks for a further code.
  const canGoOn = open.state.at === "resync" ? tokens.usable.includes(token) : canFinishLogin(attempt, token);
  return canGoOn ? checkTokenAuthorized(attempt, token) : refuseUnusable([token], attempt.now);
}

async function checkAnswer(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  open: OpenFollowUp,
): Promise<CheckResult> {
  const { row, state, proof, message, lacksPin, notice, endsAt } = open;
  const closing = closeChallengeWrite(row);
  const outdated = await refuseOutdated(attempt, tokens, open);
  if (outdated) return { ...outdated, writes: [closing] };

  const upstreamReply = open.upstreamReply === undefined ? undefined : new Secret(open.upstreamReply);
  const token = tokens.all.find(({ serial }) => serial === row.serial);
  const shown = { proof, message, token, lacksPin, upstreamReply, notice, endsAt };
  const result = await checkStep({ attempt, shown, row }, state);
  if (result.kind === "refusal" && result.staysOpen === true) return result;
  const writes = [closing, ...(result.writes ?? [])];
  switch (result.kind) {
    case "refusal":
      return { ...result, writes };
    case "ask":
      return askFollowUp(attempt, shown, { ...result, writes });
    case "done":
      return {
        kind: "match",
        proof,
        message: result.message,
        tokens: token ? [result.token ?? token] : [],
        enrolled: result.enrolled,
        writes,
        notice,
        upstreamReply,
        followUp: { at: state.at, shown },
      };
  }
}

/** Checks the answer to a follow-up. Any other request gets `checkUsual`. */
export function checkWithFollowUp(
  attempt: LoginAttempt,
  tokens: CandidateTokens,
  checkUsual: () => Awaitable<CheckResult>,
): Awaitable<CheckResult> {
  if (attempt.request.transactionId === undefined) return checkUsual();
  if (!hasFollowUps(attempt) && !tokens.all.some(asksPositionsSingly)) return checkUsual();
  return loadFollowUp(attempt).then((open) => (open ? checkAnswer(attempt, tokens, open) : checkUsual()));
}
