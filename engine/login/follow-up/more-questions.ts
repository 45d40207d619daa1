// For a type that asks several questions in one login, as a questionnaire does under `question_number`.
import { challengeProtocol, getTokenType, saveUseWrite, type Token } from "../../tokens/index.js";
import type { LoginAttempt } from "../attempt.js";
import { NONCE_BYTES } from "../challenge/prompt.js";
import { applyChallengeText } from "../challenge/text.js";
import { challengeContext, OtpCheck } from "../checks/otp-check.js";
import { getReplyLanguage } from "../language.js";
import { type FollowUpAnswer, refuseGuess, type StepResult } from "./result.js";
import type { ShownCredentials } from "./state.js";
import type { FollowUpQuestion } from "./stored.js";

/** `left` counts the questions after this one. */
async function buildQuestion(attempt: LoginAttempt, token: Token, left: number): Promise<FollowUpQuestion> {
  const type = getTokenType(token.type);
  if (type.kind !== "challenge") throw new Error(`a ${type.name} token asks no questions`);
  const { random } = attempt.services;
  const context = { ...challengeContext(attempt, token, ""), random, nonce: random(NONCE_BYTES) };
  const opened = await type.challenges.open(context);
  const { prompt, data, attributes } = applyChallengeText(context, opened, getReplyLanguage(attempt));
  return { state: { at: "next_question", left, data }, prompt, attributes };
}

export function findSecondQuestion(
  attempt: LoginAttempt,
  { token }: ShownCredentials,
): Promise<FollowUpQuestion> | undefined {
  if (!token) return undefined;
  const count =
    challengeProtocol(getTokenType(token.type))?.countQuestions?.({ token, rules: attempt.rules }) ?? 1;
  return count > 1 ? buildQuestion(attempt, token, count - 2) : undefined;
}

export async function checkNextAnswer(
  { attempt, row }: FollowUpAnswer,
  token: Token,
  { left, data }: { readonly left: number; readonly data: string },
): Promise<StepResult> {
  const otpCheck = new OtpCheck(attempt, token, attempt.request.password.reveal(), {
    ...row,
    token_data: data,
  });
  if ((await otpCheck.check()) !== "right")
    return refuseGuess(attempt, token, "the answer to a further question is wrong");
  const answered = otpCheck.updatedToken;
  if (left === 0) return { kind: "done", message: "Found matching challenge", token: answered };
  return {
    kind: "ask",
    ...(await buildQuestion(attempt, answered, left - 1)),
    writes: [saveUseWrite(answered)],
  };
}
