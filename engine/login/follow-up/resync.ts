// `resync_via_multichallenge`: a code that lies only in the sync window brings a prompt for the next one.
import type { Awaitable } from "../../base/awaitable.js";
import { findUnusableReason, afterFailure, type Token } from "../../tokens/index.js";
import { CHALLENGE_ACTIONS } from "../challenge/actions.js";
import type { LoginAttempt } from "../attempt.js";
import { canPrompt } from "../challenge/prompt.js";
import { OtpCheck, runOtpChecks } from "../checks/otp-check.js";
import type { CheckResult } from "../checks/result.js";
import { say } from "../language.js";
import { refuseGuess, type StepResult } from "./result.js";
import { askFollowUp, toShownCredentials } from "./stored.js";

const PROMPT = "To resync your token, please enter the next OTP value";

/**
 * The first code still counts as a failure, which the second clears: the sync window is wide, and easy to hit by guessing.
 * Where the client cannot prompt, the refusal stands, and the next login with the next code resynchronises the token.
 */
export function offerResync(attempt: LoginAttempt, result: CheckResult): Awaitable<CheckResult> {
  if (result.kind !== "refusal" || !result.outOfSync) return result;
  const { outOfSync: token, lacksPin, writes, firstFactor, detail } = result;
  const { rules, request, now } = attempt;
  if (!canPrompt(attempt) || !rules.has(CHALLENGE_ACTIONS.resync)) return result;
  if (findUnusableReason(afterFailure(token, now), now)) return result;
  const proof = request.codeOnly === true ? "code_only" : "challenge";
  const shown = toShownCredentials(attempt, { proof, lacksPin }, token);
  return askFollowUp(attempt, shown, { state: { at: "resync" }, prompt: say(attempt, PROMPT) }).then(
    (prompt) => ({
      ...prompt,
      guess: { writes, firstFactor, detail },
    }),
  );
}

export async function checkNextCode(attempt: LoginAttempt, token: Token): Promise<StepResult> {
  const otpCheck = new OtpCheck(attempt, token, attempt.request.password.reveal());
  const [matching] = await runOtpChecks([otpCheck]);
  if (matching) return { kind: "done", message: "Found matching challenge", token: matching };
  return refuseGuess(attempt, token, "the code is not the next one, so the token was not resynchronised");
}
